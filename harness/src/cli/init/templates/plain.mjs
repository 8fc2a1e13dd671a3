// A server for `trpc-conformance run`. To test an adapter of your own, mount the router on that.
import * as trpc from '@trpc/server';
import { createHTTPServer } from '@trpc/server/adapters/standalone';
import { applyWSSHandler } from '@trpc/server/adapters/ws';
import { createConformanceRouter } from 'trpc-conformance/router';
import { WebSocketServer } from 'ws';

const conformance = createConformanceRouter(trpc, {
  reconnect: /** @type {() => void} */ (() => sockets.broadcastReconnectNotification()),
});
const server = createHTTPServer(conformance);
const sockets = applyWSSHandler({ ...conformance, wss: new WebSocketServer({ server }) });

server.listen(0, '127.0.0.1', () => {
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  console.log(`http://127.0.0.1:${port}`);
});
