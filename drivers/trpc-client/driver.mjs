// Lets trpc-conformance judge @trpc/client: trpc-conformance client --driver 'node driver.mjs'
// To judge a link of your own, put it in `links`.
import * as trpc from '@trpc/client';
import { EventSource } from 'eventsource';
import superjson from 'superjson';
import { WebSocket } from 'ws';
import { serve } from './protocol.mjs';

/** @type {Record<string, (options: any) => trpc.TRPCLink<any>>} */
const links = {
  http: trpc.httpLink,
  batch: trpc.httpBatchLink,
  jsonl: trpc.httpBatchStreamLink,
  ws: trpc.wsLink,
  sse: (options) => {
    /** @type {import('eventsource').FetchLike} */
    const withHeaders = (url, init) => fetch(url, { ...init, headers: { ...init.headers, ...options.headers } });
    return trpc.httpSubscriptionLink({ ...options, EventSource, eventSourceOptions: { fetch: withHeaders } });
  },
};

serve({ links: Object.keys(links), transformers: ['none', 'superjson'] }, (open) => {
  const options = { ...open, transformer: open.transformer === 'superjson' ? superjson : undefined };
  const socket = open.link === 'ws' ? trpc.createWSClient({ ...open, WebSocket: /** @type {any} */ (WebSocket) }) : null;
  const client = trpc.createTRPCUntypedClient({ links: [links[open.link]({ ...options, client: socket })] });
  return { client, close: () => socket?.close() };
});
