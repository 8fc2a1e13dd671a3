// A TCP relay that breaks a stream in the middle.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/**
 * Passes on only the first `budget` bytes that the server sends until `cut` is called, so the cut
 * falls mid-stream however fast the server is. Later connections are left alone.
 * @param {string} target
 * @param {number} budget
 */
export async function startRelay(target, budget) {
  const url = new URL(target);
  const upstream = { host: url.hostname, port: Number(url.port) };
  /** @type {Set<import('node:net').Socket>} */
  const sockets = new Set();
  let allowance = budget;

  const relay = createServer((client) => {
    const server = connect(upstream);
    for (const socket of [client, server]) sockets.add(socket.on('error', () => socket.destroy()));
    client.pipe(server);
    if (allowance === Infinity) {
      server.pipe(client);
      return;
    }
    server.on('data', (bytes) => {
      const allowed = bytes.subarray(0, allowance);
      allowance -= allowed.length;
      client.write(allowed);
    });
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  url.host = `127.0.0.1:${/** @type {import('node:net').AddressInfo} */ (relay.address()).port}`;

  const cut = () => {
    for (const socket of sockets) socket.destroy();
    sockets.clear();
    allowance = Infinity;
  };
  return {
    url: url.href,
    cut,
    close() {
      cut();
      relay.close();
    },
  };
}
