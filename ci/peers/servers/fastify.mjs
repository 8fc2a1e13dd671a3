// The official Fastify adapter, with Fastify's WebSocket plugin.
import websocket from '@fastify/websocket';
import * as trpc from '@trpc/server';
import { fastifyTRPCPlugin } from '@trpc/server/adapters/fastify';
import fastify from 'fastify';
import { PREFIX } from '../../../fixtures/official/mount.mjs';
import { conformanceApi, sendReconnect } from './common.mjs';

// A batch's paths are one route parameter, which Fastify cuts off at 100 characters by default.
const MAX_PARAM_LENGTH = 5000;

/** @param {import('./common.mjs').Settings} settings */
export async function serve(settings) {
  const app = fastify({
    routerOptions: { maxParamLength: MAX_PARAM_LENGTH },
    bodyLimit: settings.http.maxBodySize,
  });
  const api = await conformanceApi(trpc, settings, () =>
    sendReconnect(app.websocketServer.clients),
  );
  await app.register(websocket);
  await app.register(fastifyTRPCPlugin, {
    prefix: PREFIX,
    useWSS: true,
    trpcOptions: { ...api, ...settings.http, ...settings.ws },
  });
  const origin = await app.listen({ host: settings.host, port: settings.port });
  console.log(`${origin}${PREFIX}`);
}
