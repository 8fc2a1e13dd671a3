// What apps do through the official client. Each scenario gives what the app would see, and expects nothing.
import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import * as trpc from '@trpc/client';
import WebSocket from 'ws';
import { CorkedSocket } from '../client/corked-socket.mjs';
import { collect, connect, samples, upTo } from '../client/links.mjs';
import { startRelay } from '../client/relay.mjs';

const ERROR_KEYS = `PARSE_ERROR BAD_REQUEST INTERNAL_SERVER_ERROR NOT_IMPLEMENTED BAD_GATEWAY
  SERVICE_UNAVAILABLE GATEWAY_TIMEOUT UNAUTHORIZED PAYMENT_REQUIRED FORBIDDEN NOT_FOUND TIMEOUT
  METHOD_NOT_SUPPORTED CONFLICT PRECONDITION_FAILED PAYLOAD_TOO_LARGE UNSUPPORTED_MEDIA_TYPE
  UNPROCESSABLE_CONTENT PRECONDITION_REQUIRED TOO_MANY_REQUESTS CLIENT_CLOSED_REQUEST`.split(/\s+/);
const TEXTS = [' a ', '%41%25', '<b>"\\', 'a\0b', 'a\r\nb\u0085', 'e\u0301', '{"a":1}', '\ud800'];
const PATHS = ['missing', 'ECHO', 'echo.x', 'x.echo', 'nested', 'constructor', 'toString'];
const BAD_SUMS = [undefined, [1, 2], { a: 1 }, { A: 1, b: 2 }];
const LONG = 'x'.repeat(2500);

const values = (transformer) => [
  undefined,
  ...samples(transformer),
  ...TEXTS,
  '2020-01-01T00:00:00.000Z',
  [0.1 + 0.2, 2 ** 53, 2 ** 32, 1e21, 1e300, 1, 1, {}, []],
  { json: 1 },
  { '': 1 },
  ...(transformer ? [{ 'a.b': new Date(0), a: { b: 1 } }] : [JSON.parse('{"__proto__":1}')]),
  Object.fromEntries(upTo(70).map((n) => [`k${n}`, n])),
  upTo(30).reduce((inner) => [inner], 0),
  LONG,
];

/** An error counts by its key. Its number, status and path are for logs. */
const keyOf = (error) => ({ error: error?.data?.code ?? 'an error of the client' });
const settle = (call) => call.then((value) => ({ value }), keyOf);
const together = (calls) => Promise.all(calls.map(settle));

async function inTurn(items, call) {
  const seen = [];
  for (const item of items) seen.push(await call(item).catch(keyOf));
  return seen;
}

async function listen(t, procedure, input, onValue) {
  const { values, error } = await collect(t, procedure, input, onValue);
  return { values, ...(error && keyOf(error)) };
}

async function drain(iterable) {
  const seen = [];
  try {
    for await (const value of await iterable) seen.push(value);
  } catch (error) {
    seen.push(keyOf(error));
  }
  return seen;
}

const calls = {
  queries: ({ client, target }) => inTurn(values(target.transformer), client.echo.query),
  mutations: ({ client, target }) => inTurn(values(target.transformer), client.mutate.echo.mutate),
  'gaps in a batch': ({ client }) =>
    together([1, undefined, 0, 2, 2].map((it) => client.nested.deep.echo.query(it))),
  'many queries': ({ client }) => together(upTo(100).map((n) => client.echo.query(n))),
  'many mutations': ({ client }) => together(upTo(20).map((n) => client.mutate.echo.mutate(n))),
  'a large value': ({ client }) => settle(client.mutate.echo.mutate('é'.repeat(70_000))),
  'every length': ({ client }) => inTurn(upTo(60), (n) => client.echo.query('x'.repeat(n + 50))),
  'error keys': ({ client }) => inTurn(ERROR_KEYS, (code) => client.fail.query({ code })),
  'a message': ({ client }) =>
    inTurn([client.fail.query, client.mutate.fail.mutate], (call) =>
      call({ code: 'CONFLICT', message: '"é"\n' }).catch((it) => it.message),
    ),
  'unknown paths': ({ client }) => inTurn(PATHS, (path) => client[path].query()),
  'wrong types': ({ client }) =>
    together([client.missing.mutate(), client.mutate.echo.query(1), client.echo.mutate(1)]),
  'bad input': ({ client }) =>
    inTurn([...BAD_SUMS, ...[null, '1', true, 1.5].map((a) => ({ a, b: 2 }))], client.add.query),
  'other input': ({ client }) =>
    together([client.fail.query({ code: 'NOPE' }), client.add.query({ a: 1, b: 2, c: 3 })]),
  'rich input': ({ client }) => settle(client.counter.get.query({ key: new Date(0) })),
  'errors among results': ({ client }) =>
    together(
      ['crash', 'echo', 'missing', 'badOutput', 'panic', 'lazy.echo'].map((it) => client[it].query(1)),
    ),
  'errors alone': ({ client }) => inTurn(['crash', 'badOutput', 'panic'], (it) => client[it].query()),
  'a sum past a float': ({ client }) =>
    together([client.add.query({ a: 1e308, b: 1e308 }), client.echo.query(1)]),
  async 'a counter'({ client }) {
    const key = randomUUID();
    const [get, add] = [client.counter.get.query, client.counter.add.mutate];
    return inTurn([get, add, get, add, get], (call) => call({ key }));
  },
  async 'a slow call'({ client, open }) {
    const key = randomUUID();
    const both = together([client.gate.wait.query({ key }), client.echo.query(1)]);
    await setTimeout(100);
    await open('httpLink').gate.open.mutate({ key });
    return both;
  },
};

const headers = {
  callers: ({ open, link }) =>
    inTurn(['Bearer Me', undefined, `Bearer ${LONG}`, 'Bearer deny'], (authorization) => {
      const client = open(link, { headers: authorization && { authorization } });
      return together([client.whoami.query(), client.mutate.echo.mutate(1)]);
    }),
  'a base URL with a query': ({ open, link, target }) =>
    settle(open(link, { url: `${target.url}?v=1` }).echo.query(1)),
  async 'posted queries'({ link, target }) {
    const links = [trpc[link]({ ...target, methodOverride: 'POST' })];
    return settle(trpc.createTRPCClient({ links }).echo.query(1));
  },
  'the largest batch': ({ client, target: { maxBatch = 1 } }) =>
    inTurn([maxBatch, maxBatch + 1], async (size) => [
      await together(upTo(size).map((n) => client.echo.query(n))),
      await together(upTo(size).map((n) => client.mutate.echo.mutate(n))),
    ]),
  'the largest body': ({ client, target: { maxBody = 10 } }) =>
    inTurn(['x'.repeat(maxBody - 2), 'é'.repeat(maxBody / 2)], client.mutate.echo.mutate),
};

const unordered = {
  async 'a quick call beside a slow one'({ client, open }) {
    const key = randomUUID();
    const slow = settle(client.gate.wait.query({ key }));
    const quick = await settle(client.echo.query(1));
    await open('httpLink').gate.open.mutate({ key });
    return [quick, await slow];
  },
};

const uploads = {
  async 'a form'({ client }) {
    const form = new FormData();
    form.append('photo', new File([new Uint8Array(70)], 'é.png'));
    form.append('none', new File([], 'none'));
    ['', ' é ', ...upTo(20)].forEach((value, at) => form.append(at % 2 ? 'b' : 'a', value));
    return settle(client.upload.form.mutate(form));
  },
  bytes: ({ client }) =>
    inTurn([0, 300, 70_000], (size) =>
      client.upload.bytes.mutate(new Blob([Uint8Array.from(upTo(size))])),
    ),
  'a refused caller': ({ open, link }) =>
    settle(open(link, { headers: { authorization: 'Bearer deny' } }).upload.bytes.mutate(new Blob(['a']))),
};

const iterables = {
  iterables: ({ client }) =>
    Promise.all(
      [{ to: 5000 }, { to: 0 }, { to: 2, failWith: 'CONFLICT' }, { to: -1 }].map((input) =>
        drain(client.stream.count.query(input)),
      ),
    ),
  async 'a deferred value'({ client, open }) {
    const key = randomUUID();
    const { now, later } = await client.stream.deferred.query({ key });
    await open('httpLink').gate.open.mutate({ key });
    return [now, await later];
  },
};

const subscriptions = {
  events: ({ t, client, target }) =>
    inTurn([null, null, ...values(target.transformer)], (it) => listen(t, client.sub.echo, it)),
  streams: ({ t, client }) =>
    inTurn([{ to: 0 }, { to: 5000 }, { to: 2, failWith: 'CONFLICT' }, { to: -1 }], (input) =>
      listen(t, client.sub.count, input),
    ),
  'an unknown path': ({ t, client }) => listen(t, client.sub.missing),
  'tracked and untracked events': ({ t, client }) => listen(t, client.sub.mixed),
  'a first id': ({ t, client }) => listen(t, client.sub.tracked, { to: 3, lastEventId: '1' }),
  'high ids': ({ t, client }) => listen(t, client.sub.tracked, { to: 100_000, lastEventId: '99998' }),
  async resuming({ t, open, link, target }) {
    const relay = await startRelay(target.url, 8192);
    const { sub } = open(link, { url: relay.url });
    t.after(relay.close);
    const cut = (seen) => seen.length === 10 && relay.cut();
    return listen(t, sub.tracked, { to: 1000, lastEventId: '1' }, cut);
  },
  'connection params': ({ t, open, link }) =>
    inTurn(['me', 'deny'], (token) =>
      listen(t, open(link, { connectionParams: { token }, Socket: CorkedSocket }).sub.echo, 1),
    ),
  async 'one of many is stopped'({ t, client, target }) {
    const [seen, held] = [[], []];
    for (let count = 0; count < (target.isSocket ? 20 : 2); count++) {
      await new Promise((resolve) => {
        const note = (event) => resolve(seen.push([count, event]));
        const observer = { onData: note, onError: (it) => note(keyOf(it)), onComplete: () => note('end') };
        held.push(client.sub.hold.subscribe({ key: randomUUID() }, observer));
        t.after(held[count].unsubscribe);
      });
    }
    held[0].unsubscribe();
    const other = await listen(t, client.sub.count, { to: 1 });
    // Long enough for the pings of a server with keepalive.
    await setTimeout(500);
    return [seen.filter(([count, event]) => count > 0 || event !== 'end'), other];
  },
};

/** Gives a client whose sockets are counted. */
function countSockets(t, { url, transformer }, options) {
  const counted = { opened: 0 };
  const onOpen = () => counted.opened++;
  const socket = trpc.createWSClient({ url: url.replace(/^http/, 'ws'), WebSocket, onOpen, ...options });
  t.after(() => socket.close());
  counted.client = trpc.createTRPCClient({ links: [trpc.wsLink({ client: socket, transformer })] });
  return counted;
}

const sockets = {
  'a context': ({ open, link }) =>
    inTurn([{ token: 'me', long: LONG }, undefined, {}, () => null], (connectionParams) =>
      open(link, { connectionParams }).whoami.query(),
    ),
  'handshake headers': ({ open, link }) =>
    inTurn([undefined, { token: 'me' }], (connectionParams) => {
      const Socket = class extends WebSocket {
        constructor(url) {
          super(url, { headers: { authorization: 'Bearer me' } });
        }
      };
      return open(link, { connectionParams, Socket }).whoami.query();
    }),
  'two sockets': async ({ open, link }) => {
    const key = randomUUID();
    const both = together([open(link), open(link)].map((it) => it.gate.wait.query({ key })));
    await setTimeout(100);
    await open('httpLink').gate.open.mutate({ key });
    return both;
  },
  async keepalive({ t, target }) {
    const keepAlive = { enabled: true, intervalMs: 100, pongTimeoutMs: 3000 };
    const counted = countSockets(t, target, { keepAlive });
    await counted.client.echo.query(1);
    await setTimeout(3500);
    return [await settle(counted.client.echo.query(2)), counted.opened];
  },
};

/** These disturb every socket of the server. */
const alone = {
  async 'a request to reconnect'({ t, open, link }) {
    const listeners = [open(link), open(link)].map(({ sub }) => {
      const resolvers = [];
      const events = upTo(2).map(() => new Promise((resolve) => resolvers.push(resolve)));
      const onData = (value) => resolvers.shift()?.(value);
      t.after(sub.hold.subscribe({ key: randomUUID() }, { onData }).unsubscribe);
      return events;
    });
    await Promise.all(listeners.map(([first]) => first));
    await open('httpLink').control.reconnect.mutate();
    return Promise.all(listeners.map(([, second]) => second));
  },
};

const withLink = (link, ...groups) =>
  groups.flatMap(Object.entries).map(([name, scenario]) => ({
    name: `${link}: ${name}`,
    play(t, server) {
      const target = { ...server, isSocket: link === 'wsLink' };
      const open = (link, options) => connect(t, link, { ...target, ...options });
      return scenario({ t, link, target, open, client: open(link) });
    },
  }));

/** Each round holds lists that run side by side. */
export const ROUNDS = [
  [
    withLink('httpLink', calls, headers, unordered, uploads),
    withLink('httpBatchLink', calls, headers),
    withLink('httpBatchStreamLink', calls, headers, unordered, iterables),
    withLink('httpSubscriptionLink', subscriptions),
    withLink('wsLink', calls, unordered, subscriptions),
    withLink('wsLink', sockets),
  ],
  [withLink('wsLink', alone)],
];
