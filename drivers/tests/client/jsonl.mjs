import { parts } from './parts.mjs';

/** What has come for one chunk. */
class Queue {
  lines = [];
  push(line) {
    this.lines.push(line);
    this.wake?.();
  }
  async next() {
    while (!this.lines.length) await new Promise((resolve) => (this.wake = resolve));
    const line = this.lines.shift();
    if (line instanceof Error) throw line;
    return line;
  }
}

Object.assign(parts, {
  async *lines(response) {
    let rest = '';
    for await (const text of parts.texts(response)) {
      const lines = (rest + text).split('\n');
      rest = lines.pop();
      yield* lines;
    }
  },
  chunkOf: ([chunk]) => chunk,
  endChunk: (queue, error) => queue.push(error),
  async *iterate(queue, decode) {
    for (;;) {
      const [, status, value] = await queue.next();
      if (status === 0) return;
      if (status === 2) throw parts.serverError(value);
      yield decode(value);
    }
  },
  async promise(queue, decode) {
    const [, status, value] = await queue.next();
    if (status === 1) throw parts.serverError(value);
    return decode(value);
  },
  async readStream(response, calls, open) {
    const queues = new Map();
    let ended;
    function queueOf(chunk) {
      if (!queues.has(chunk)) queues.set(chunk, new Queue());
      if (ended) parts.endChunk(queues.get(chunk), ended);
      return queues.get(chunk);
    }
    function decode([[value], ...slots]) {
      for (const [key, kind, chunk] of slots) {
        const later = (kind === 0 ? parts.promise : parts.iterate)(queueOf(chunk), decode);
        later.catch?.(() => {});
        if (key === null) return later;
        value[key] = later;
      }
      return value;
    }
    async function output(encoded) {
      const envelope = await decode(encoded);
      if (envelope.error) throw parts.serverError(envelope.error);
      return (await envelope.result).data;
    }
    let head;
    try {
      for await (const text of parts.lines(response)) {
        const line = parts.deserialize(parts.parse(text), open);
        if (head) queueOf(parts.chunkOf(line)).push(line);
        else calls.forEach((call, at) => output((head = line)[at]).then(call.resolve, call.reject));
      }
      if (!head) throw new Error('the stream has no head');
    } catch (error) {
      if (!head) throw error;
    }
    ended = new Error('the stream ended');
    queues.forEach((queue) => parts.endChunk(queue, ended));
  },
});
