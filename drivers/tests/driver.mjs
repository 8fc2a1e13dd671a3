// The driver of the client in ./client. Usage: node driver.mjs [NAME], with the name of a broken or unusual one.
import superjson from 'superjson';
import { serve } from '../trpc-client/protocol.mjs';
import { broken } from './broken/index.mjs';
import { httpClient } from './client/http.mjs';
import './client/jsonl.mjs';
import { parts } from './client/parts.mjs';
import { socketClient } from './client/socket.mjs';
import { sseClient } from './client/sse.mjs';
import { unusual } from './unusual.mjs';

const name = process.argv[2];
const variant = name ? (broken[name] ?? unusual[name]) : { change: {} };
for (const [part, change] of Object.entries(variant.change)) {
  const right = parts[part];
  if (!right) throw new Error(`there is no part ${part}`);
  parts[part] = (...values) => change(right, ...values);
}

const hello = { links: ['http', 'batch', 'jsonl', 'sse', 'ws'], transformers: ['none', 'superjson'], ...variant.hello };
serve(hello, (order) => {
  const open = { ...order, codec: order.transformer === 'superjson' ? superjson : undefined };
  const link = ({ sse: sseClient, ws: socketClient }[open.link] ?? httpClient)(open);
  const call = (type) => (path, input, options) =>
    parts.call(() => link.call(type, path, input, options), { type, path, input, open });
  function subscription(path, input, observer) {
    const unsubscribe = link.subscribe(path, input, parts.observer(observer));
    parts.onAbort(observer.signal, unsubscribe);
    return { unsubscribe };
  }
  return { client: { query: call('query'), mutation: call('mutation'), subscription }, close: link.close };
});
