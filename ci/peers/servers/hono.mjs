// @hono/trpc-server on Hono's Node server. It has no WebSocket support.
import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { trpcServer } from '@hono/trpc-server';
import * as trpc from '@trpc/server';
import { Hono } from 'hono';
import { listen, PREFIX } from '../../../fixtures/official/mount.mjs';
import { conformanceApi } from './common.mjs';

/** @param {import('./common.mjs').Settings} settings */
export async function serve(settings) {
  const api = await conformanceApi(trpc, settings);
  const app = new Hono().use(`${PREFIX}/*`, trpcServer({ ...api, ...settings.http }));
  await listen(createServer(getRequestListener(app.fetch)), settings);
}
