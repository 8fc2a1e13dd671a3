// Bugs that servers have had, each with the case that shows it. An id with `#` is an issue or a pull
// request on GitHub, and `trpc` is short for `trpc/trpc`. Where the affected release cannot be
// installed from npm, a specimen stands in.

/**
 * @typedef {object} Report
 * @property {string} id
 * @property {string} bug
 * @property {string} host One of `serve.mjs`, or `specimen`.
 * @property {string} affected A version for that host, or the name of a specimen.
 * @property {string} fixed The first such version on which the case passes, or a later one.
 * @property {string} case
 * @property {boolean} [crashes] The bug ends the process.
 * @property {string[]} [settings] Flags for both the server and the harness.
 * @property {string[]} [server] Flags for the server alone.
 * @property {string[]} [run] Flags for the harness alone.
 */

/** @type {Report[]} */
export const REPORTS = [
  {
    id: 'trpc#687',
    bug: 'Messages that come before the context is ready are not served.',
    host: 'specimen', affected: 'context/slow-context-refuses-messages', fixed: 'legal/pass-through',
    case: 'context/slow/calls/ws',
  },
  {
    id: 'trpc#1406',
    bug: 'Under Fastify, the headers that middleware sets are lost.',
    host: 'specimen', affected: 'context/reply-header-is-lost', fixed: 'legal/pass-through',
    case: 'context/reply/header/http',
  },
  {
    id: 'trpc#1812',
    bug: "A batch of six calls is refused under Fastify's default `maxParamLength`.",
    host: 'fastifyPathLimit', affected: '100', fixed: '5000',
    case: 'batch/size/six-queries/batch',
  },
  {
    id: 'trpc#2522',
    bug: 'A frame that breaks the WebSocket protocol ends the process.',
    host: 'standalone', affected: '9.27.1', fixed: '9.27.2',
    case: 'ws/frame/server-stays-up/reserved-bit', crashes: true, run: ['--profile', 'v10'],
  },
  {
    id: 'trpc#2526',
    bug: 'A mutation with no input is refused.',
    host: 'specimen', affected: 'http/empty-body-refused', fixed: 'legal/pass-through',
    case: 'http/no-input/empty-body',
  },
  {
    id: 'trpc#3040',
    bug: 'On Lambda, a body in base64 is not decoded.',
    host: 'lambda', affected: '10.0.0-proxy-beta.23', fixed: '10.0.0-proxy-beta.24',
    case: 'http/mutation/body-is-read', run: ['--profile', 'v10'],
  },
  {
    id: 'trpc#4256',
    bug: 'Behind a body parser, a string input is parsed a second time.',
    host: 'express', affected: '10.21.1', fixed: '10.21.2',
    case: 'value/call/unicode/http', run: ['--profile', 'v10'],
  },
  {
    id: 'trpc#4686',
    bug: '`%2C` does not separate the paths of a batch.',
    host: 'standalone', affected: '10.37.0', fixed: '10.37.1',
    case: 'batch/path/escaped-comma', run: ['--profile', 'v10'],
  },
  {
    id: 'trpc#4783',
    bug: 'A body whose media type has a charset is ignored.',
    host: 'fetch', affected: '10.38.1', fixed: '10.38.2',
    case: 'http/media-type/json/with-charset', run: ['--profile', 'v10'],
  },
  {
    id: 'trpc#4887',
    bug: 'A body over the limit cuts the connection, with no 413.',
    host: 'standalone', affected: '10.38.5', fixed: '10.39.0',
    case: 'settings/max-body/is-413/one-byte-over', settings: ['--max-body', '2000'], run: ['--profile', 'v10'],
  },
  {
    id: 'trpc#5530',
    bug: 'Under Fastify, a socket stops reading after 16 kB.',
    host: 'fastify', affected: '10.45.1', fixed: '11.25.2',
    case: 'ws/many/pipelined-queries/ws', run: ['--profile', 'v10'],
  },
  {
    id: 'trpc#5659',
    bug: 'The body of a batch is read once for each call.',
    host: 'fetch', affected: '11.0.0-rc.348', fixed: '11.0.0-rc.351',
    case: 'batch/shape/mutations', crashes: true,
  },
  {
    id: 'trpc#5724',
    bug: 'A large body is cut short.',
    host: 'standalone', affected: '11.0.0-rc.370', fixed: '11.0.0-rc.373',
    case: 'value/large/text/http',
  },
  {
    id: 'trpc#5758',
    bug: 'The error of an iterable is not sent.',
    host: 'standalone', affected: '11.0.0-rc.383', fixed: '11.0.0-rc.390',
    case: 'jsonl/iterable/error-after-values',
  },
  {
    id: 'trpc#5783',
    bug: 'On Lambda, only one cookie is set.',
    host: 'lambda', affected: '11.0.0-rc.403', fixed: '11.0.0-rc.818',
    case: 'context/reply/cookies/http',
  },
  {
    id: 'trpc#5819',
    bug: 'The id of a tracked SSE event is lost.',
    host: 'specimen', affected: 'tracking/sse-has-no-ids', fixed: 'legal/pass-through',
    case: 'tracking/event/over-sse',
  },
  {
    id: 'trpc#5848',
    bug: 'An error formatter that leaves out `data` ends the process.',
    host: 'standalone', affected: '11.0.0-rc.433', fixed: '11.0.0-rc.436',
    case: 'error/formatter/http/no-data', crashes: true,
  },
  {
    id: 'trpc#5877',
    bug: 'The SSE settings are ignored, so there are no pings.',
    host: 'standalone', affected: '11.0.0-rc.449', fixed: '11.0.0-rc.648',
    case: 'keepalive/sse/pings-a-quiet-stream', settings: ['--keepalive', '200ms'],
  },
  {
    id: 'trpc#5930',
    bug: 'An error in an SSE subscription ends the process.',
    host: 'standalone', affected: '11.0.0-rc.467', fixed: '11.0.0-rc.477',
    case: 'subscription/error/after-values/sse', crashes: true,
  },
  {
    id: 'trpc#5947',
    bug: 'Under Fastify, keepalive is ignored.',
    host: 'fastify', affected: '11.0.0-rc.477', fixed: '11.25.2',
    case: 'keepalive/silent/from-the-start', settings: ['--keepalive', '200ms'],
  },
  {
    id: 'trpc#5952',
    bug: 'A `null` output is never sent in a streamed batch.',
    host: 'standalone', affected: '11.0.0-rc.477', fixed: '11.0.0-rc.482',
    case: 'value/call/null/jsonl',
  },
  {
    id: 'trpc#6088',
    bug: 'The error of an observable overtakes its values.',
    host: 'standalone', affected: '11.0.0-rc.563', fixed: '11.0.0-rc.566',
    case: 'subscription/observable/error-after-values/ws',
  },
  {
    id: 'trpc#6098',
    bug: 'A request whose target is no URL ends the process.',
    host: 'standalone', affected: '11.0.0-rc.566', fixed: '11.0.0-rc.567',
    case: 'process/survives/target/asterisk', crashes: true,
  },
  {
    id: 'trpc#6128',
    bug: 'A subscription runs on after `maxDurationMs`.',
    host: 'standalone', affected: '11.0.0-rc.589', fixed: '11.0.0-rc.590',
    case: 'settings/max-duration/cleans-up/a-quiet-stream', settings: ['--max-duration', '300ms'],
  },
  {
    id: 'trpc#6267',
    bug: 'With pings on, a generator runs on after its SSE client has left.',
    host: 'standalone', affected: '11.0.0-rc.645', fixed: '11.0.0-rc.648',
    case: 'subscription/busy/cleanup/sse/drop', settings: ['--keepalive', '200ms'],
  },
  {
    id: 'trpc#6432',
    bug: 'Over HTTP/2, the reply to a POST has no body.',
    host: 'http2', affected: '11.0.0-rc.718', fixed: '11.0.0-rc.740',
    case: 'http/mutation/body-is-read', run: ['--http2'],
  },
  {
    id: 'trpc#6457',
    bug: 'A streamed batch loses a date or a map that is the whole output.',
    host: 'standalone', affected: '11.0.0-rc.744', fixed: '11.0.0-rc.745',
    case: 'superjson/call/date/jsonl', server: ['--transformer', 'superjson'],
  },
  {
    id: 'trpc#6463',
    bug: 'An SSE subscription that ends sends no `return`, so the client starts it again.',
    host: 'standalone', affected: '11.0.0-rc.748', fixed: '11.0.0-rc.749',
    case: 'sse/return/after-values',
  },
  {
    id: 'trpc#6473',
    bug: 'Calls that reach a lazy router together fail.',
    host: 'standalone', affected: '11.0.0-rc.749', fixed: '11.0.0-rc.754',
    case: 'http/lazy/first-use-by-several-calls/batch',
  },
  {
    id: 'trpc#6569',
    bug: 'On Lambda, a cookie is split at the comma in its date.',
    host: 'lambda', affected: '11.0.0-rc.817', fixed: '11.0.0-rc.818',
    case: 'context/reply/cookies/http',
  },
  {
    id: 'trpc#6878',
    bug: 'A streamed batch calls the transformer without its `this`.',
    host: 'standalone', affected: '11.4.3', fixed: '11.4.4',
    case: 'jsonl/shape/one-query', crashes: true, server: ['--transformer', 'superjson-dedupe'],
  },
  {
    id: 'trpc#6974',
    bug: 'Under Fastify, form data is refused.',
    host: 'fastify', affected: '11.8.0', fixed: '11.8.1',
    case: 'upload/form/fields-and-files-in-order',
  },
  {
    id: 'trpc#7023',
    bug: 'A router from `mergeRouters` sends no SSE pings.',
    host: 'standalone', affected: '11.7.1', fixed: '11.7.2',
    case: 'keepalive/sse/pings-a-quiet-stream', settings: ['--keepalive', '200ms'],
  },
  {
    id: 'trpc#7037',
    bug: '`maxDurationMs` never ends a quiet stream.',
    host: 'standalone', affected: '11.8.0', fixed: '11.8.1',
    case: 'settings/max-duration/cleans-up/a-quiet-stream', settings: ['--max-duration', '300ms'],
  },
  {
    id: 'trpc#7207',
    bug: 'After `maxDurationMs` the client does not resume.',
    host: 'standalone', affected: '11.11.0', fixed: '11.12.0',
    case: 'settings/max-duration/ends/a-quiet-stream', settings: ['--max-duration', '300ms'],
  },
  {
    id: 'trpc#7262',
    bug: 'Every error of a streamed batch has the path of the first call.',
    host: 'standalone', affected: '11.13.4', fixed: '11.14.0',
    case: 'error/path/of-each-query/jsonl',
  },
  {
    id: 'trpc#7401',
    bug: 'After a clean-up that throws, the id stays in use.',
    host: 'standalone', affected: '11.18.0', fixed: '11.25.2',
    case: 'subscription/failed-cleanup/frees-the-id',
  },
  {
    id: 'trpc#7446',
    bug: 'Behind `express.json()`, form data is refused.',
    host: 'express', affected: '11.18.0', fixed: '11.22.1',
    case: 'upload/form/fields-and-files-in-order',
  },
  {
    id: 'trpc#7460',
    bug: 'A tracking id with line breaks forges an SSE event.',
    host: 'standalone', affected: '11.19.0', fixed: '11.25.2',
    case: 'tracking/id/forges-no-event/blank-line',
  },
  {
    id: 'trpc#7474',
    bug: 'A path loads a lazy router whose name it only begins with.',
    host: 'standalone', affected: '11.18.0', fixed: '11.19.0',
    case: 'http/lazy/longer-name-does-not-load-it/http',
  },
  {
    id: 'trpc#7555',
    bug: 'A path with a broken percent escape gets 500.',
    host: 'standalone', affected: '11.19.0', fixed: '11.22.1',
    case: 'http/path/bad-escape/lone-percent',
  },
  {
    id: 'CVE-2025-43855',
    bug: 'Bad connection params end the process.',
    host: 'standalone', affected: '11.1.0', fixed: '11.1.1',
    case: 'connection/malformed/server-stays-up/number-value', crashes: true,
  },
  {
    id: 'honojs/middleware#517',
    bug: 'A header that is set through Hono is lost.',
    host: 'hono', affected: '0.3.0', fixed: '0.3.1',
    case: 'context/reply/header/http',
  },
  {
    id: 'BlairCurrey/trpc-koa-adapter#26',
    bug: 'Behind a body parser, no mutation is served.',
    host: 'koa', affected: '1.1.3', fixed: '1.2.2',
    case: 'http/mutation/body-is-read',
  },
  {
    id: 'cah4a/trpc-bun-adapter#12',
    bug: 'Messages that come before the context is ready are refused.',
    host: 'specimen', affected: 'context/slow-context-refuses-messages', fixed: 'legal/pass-through',
    case: 'context/slow/first-messages',
  },
  {
    id: 'homarr-labs/homarr#743',
    bug: 'An observable that emits after its teardown ends the process.',
    host: 'standalone', affected: '11.18.0', fixed: '11.25.2',
    case: 'subscription/observable/emits-after-stop', crashes: true,
  },
  {
    id: 'honojs/middleware#850',
    bug: 'Behind middleware that reads the body, no mutation is served.',
    host: 'hono', affected: '0.3.2', fixed: '0.3.4',
    case: 'http/mutation/body-is-read',
  },
  {
    id: 'icflorescu/trpc-sveltekit#117',
    bug: 'Cookies share one header line.',
    host: 'specimen', affected: 'context/cookies-share-a-line', fixed: 'legal/pass-through',
    case: 'context/reply/cookies/http',
  },
  {
    id: 'romanzy313/trpc-uwebsockets#7',
    bug: 'A body that takes more than one read is not served.',
    host: 'specimen', affected: 'http/cut-body-is-taken', fixed: 'legal/pass-through',
    case: 'http/body/in-two-pieces/http',
  },
  {
    id: 'superjson-dots',
    bug: 'A key with a dot loses its type.',
    host: 'superjson', affected: '2.2.2', fixed: '2.2.3',
    case: 'superjson/call/dotted-keys/http',
  },
  {
    id: 'uwebsockets-slow-reader',
    bug: 'A socket that is not read loses events.',
    host: 'specimen', affected: 'subscription/slow-reader-loses-values', fixed: 'legal/pass-through',
    case: 'subscription/slow-reader/ws/fills-the-buffers',
  },
  {
    id: 'uwebsockets-abort',
    bug: 'A caller who leaves a running mutation ends the process.',
    host: 'specimen', affected: 'process/dies-when-a-mutation-is-left', fixed: 'legal/pass-through',
    case: 'process/survives/mutation-left/http', crashes: true,
  },
  {
    id: 'go-infinity',
    bug: 'An output that JSON cannot hold costs a batch its other calls.',
    host: 'specimen', affected: 'error/infinity-fails-the-batch', fixed: 'legal/pass-through',
    case: 'value/unportable/spares-other-calls/batch',
  },
  {
    id: 'go-infinity-in-a-stream',
    bug: 'An output that JSON cannot hold ends a streamed batch.',
    host: 'specimen', affected: 'error/infinity-ends-the-stream', fixed: 'legal/pass-through',
    case: 'value/unportable/spares-other-calls/jsonl',
  },
  {
    id: 'go-panic',
    bug: 'A panic in one call of a batch drops the connection.',
    host: 'specimen', affected: 'error/panic-drops-a-batch', fixed: 'legal/pass-through',
    case: 'error/panic/spares-other-calls/batch',
  },
  {
    id: 'deflate-unspoken',
    bug: 'The handshake accepts `permessage-deflate`, which the server cannot read.',
    host: 'specimen', affected: 'ws/compression-is-not-spoken', fixed: 'legal/pass-through',
    case: 'ws/browser/calls',
  },
];
