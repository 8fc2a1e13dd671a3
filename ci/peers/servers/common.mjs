// What the peers share: the router on the transformer asked for, and its reconnect notification.
import { createRequire } from 'node:module';
import { createConformanceRouter } from '../../../fixtures/official/router.mjs';
import { routerOptions } from '../../../fixtures/official/settings.mjs';

/** @typedef {import('../../../fixtures/official/settings.mjs').Settings} Settings */

/** @param {Settings} settings */
export async function loadTransformer(settings) {
  return (await routerOptions(settings)).transformer;
}

/**
 * @param {typeof import('@trpc/server')} trpc
 * @param {Settings} settings
 * @param {() => void} [reconnect]
 */
export async function conformanceApi(trpc, settings, reconnect) {
  return createConformanceRouter(trpc, { ...(await routerOptions(settings)), reconnect });
}

/**
 * For adapters that load as CommonJS. The router has to come from the same copy of the library as
 * theirs, since one copy does not recognise the other's tracked events.
 * @returns {typeof import('@trpc/server')}
 */
export function requireTrpc() {
  return createRequire(import.meta.url)('@trpc/server');
}

/**
 * For adapters with no `broadcastReconnectNotification` of their own.
 * @param {Iterable<{ send(text: string): unknown }>} sockets
 */
export function sendReconnect(sockets) {
  for (const socket of sockets) socket.send(JSON.stringify({ id: null, method: 'reconnect' }));
}
