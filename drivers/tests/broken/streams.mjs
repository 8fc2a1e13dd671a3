import { parts } from '../client/parts.mjs';

/** Puts a generator behind the right one. */
const behind = (change) => (right, ...rest) => change(right(...rest));
const observing = (change) => ({ observer: (_, observer) => ({ ...observer, ...change(observer) }) });
const requesting = (change) => ({ streamRequest: (right, ...rest) => change(right(...rest), ...rest) });
let halfSeen, isAfterPing;

export const streams = {
  'decodes-each-piece': {
    caught: 'split/every-byte/jsonl',
    change: {
      async *texts(_, response) {
        for await (const bytes of response) yield String(bytes);
      },
    },
  },
  'reads-one-piece': {
    caught: 'output/text/large/http',
    change: { body: async (_, response) => JSON.parse((await parts.texts(response).next()).value) },
  },
  'a-piece-is-whole-lines': {
    caught: 'split/every-seventh-byte/sse',
    change: {
      async *lines(_, response) {
        for await (const text of parts.texts(response)) yield* text.replace(/\n$/, '').split('\n');
      },
    },
  },
  'splits-at-unicode-line-ends': {
    caught: 'output/text/unicode/jsonl',
    change: {
      lines: behind(async function* (lines) {
        for await (const line of lines) yield* line.split('\u2028');
      }),
    },
  },
  'waits-for-the-whole-stream': {
    caught: 'jsonl/fast-call-does-not-wait/jsonl',
    change: {
      lines: behind(async function* (lines) {
        const all = [];
        for await (const line of lines) all.push(line);
        yield* all;
      }),
    },
  },
  'asks-for-no-stream': { caught: 'call/query/jsonl', change: { headers: (right, open, method) => right({ ...open, link: 'batch' }, method) } },
  'chokes-on-pings': {
    caught: 'spelling/pings/jsonl',
    change: { parse: (right, text) => right(text.startsWith(' ') ? '' : text) },
  },
  'chunks-by-arrival': {
    caught: 'together/answered-in-another-order/jsonl',
    change: { chunkOf: (right, line) => ({ 0: 2, 2: 0 })[right(line)] ?? right(line) },
  },
  'slow-reader-loses-values': {
    caught: 'async/slow-reader/whole-stream/jsonl',
    change: { endChunk: (right, queue, error) => (queue.lines.splice(5), right(queue, error)) },
  },
  'hangs-on-a-cut-stream': { caught: 'drop/answered-call-stands/cut/jsonl', change: { endChunk() {} } },
  'cut-iterable-looks-complete': {
    caught: 'drop/async-values/close/jsonl',
    change: {
      iterate: behind(async function* (values) {
        try {
          yield* values;
        } catch (error) {
          if (error.shape) throw error;
        }
      }),
    },
  },
  'iterable-ends-at-a-falsy-value': {
    caught: 'async/iterable/falsy-and-equal-values/jsonl',
    change: {
      iterate: behind(async function* (values) {
        for await (const value of values) {
          if (!value) return;
          yield value;
        }
      }),
    },
  },
  'delivers-the-return-value': {
    caught: 'async/iterable/returns-a-value/jsonl',
    change: {
      async *iterate(_, queue, decode) {
        for (let status = 1, value; status === 1; ) {
          [, status, value] = await queue.next();
          if (value[0].length) yield decode(value);
        }
      },
    },
  },
  'nested-slots-stay-zero': {
    caught: 'async/nested/jsonl',
    change: { iterate: (right, queue) => right(queue, ([[value]]) => value) },
  },
  'rejected-promise-resolves': {
    caught: 'async/promise/settles/jsonl',
    change: { promise: (right, ...rest) => right(...rest).catch(() => undefined) },
  },

  'sse-needs-a-space': { caught: 'sse/format/no-space/sse', change: { field: (right, line) => (/^\w+:\S/.test(line) ? ['other'] : right(line)) } },
  'sse-splits-at-every-colon': { caught: 'sse/format/pings/sse', change: { field: (_, line) => line.split(/: ?/) } },
  'sse-keeps-cr': { caught: 'sse/format/crlf/sse', change: { withoutCr: (_, line) => line } },
  'sse-keeps-the-last-data-line': { caught: 'spelling/indented/sse', change: { joinData: (_, lines) => lines.at(-1) } },
  'sse-delivers-unknown-events': { caught: 'sse/ignored/unknown-event/sse', change: { isValue: () => true } },
  'sse-loses-the-id': { caught: 'events/tracked/sse', change: { tracked: (_, __, data) => data } },
  'sse-ignores-return': { caught: 'events/count/three/sse', change: { endsStream: () => false } },
  'sse-retries-every-error': { caught: 'events/error-after-events/UNAUTHORIZED/sse', change: { isFinal: () => false } },
  'sse-takes-any-reply': { caught: 'broken/stream/unauthorized/sse', change: { isStream: () => true } },
  'sse-cut-looks-complete': { caught: 'drop/subscription-without-reconnect/close/sse', change: { afterStreamEnd: () => true } },
  'sse-stays-open-after-stop': { caught: 'stop/unsubscribe/sse', change: { release() {} } },
  'sse-forgets-the-position': { caught: 'resume/tracked/cut/sse', change: { streamRequest: (right, open, input) => right(open, input) } },
  'sse-resume-loses-the-input': {
    caught: 'resume/tracked/close/sse',
    change: requesting((request, _, __, position) => (position ? { ...request, params: {} } : request)),
  },
  'sse-loses-connection-params': {
    caught: 'connection-params/token/sse',
    change: requesting((request) => ({ ...request, params: { input: request.params.input } })),
  },
  'sse-delivers-half-an-event': {
    caught: 'resume/half-an-event/before-the-blank-line/sse',
    change: {
      lines: behind(async function* (lines) {
        yield* lines;
        yield '';
      }),
    },
  },
  'sse-takes-the-id-of-half-an-event': {
    caught: 'resume/half-an-event/before-the-blank-line/sse',
    change: {
      setField: (right, event, name, value) => right(event, name, name === 'id' ? (halfSeen = value) : value),
      streamRequest: (right, open, input, position) => right(open, input, position && halfSeen),
    },
  },
  'sse-ping-erases-the-position': {
    caught: 'resume/after-a-ping/sse',
    change: {
      isValue: (right, event) => ((isAfterPing = event.event === 'ping'), right(event)),
      streamRequest: (right, open, input, position) => right(open, input, isAfterPing ? undefined : position),
    },
  },
  'sse-no-back-off': { caught: 'back-off/stream/close/sse', change: { pauseMs: () => 0 } },

  'keeps-the-first-position': { caught: 'resume/again-and-again/ws', change: { advance: (_, position, id) => position ?? id } },
  'keeps-the-highest-position': {
    caught: 'resume/tracked/cut/sse',
    change: { advance: (_, position, id) => (Number(position) > Number(id) ? position : id) },
  },
  'position-as-a-number': { caught: 'resume/odd-id/leading-zeros/ws', change: { advance: (_, __, id) => String(Number(id)) } },
  'doubles-events': { caught: 'events/count/three/ws', change: observing((it) => ({ onData: (value) => [value, value].forEach(it.onData) })) },
  'drops-repeated-events': {
    caught: 'events/equal-values/sse',
    change: observing((it) => ({ onData: (value) => value === it.last || it.onData((it.last = value)) })),
  },
  'drops-events-past-256': {
    caught: 'events/count/many/ws',
    change: observing((it) => ({ onData: (value) => (it.count = (it.count ?? 0) + 1) > 256 || it.onData(value) })),
  },
  'error-looks-complete': { caught: 'events/error-after-events/CONFLICT/ws', change: observing((it) => ({ onError: it.onComplete })) },
};
