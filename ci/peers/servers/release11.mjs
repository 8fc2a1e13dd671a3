// Any 11.x release on its own standalone and WebSocket adapters.
import { WebSocketServer } from 'ws';
import { listen, mountHandler, mountSockets, PREFIX } from '../../../fixtures/official/mount.mjs';
import { conformanceApi } from './common.mjs';

/** @typedef {import('./common.mjs').Settings} Settings */
/** @typedef {{ router: import('@trpc/server').AnyRouter, createContext?: (options: any) => object }} Api */

/** The one release that is installed under its own name, since the adapters and client need it. */
export const NEWEST = '11.25.2';

/**
 * @param {string} release
 * @param {Settings} settings
 * @param {(trpc: typeof import('@trpc/server'), reconnect: () => void) => Promise<Api>} createApi
 */
export async function serveApi(release, settings, createApi) {
  const name = release === NEWEST ? '@trpc/server' : `trpc-${release}`;
  /** @type {typeof import('@trpc/server/adapters/standalone')} */
  const { createHTTPHandler } = await import(`${name}/adapters/standalone`);
  /** @type {typeof import('@trpc/server/adapters/ws')} */
  const { applyWSSHandler } = await import(`${name}/adapters/ws`);

  /** @type {Api} */
  const api = await createApi(await import(name), () => sockets.broadcastReconnectNotification());
  const wss = new WebSocketServer({ noServer: true });
  const sockets = applyWSSHandler({ wss, ...settings.ws, ...api });
  const server = mountHandler(
    createHTTPHandler({ basePath: `${PREFIX}/`, ...settings.http, ...api }),
  );
  mountSockets(server, wss);
  await listen(server, settings);
}

/** @param {Settings} settings @param {string} release */
export function serve(settings, release) {
  return serveApi(release, settings, (trpc, reconnect) =>
    conformanceApi(trpc, settings, reconnect),
  );
}
