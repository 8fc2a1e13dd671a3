// The official client on each of its links.
import * as trpc from '@trpc/client';
import { EventSource } from 'eventsource';
import WebSocket from 'ws';

/** A client on the named link, closed when the test `t` ends. */
export function connect(t, link, { url, transformer, headers, connectionParams, Socket }) {
  const options = { url, transformer, headers, connectionParams };
  if (link === 'httpSubscriptionLink') options.EventSource = EventSource;
  if (link === 'wsLink') {
    options.client = trpc.createWSClient({
      url: url.replace(/^http/, 'ws'),
      connectionParams,
      WebSocket: Socket ?? WebSocket,
    });
    t.after(() => options.client.close());
  }
  return trpc.createTRPCClient({ links: [trpc[link](options)] });
}

/** Subscribes, and resolves with every value and the error, if any, once the stream is over. */
export function collect(t, procedure, input, onValue = () => {}) {
  return new Promise((resolve) => {
    const values = [];
    const subscription = procedure.subscribe(input, {
      onData(value) {
        values.push(value);
        onValue(values);
      },
      onError: (error) => resolve({ values, error }),
      onComplete: () => resolve({ values }),
    });
    t.after(() => subscription.unsubscribe());
  });
}

/** Whether `error` is what the client makes of a server's error with this key and status. */
export function isError(error, code, httpStatus) {
  return (
    error instanceof trpc.TRPCClientError &&
    error.data?.code === code &&
    error.data.httpStatus === httpStatus
  );
}

export const upTo = (to) => Array.from({ length: to }, (_, index) => index + 1);

const JSON_VALUES = [null, false, 0, '', 1.5, 'a&b=c,d%+\n\u2028é😀', [], { a: [1, { b: null }] }];
const SUPERJSON_VALUES = [
  new Date('2024-02-29T12:00:00.123Z'),
  2n ** 80n,
  new Map([[1, new Date(0)]]),
  new Set(['a', 2n]),
  { absent: undefined, list: [undefined, NaN, -0], 'dotted.key': new Date(1) },
];

/** Values that must survive a round trip with this transformer. */
export const samples = (transformer) => [...JSON_VALUES, ...(transformer ? SUPERJSON_VALUES : [])];
