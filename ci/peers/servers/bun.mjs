// trpc-bun-adapter, run by Bun. Its one argument is the settings, as JSON.
import { createBunServeHandler } from 'trpc-bun-adapter';
import { announce, PREFIX } from '../../../fixtures/official/mount.mjs';
import { conformanceApi, requireTrpc, sendReconnect } from './common.mjs';

/** @typedef {{ send(text: string): unknown }} Socket */
/** @typedef {{ open?(socket: Socket): unknown, close?(socket: Socket): unknown }} SocketHandler */

// Bun's type package would replace Node's globals for every other file here.
const { Bun } = /** @type {{ Bun: { serve(options: object): { port: number } } }} */ (
  /** @type {unknown} */ (globalThis)
);

/** @type {import('./common.mjs').Settings} */
const settings = JSON.parse(process.argv[2]);
/** @type {Set<Socket>} */
const sockets = new Set();

const api = await conformanceApi(requireTrpc(), settings, () => sendReconnect(sockets));
const handler = createBunServeHandler(
  { ...api, ...settings.http, endpoint: PREFIX },
  {
    hostname: settings.host,
    port: settings.port,
    fetch: () => new Response(null, { status: 404 }),
  },
);

const adapter = /** @type {SocketHandler} */ (handler.websocket);
/** @type {SocketHandler} The adapter's handler, with a note of who is connected. */
const websocket = {
  ...adapter,
  open(socket) {
    sockets.add(socket);
    return adapter.open?.(socket);
  },
  close(socket) {
    sockets.delete(socket);
    return adapter.close?.(socket);
  },
};

announce(settings.host, Bun.serve({ ...handler, websocket }).port);

// The launcher holds the other end of standard input, so this notices even a SIGKILL.
process.stdin.on('end', () => process.exit()).resume();
