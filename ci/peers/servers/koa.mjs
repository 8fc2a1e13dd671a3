// trpc-koa-adapter behind a body parser. It has no WebSocket support.
import { createServer } from 'node:http';
import { bodyParser } from '@koa/bodyparser';
import * as trpc from '@trpc/server';
import Koa from 'koa';
import { createKoaMiddleware } from 'trpc-koa-adapter';
import { listen, PREFIX } from '../../../fixtures/official/mount.mjs';
import { conformanceApi } from './common.mjs';

/** @param {import('./common.mjs').Settings} settings */
export async function serve(settings) {
  const api = await conformanceApi(trpc, settings);
  const app = new Koa()
    .use(bodyParser())
    .use(createKoaMiddleware({ ...api, ...settings.http, prefix: PREFIX }));
  await listen(createServer(app.callback()), settings);
}
