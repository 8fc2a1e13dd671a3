// Release 10 makes its clients in another way. Only its socket is of interest here.
import { createTRPCClient, createWSClient, wsLink } from '@trpc/client';
import { WebSocket } from 'ws';
import { serve } from '../../trpc-client/protocol.mjs';

serve({ links: ['ws'], transformers: ['none'], lacks: ['tracking', 'connection-params', 'abort'] }, ({ url }) => {
  // In a browser, an `error` event that nobody listens to is harmless.
  class Socket extends WebSocket {
    constructor(address) {
      super(address);
      this.on('error', () => {});
    }
  }
  const socket = createWSClient({ url, WebSocket: Socket });
  return { client: createTRPCClient({ links: [wsLink({ client: socket })] }), close: socket.close };
});
