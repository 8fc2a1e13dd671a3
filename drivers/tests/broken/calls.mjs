import { parts } from '../client/parts.mjs';

const never = () => new Promise(() => {});
const replacing = (replacer) => ({ stringify: (_, value) => JSON.stringify(value, replacer) });
const reviving = (reviver) => ({ parse: (_, text) => JSON.parse(text, reviver) });
const shaping = (change) => ({ serverError: (right, shape) => right(change(shape)) });
const retrying = (isWorthIt) => ({
  call: (_, start) => start().catch((error) => (isWorthIt(error) ? start() : Promise.reject(error))),
});
const without = (name) => ({
  headers: (right, ...rest) => Object.fromEntries(Object.entries(right(...rest)).filter(([key]) => key !== name)),
});
const remembered = new Map();

/** Shares the outcome of calls that look alike. */
const sharing = (sharedType) => ({
  call(_, start, { type, path, input, open }) {
    const key = JSON.stringify([open.url, path, input]);
    if (type !== sharedType || !remembered.has(key)) remembered.set(key, start());
    return remembered.get(key);
  },
});

export const calls = {
  'query-as-post': { caught: 'call/query/http', change: { method: () => 'POST' } },
  'mutation-as-get': { caught: 'call/mutation/http', change: { method: () => 'GET' } },
  'no-content-type': { caught: 'call/mutation/batch', change: without('content-type') },
  'content-type-only-with-a-body': {
    caught: 'input/none/mutation/http',
    change: { fetch: (right, url, options) => right(url, options.body ? options : { ...options, headers: {} }) },
  },
  'loses-headers': { caught: 'headers/every-call/http', change: without('authorization') },
  'headers-only-on-queries': {
    caught: 'headers/every-call/batch',
    change: { headers: (right, open, method) => right(method === 'GET' ? open : { link: open.link }, method) },
  },
  'loses-the-base-path': {
    caught: 'call/query/batch',
    change: { url: (right, base, ...rest) => right(new URL(base).origin, ...rest) },
  },
  'dots-become-slashes': { caught: 'path/nested/http', change: { paths: (right, all) => right(all).replaceAll('.', '/') } },
  'lower-case-path': { caught: 'path/case-and-signs/http', change: { paths: (right, all) => right(all).toLowerCase() } },
  'escapes-as-a-whole-url': { caught: 'input/text/url-characters/http', change: { escape: (_, text) => encodeURI(text) } },
  'plus-not-escaped': {
    caught: 'input/text/url-characters/batch',
    change: { escape: (right, text) => right(text).replaceAll('%2B', '+') },
  },
  'percent-not-escaped': {
    caught: 'input/text/percent/sse',
    change: { escape: (right, text) => right(text).replaceAll('%25', '%') },
  },
  'escapes-twice': { caught: 'call/query/http', change: { escape: (right, text) => right(right(text)) } },
  'length-in-characters': {
    caught: 'input/text-in-a-mutation/http',
    change: { fetch: (right, url, it) => right(url, { ...it, body: it.body && Buffer.from(it.body).subarray(0, it.body.length) }) },
  },
  'leaves-out-null-members': { caught: 'input/null-member/http', change: replacing((_, it) => it ?? undefined) },
  'leaves-out-falsy-input': {
    caught: 'input/value/zero/batch',
    change: { serialize: (right, input, open) => right(input || undefined, open) },
  },
  'null-for-no-input': { caught: 'input/none/query/http', change: { serialize: (right, input, open) => right(input ?? null, open) } },
  'input-not-wrapped': { caught: 'call/query/ws', change: { serialize: (_, input) => input } },
  'input-without-meta': {
    caught: 'superjson/input/date/http',
    change: { serialize: (right, input, open) => ({ json: right(input, open).json }) },
  },
  'long-url-is-cut-short': { caught: 'input/very-long-query/http', change: { url: (right, ...rest) => right(...rest).slice(0, 8192) } },
  'batch-sorts-its-paths': { caught: 'together/paths/batch', change: { paths: (right, all) => right(all).split(',').sort().join(',') } },
  'batch-shares-one-meta': {
    caught: 'superjson/output/each-call/batch',
    change: {
      envelopes: (_, body) => body.map((it) => ({ result: { data: { json: it.result.data.json, meta: body[0].result.data.meta } } })),
    },
  },
  'batch-repeats-the-first-error': {
    caught: 'together/different-errors/batch',
    change: { envelopes: (_, body) => body.map((it) => (it.error ? body.find((other) => other.error) : it)) },
  },
  'batch-inputs-in-a-list': { caught: 'call/query/batch', change: { batchInputs: (_, inputs) => inputs } },
  'batch-closes-gaps': {
    caught: 'input/gaps/query/batch',
    change: { batchInputs: (right, inputs) => right(inputs.filter((it) => it !== undefined)) },
  },
  'batch-wrapped-as-a-whole': {
    caught: 'together/results/query/batch',
    change: { batchInputs: (_, __, open, all) => parts.serialize({ ...all.map((it) => it.input) }, open) },
  },
  'batch-mixes-types': { caught: 'together/queries-and-mutations/batch', change: { groups: (_, all) => [all] } },
  'batch-names-a-path-once': {
    caught: 'together/results/query/batch',
    change: { paths: (right, all) => [...new Set(right(all).split(','))].join(',') },
  },
  'batch-drops-calls-past-100': {
    caught: 'together/many-mutations/batch',
    change: { groups: (right, all, open) => right(all.slice(0, 100), open) },
  },
  'batch-reversed': { caught: 'together/results/query/batch', change: { envelopes: (right, ...rest) => right(...rest).reverse() } },
  'batch-sorted-as-text': {
    caught: 'together/twelve/query/batch',
    change: { envelopes: (_, body) => Object.keys(body).sort().map((at) => body[at]) },
  },
  'batch-wraps-around-at-50': {
    caught: 'together/fifty-two-with-an-error/batch',
    change: { envelopes: (_, body) => body.map((it, at) => body[at + 50] ?? it) },
  },
  'one-error-fails-the-batch': {
    caught: 'together/errors-among-results/batch',
    change: { envelopes: (right, body, ...rest) => right(body.find((it) => it.error) ?? body, ...rest) },
  },
  'whole-request-error-lost': { caught: 'error/whole-request/UNAUTHORIZED/batch', change: { envelopes: (_, body) => body } },
  'short-batch-is-padded': {
    caught: 'broken/list/too-short/batch',
    change: { envelopes: (_, body, all) => all.map((_, at) => body[at] ?? body[0]) },
  },
  'status-decides': {
    caught: 'error/code/NOT_FOUND/http',
    change: { body: (right, response) => (response.statusCode < 300 ? right(response) : Promise.reject(new Error('status'))) },
  },
  'refuses-207': {
    caught: 'together/errors-among-results/batch',
    change: { body: (right, response) => (response.statusCode === 207 ? Promise.reject(new Error('status')) : right(response)) },
  },
  'exact-content-type': {
    caught: 'spelling/charset/http',
    change: { body: (right, it) => (it.headers['content-type'] === 'application/json' ? right(it) : Promise.reject(new Error('type'))) },
  },
  'error-needs-a-stack': {
    caught: 'error/code/CONFLICT/http',
    change: shaping((shape) => (shape.data?.stack ? shape : null)),
  },
  'error-loses-its-data': { caught: 'error/code/CONFLICT/ws', change: shaping(({ code, message }) => ({ code, message })) },
  'error-keeps-only-known-data': {
    caught: 'error/shape/own-data/batch',
    change: shaping((shape) => ({ ...shape, data: { ...shape.data, fields: undefined } })),
  },
  'status-as-code': { caught: 'error/code/FORBIDDEN/jsonl', change: shaping((it) => ({ ...it, code: it.data.httpStatus })) },
  'unknown-code-is-replaced': {
    caught: 'error/shape/unknown-code/http',
    change: shaping((shape) => ({ ...shape, code: shape.code > 0 ? -32603 : shape.code })),
  },
  'error-not-unwrapped': { caught: 'error/code/CONFLICT/batch', change: { error: (_, wire) => parts.serverError(wire) } },
  'error-ignores-meta': {
    caught: 'error/annotated-data/http',
    change: { error: (_, wire) => parts.serverError(wire.json) },
  },
  'one-code-is-unknown': {
    caught: 'error/code/PRECONDITION_REQUIRED/http',
    change: shaping((shape) => (shape.code === -32028 ? null : shape)),
  },
  'invents-a-code': {
    caught: 'broken/reply/gateway-page/http',
    change: { failAll: (right, all) => right(all, parts.serverError({ code: -32603, message: 'failed' })) },
  },
  'foreign-json-is-success': {
    caught: 'broken/reply/empty-object/http',
    change: { unwrap: (right, envelope, open) => (envelope.error || envelope.result ? right(envelope, open) : undefined) },
  },
  'ignores-meta': { caught: 'superjson/output/date/batch', change: { deserialize: (_, data) => data.json } },
  'meta-only-at-the-top': {
    caught: 'superjson/output/deep/http',
    change: { deserialize: (right, data, open) => (Array.isArray(data.meta?.values) ? right(data, open) : data.json) },
  },
  'guesses-superjson': {
    caught: 'output/value/like-superjson/http',
    change: { deserialize: (right, data, open) => right(open.codec ? data : (data?.json ?? data), open) },
  },
  'guesses-dates': {
    caught: 'output/value/look-alike-strings/ws',
    change: reviving((_, it) => (/^\d{4}-\d\d-\d\dT/.test(it) ? new Date(it) : it)),
  },
  'short-floats': { caught: 'output/value/numbers/http', change: reviving((_, it) => (typeof it === 'number' ? Math.fround(it) : it)) },
  'null-for-no-output': { caught: 'output/none/mutation/http', change: { unwrap: (right, ...rest) => right(...rest) ?? null } },
  'falsy-output-is-lost': { caught: 'output/value/false/batch', change: { unwrap: (right, ...rest) => right(...rest) || undefined } },
  'caches-queries': { caught: 'call/same-query-again/http', change: sharing('query') },
  'merges-equal-mutations': { caught: 'once/equal-mutations-both-run/batch', change: sharing('mutation') },
  'retries-after-a-drop': { caught: 'once/dropped/cut/http', change: retrying((error) => error.code === 'ECONNRESET') },
  'retries-after-a-gateway': { caught: 'once/gateway/503/batch', change: retrying((error) => error instanceof SyntaxError) },
  'retries-after-a-500': { caught: 'error/code/INTERNAL_SERVER_ERROR/ws', change: retrying((error) => error.shape?.code === -32603) },
  'retries-after-a-401': { caught: 'once/error/UNAUTHORIZED/http', change: retrying((error) => error.shape?.code === -32001) },
  'retries-in-the-background': {
    caught: 'once/long-after-a-drop/http',
    change: { call: (_, start) => start().catch((error) => (setTimeout(() => start().catch(() => {}), 500), Promise.reject(error))) },
  },
  'hangs-after-a-drop': { caught: 'drop/before-the-answer/batch', change: { failAll() {} } },
  'hangs-on-a-cut-body': {
    caught: 'drop/within-the-body/http',
    change: { body: (right, response) => right(response).catch(never) },
  },
  'gives-up-after-half-a-second': {
    caught: 'split/late-answer/http',
    change: { call: (_, start) => Promise.race([start(), new Promise((_, reject) => setTimeout(reject, 500, new Error('slow')))]) },
  },
  'ignores-abort': { caught: 'abort/call/query/http', change: { onAbort() {} } },
  'abort-leaves-the-request': { caught: 'abort/call/mutation/http', change: { isUnwanted: () => false } },
  'abort-ends-the-batch': { caught: 'abort/spares-the-others/first/batch', change: { isUnwanted: () => true } },
};
