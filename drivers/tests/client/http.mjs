import { request } from 'node:http';
import { parts } from './parts.mjs';

Object.assign(parts, {
  escape: (text) => encodeURIComponent(text),
  paths: (calls) => calls.map((call) => encodeURI(call.path)).join(','),
  url(base, paths, params) {
    const [start, query] = base.split('?');
    const pairs = Object.entries(params).filter(([, value]) => value !== undefined);
    const search = [query, ...pairs.map(([key, value]) => `${key}=${parts.escape(value)}`)].filter(Boolean);
    return `${start.replace(/\/$/, '')}/${paths}?${search.join('&')}`;
  },
  method: (type) => (type === 'mutation' ? 'POST' : 'GET'),
  isBatch: (open) => open.link !== 'http',
  batchInputs: (inputs) => ({ ...inputs }),
  headers: (open, method) => ({
    ...(method === 'POST' && { 'content-type': 'application/json' }),
    ...(open.link === 'jsonl' && { 'trpc-accept': 'application/jsonl' }),
    ...open.headers,
  }),
  /** The calls of one tick, by request. */
  groups: (calls, open) =>
    open.link === 'http'
      ? calls.map((call) => [call])
      : ['query', 'mutation'].map((type) => calls.filter((call) => call.type === type)).filter((it) => it.length),
  fetch: (url, { body, ...options }) =>
    new Promise((resolve, reject) => request(url, { ...options, agent: false }, resolve).on('error', reject).end(body)),
  async *texts(response) {
    const decoder = new TextDecoder();
    for await (const bytes of response) yield decoder.decode(bytes, { stream: true });
  },
  async body(response) {
    let text = '';
    for await (const piece of parts.texts(response)) text += piece;
    return parts.parse(text);
  },
  /** An envelope for each call. */
  envelopes: (body, calls, open) =>
    calls.map((_, at) => (parts.isBatch(open, calls) && !body.error ? body[at] : body)),
  async read(response, calls, open) {
    const envelopes = parts.envelopes(await parts.body(response), calls, open);
    calls.forEach((call, at) => call.resolve((async () => parts.unwrap(envelopes[at], open))()));
  },
  failAll: (calls, error) => calls.forEach((call) => call.reject(error)),
  isUnwanted: (calls) => calls.every((call) => call.signal.aborted),
  async exchange(calls, open) {
    const [method, isBatch] = [parts.method(calls[0].type), parts.isBatch(open, calls)];
    const inputs = calls.map((call) => parts.serialize(call.input, open));
    const text = parts.stringify(isBatch ? parts.batchInputs(inputs, open, calls) : inputs[0]);
    const params = { batch: isBatch ? '1' : undefined, input: method === 'GET' ? text : undefined };
    const controller = new AbortController();
    calls.forEach((call) => parts.onAbort(call.signal, () => parts.isUnwanted(calls) && controller.abort()));
    const response = await parts.fetch(parts.url(open.url, parts.paths(calls), params), {
      method,
      headers: parts.headers(open, method),
      body: method === 'GET' ? undefined : text,
      signal: controller.signal,
    });
    const isStream = open.link === 'jsonl' && response.statusCode === 200;
    await (isStream ? parts.readStream : parts.read)(response, calls, open);
  },
});

export function httpClient(open) {
  let queued = [];
  function flush() {
    const wanted = queued.filter((call) => !call.signal.aborted);
    queued = [];
    for (const calls of parts.groups(wanted, open)) {
      parts.exchange(calls, open).catch((error) => parts.failAll(calls, error));
    }
  }
  const call = (type, path, input, { signal }) =>
    new Promise((resolve, reject) => {
      parts.onAbort(signal, () => reject(new Error('aborted')));
      if (queued.push({ type, path, input, signal, resolve, reject }) === 1) queueMicrotask(flush);
    });
  return { call, close() {} };
}
