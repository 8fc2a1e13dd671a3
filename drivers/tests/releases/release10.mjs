// Release 10 makes its clients in another way. Only its socket is of interest here.
import { createTRPCClient, createWSClient, wsLink } from '@trpc/client';
import { WebSocket } from 'ws';
import { serve } from '../../trpc-client/protocol.mjs';

globalThis.WebSocket = WebSocket;

serve({ links: ['ws'], transformers: ['none'], lacks: ['tracking', 'connection-params', 'abort'] }, ({ url }) => {
  const socket = createWSClient({ url });
  return { client: createTRPCClient({ links: [wsLink({ client: socket })] }), close: socket.close };
});
