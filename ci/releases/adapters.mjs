// Other people's adapters, on the newest @trpc/server. A version is one of the adapter.
import { createServer } from 'node:http';
import { listen, PREFIX } from '../../fixtures/official/mount.mjs';
import { createApi, NEWEST } from './library.mjs';

/** @typedef {import('./library.mjs').Host} Host */

/** @type {Host} `@hono/trpc-server`, behind middleware that reads JSON bodies, as a logger would. */
export const hono = async (version, settings) => {
  const { Hono } = await import('hono');
  const { getRequestListener } = await import('@hono/node-server');
  const { trpcServer } = await import(`hono-trpc-${version}`);
  const app = new Hono().use(async ({ req }, next) => {
    if (req.method === 'POST' && req.header('content-type') === 'application/json') await req.text();
    await next();
  });
  app.use(`${PREFIX}/*`, trpcServer(await createApi(NEWEST, settings)));
  await listen(createServer(getRequestListener(app.fetch)), settings);
};

/** @type {Host} `trpc-koa-adapter`, behind Koa's body parser. */
export const koa = async (version, settings) => {
  const { default: Koa } = await import('koa');
  const { bodyParser } = await import('@koa/bodyparser');
  const { createKoaMiddleware } = await import(`koa-trpc-${version}`);
  const api = await createApi(NEWEST, settings);
  const app = new Koa().use(bodyParser({ jsonStrict: false }));
  app.use(createKoaMiddleware({ ...api, prefix: PREFIX }));
  await listen(createServer(app.callback()), settings);
};
