// The driver protocol, for any client that has the methods of tRPC's untyped client.
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

/** @typedef {{ link: string, url: string, transformer?: string, headers?: object, connectionParams?: any }} Open */
/** @typedef {{ client: any, close: () => unknown }} Opened */

/** @type {(line: object) => void} */
const write = (line) => void process.stdout.write(`${JSON.stringify(line)}\n`);
/** @type {(object: object, change: (member: any) => any) => object} */
const mapMembers = (object, change) => Object.fromEntries(Object.entries(object).map(([key, it]) => [key, change(it)]));

/** @type {Record<string, (content: any) => unknown>} */
const fromTag = {
  $date: (text) => new Date(text),
  $bigint: BigInt,
  $number: Number,
  $undefined: () => undefined,
  $set: (items) => new Set(untag(items)),
  $map: (entries) => new Map(untag(entries)),
  $regexp: (text) => new RegExp(text.slice(1, text.lastIndexOf('/')), text.slice(text.lastIndexOf('/') + 1)),
  $url: (text) => new URL(text),
};

/** @type {(value: any) => any} */
function untag(value) {
  if (value === null || typeof value !== 'object') return value;
  if (Array.isArray(value)) return value.map(untag);
  const [key] = Object.keys(value);
  return Object.hasOwn(fromTag, key) ? fromTag[key](value[key]) : mapMembers(value, untag);
}

let children = 0;

/** Also starts to report each promise and iterable. @type {(value: any, pauseMs?: number) => any} */
function tag(value, pauseMs) {
  if (value === undefined) return { $undefined: true };
  if (typeof value === 'bigint') return { $bigint: String(value) };
  if (typeof value === 'number' && !Number.isFinite(value)) return { $number: String(value) };
  if (value === null || typeof value !== 'object') return value;
  if (value instanceof Date) return { $date: value.toISOString() };
  if (value instanceof Set) return { $set: tag([...value]) };
  if (value instanceof Map) return { $map: tag([...value]) };
  if (value instanceof RegExp) return { $regexp: String(value) };
  if (value instanceof URL) return { $url: value.href };
  if (value instanceof Promise || Symbol.asyncIterator in value) {
    const id = `child-${++children}`;
    report(id, value instanceof Promise ? [value] : value, pauseMs);
    return { $async: id };
  }
  return Array.isArray(value) ? value.map((it) => tag(it, pauseMs)) : mapMembers(value, (it) => tag(it, pauseMs));
}

/** @type {(id: string, value: unknown, pauseMs?: number) => void} */
const writeValue = (id, value, pauseMs) => write(value === undefined ? { id } : { id, value: tag(value, pauseMs) });
/** @type {(id: string, error: any) => void} */
const writeError = (id, { message, shape }) =>
  write({ id, error: { message, code: shape?.code, data: shape?.data && tag(shape.data) } });

/** @type {(id: string, values: AsyncIterable<unknown> | Promise<unknown>[], pauseMs?: number) => Promise<void>} */
async function report(id, values, pauseMs) {
  try {
    for await (const value of values) {
      writeValue(id, value, pauseMs);
      if (pauseMs) await sleep(pauseMs);
    }
    write({ id, end: true });
  } catch (error) {
    writeError(id, error ?? {});
  }
}

/** Obeys standard input until it ends. @type {(hello: object, open: (order: Open) => Opened) => Promise<never>} */
export async function serve(hello, open) {
  const [clients, aborts, subscriptions] = [new Map(), new Map(), new Map()];
  write({ hello: 1, ...hello });
  for await (const line of createInterface({ input: process.stdin })) {
    const order = JSON.parse(line);
    if (order.op === 'open') clients.set(order.client, open(order));
    if (order.op === 'close') clients.get(order.client).close();
    if (order.op === 'abort') aborts.get(order.id).abort();
    if (order.op === 'stop') subscriptions.get(order.id).unsubscribe();
    for (const { id, type, path, input } of order.op === 'start' ? order.calls : []) {
      const { signal } = aborts.set(id, new AbortController()).get(id);
      const started = clients.get(order.client).client[type](path, untag(input), {
        signal,
        onData: (/** @type {unknown} */ value) => writeValue(id, value),
        onError: (/** @type {unknown} */ error) => writeError(id, error),
        onComplete: () => write({ id, end: true }),
      });
      if (type === 'subscription') subscriptions.set(id, started);
      else report(id, [started], order.pauseMs);
    }
  }
  process.exit(0);
}
