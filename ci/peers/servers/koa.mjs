// trpc-koa-adapter. It has no WebSocket support. No body parser stands in front, since Koa's would
// answer for tRPC: it refuses scalars and malformed JSON itself, and turns an upload into `{}`.
import { createServer } from 'node:http';
import Koa from 'koa';
import { createKoaMiddleware } from 'trpc-koa-adapter';
import { listen, PREFIX } from '../../../fixtures/official/mount.mjs';
import { conformanceApi, requireTrpc } from './common.mjs';

/** @param {import('./common.mjs').Settings} settings */
export async function serve(settings) {
  const api = await conformanceApi(requireTrpc(), settings);
  const app = new Koa().use(createKoaMiddleware({ ...api, ...settings.http, prefix: PREFIX }));
  await listen(createServer(app.callback()), settings);
}
