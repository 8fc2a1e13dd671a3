// Clients that are correct, but unlike the official one. Each must pass every case that its hello allows.
// The links in `hello` are those that the change touches.
import { parts } from './client/parts.mjs';

const only = (links, more) => ({ links, transformers: ['none'], ...more });
const lacking = (what) => Promise.reject(new Error(`this client cannot ${what}`));
const inPairs = (calls) => (calls.length ? [calls.slice(0, 2), ...inPairs(calls.slice(2))] : []);

export const unusual = {
  'always-a-batch-and-superjson': { hello: { links: ['http'], transformers: ['superjson'] }, change: { isBatch: () => true } },
  'lone-call-is-no-batch': { hello: only(['batch']), change: { isBatch: (_, __, calls) => calls.length > 1 } },
  'small-batches-in-reverse': {
    hello: only(['batch', 'jsonl']),
    change: {
      groups: (right, calls, open) => right(calls.toReversed(), open).flatMap(inPairs),
      headers: (right, open, method) => ({
        ...right({ ...open, link: 'batch' }, method),
        accept: open.link === 'jsonl' ? 'application/json, application/jsonl' : '*/*',
      }),
    },
  },
  'other-spelling': {
    hello: only(['batch']),
    change: {
      stringify: (_, value) => JSON.stringify(value, null, 1)?.replace(/[^\0-~]/g, (it) => `\\u${it.charCodeAt(0).toString(16).padStart(4, '0')}`),
      escape: (right, text) => right(text).replaceAll('%20', '+').replaceAll('%3A', ':'),
      paths: (right, calls) => right(calls).replaceAll(',', '%2c'),
      headers: (right, ...rest) => ({
        ...right(...rest),
        'content-type': 'Application/JSON; charset=UTF-8',
        'transfer-encoding': 'chunked',
      }),
    },
  },
  'retries-queries': {
    hello: only(['http', 'ws'], { lacks: ['ws-subscriptions'] }),
    change: {
      call: (_, start, { type }) =>
        start().catch((error) => (type === 'query' && !/abort/.test(error.message) ? start() : Promise.reject(error))),
    },
  },
  'distrusts-a-list-of-the-wrong-length': {
    hello: only(['batch'], { lacks: ['any-json'] }),
    change: { envelopes: (right, body, calls, open) => right(body.error || body.length === calls.length ? body : [], calls, open) },
  },
  'posts-queries': { hello: only(['http'], { lacks: ['get'] }), change: { method: () => 'POST' } },
  typed: {
    hello: { links: ['batch'], lacks: ['any-json', 'absent', 'error-data', 'abort', 'headers', 'set', 'map'] },
    change: {
      call: (right, start, { path }) => (path.startsWith('item.') ? right(start) : lacking('call that path')),
      serverError: (right, shape) => right({ code: shape?.code, message: shape?.message }),
      headers: (right, open, method) => right({ link: open.link }, method),
      onAbort() {},
    },
  },
  'hides-numeric-codes': {
    hello: only(['http'], { lacks: ['error-code', 'any-json'] }),
    change: { serverError: (right, shape) => Object.assign(right(shape), { shape: { data: shape?.data } }) },
  },
  'json-rpc-with-string-ids': {
    hello: only(['ws']),
    change: {
      onOpened: (_, client) => (client.current = client.connect()),
      nextId: (right, client) => `call:${right(client)}`,
      transmit: (_, socket, messages) => {
        socket.send('PING');
        socket.send(JSON.stringify(messages.map((message) => ({ jsonrpc: '2.0', ...message }))));
      },
      socketUrl: (right, open) => right({ ...open, connectionParams: {} }),
      greeting: (_, open) => [{ method: 'connectionParams', data: open.connectionParams ?? null }],
    },
  },
  'position-in-the-input': {
    hello: only(['sse', 'ws'], { lacks: ['ws-calls'] }),
    change: {
      nextId: (_, client, socket) => (socket.lastId = (socket.lastId ?? -1) + 1),
      message: (right, id, { position, ...call }, open) =>
        right(id, { ...call, input: position ? { ...call.input, lastEventId: position } : call.input }, open),
      streamRequest(right, open, input, position) {
        const { params, headers } = right(open, input);
        return { params: { ...params, lastEventId: position }, headers };
      },
      pauseMs: () => 300,
    },
  },
  'carries-the-id-forward': {
    hello: only(['sse'], { lacks: ['any-json'] }),
    change: {
      async *events(right, response) {
        let id;
        for await (const event of right(response)) yield { ...event, id: (id = event.id ?? id) };
      },
    },
  },
  'never-reconnects': {
    hello: only(['sse', 'ws'], { lacks: ['reconnect', 'any-json'] }),
    change: { onLost: (_, __, call) => call.fail(new Error('closed')), afterStreamEnd: () => new Error('ended'), onRequest() {} },
  },
  'closes-an-idle-socket': {
    hello: only(['ws'], { lacks: ['any-json'] }),
    change: {
      stop: (right, socket, id) => (socket.calls.size ? right(socket, id) : socket.close()),
      onStopped: (right, call) => (right(call), parts.transmit(call.socket, [parts.stopMessage(call.id)])),
    },
  },
};
