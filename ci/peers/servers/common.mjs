// What the peers share: the router on the transformer asked for, and its reconnect notification.
import { createConformanceRouter } from '../../../fixtures/official/router.mjs';

/** @typedef {import('../../../fixtures/official/settings.mjs').Settings} Settings */

/** @param {Settings} settings */
export async function loadTransformer(settings) {
  return settings.superjson ? (await import('superjson')).default : undefined;
}

/**
 * @param {typeof import('@trpc/server')} trpc
 * @param {Settings} settings
 * @param {() => void} [reconnect]
 */
export async function conformanceApi(trpc, settings, reconnect) {
  const transformer = await loadTransformer(settings);
  return createConformanceRouter(trpc, {
    transformer,
    keepaliveMs: settings.keepaliveMs,
    reconnect,
  });
}

/**
 * For adapters with no `broadcastReconnectNotification` of their own.
 * @param {Iterable<{ send(text: string): unknown }>} sockets
 */
export function sendReconnect(sockets) {
  for (const socket of sockets) socket.send(JSON.stringify({ id: null, method: 'reconnect' }));
}
