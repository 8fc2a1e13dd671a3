// Release 10 on its own standalone and WebSocket adapters.
import { createHTTPHandler } from 'trpc-10.45.4/adapters/standalone';
import { applyWSSHandler } from 'trpc-10.45.4/adapters/ws';
import { WebSocketServer } from 'ws';
import { listen, mountHandler, mountSockets, PREFIX } from '../../../fixtures/official/mount.mjs';
import { loadTransformer } from './common.mjs';
import { createRouter10 } from './router10.mjs';

/** @typedef {import('./common.mjs').Settings} Settings */
/** @typedef {{ router: import('trpc-10.45.4').AnyRouter, createContext?: (options: any) => object }} Api */

// Release 10 has no base path, so the prefix is taken off, in an absolute target as in a path.
const THROUGH_PREFIX = new RegExp(`^(https?://[^/]*)?${PREFIX}/?`);

/**
 * @param {Settings} settings
 * @param {(reconnect: () => void) => Api} createApi
 */
export async function serveApi(settings, createApi) {
  /** @type {Api} */
  const api = createApi(() => sockets.broadcastReconnectNotification());
  const wss = new WebSocketServer({ noServer: true });
  const sockets = applyWSSHandler({ wss, ...api });
  const handler = createHTTPHandler({ maxBodySize: settings.http.maxBodySize, ...api });
  const server = mountHandler((request, response) => {
    request.url = request.url?.replace(THROUGH_PREFIX, '$1/');
    // Not awaited, as in the adapter's own `createHTTPServer`: a rejection ends the process.
    void handler(request, response);
  });
  mountSockets(server, wss);
  await listen(server, settings);
}

/** @param {Settings} settings */
export async function serve(settings) {
  const transformer = await loadTransformer(settings);
  await serveApi(settings, (reconnect) => createRouter10({ transformer, reconnect }));
}
