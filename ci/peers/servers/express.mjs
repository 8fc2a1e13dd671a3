// The official Express adapter. It has no WebSocket support.
import { createServer } from 'node:http';
import * as trpc from '@trpc/server';
import { createExpressMiddleware } from '@trpc/server/adapters/express';
import express from 'express';
import { listen, PREFIX } from '../../../fixtures/official/mount.mjs';
import { conformanceApi } from './common.mjs';

/** @param {import('./common.mjs').Settings} settings */
export async function serve(settings) {
  const api = await conformanceApi(trpc, settings);
  const app = express().use(PREFIX, createExpressMiddleware({ ...api, ...settings.http }));
  await listen(createServer(app), settings);
}
