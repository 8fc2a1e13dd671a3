import { setTimeout as sleep } from 'node:timers/promises';
import { parts } from './parts.mjs';

class Final extends Error {}

Object.assign(parts, {
  field(line) {
    const [, name, value] = /^([^:]*):? ?(.*)$/s.exec(line);
    return [name, value];
  },
  joinData: (lines) => lines.join('\n'),
  withoutCr: (line) => line.replace(/\r$/, ''),
  async *events(response) {
    let event = { data: [] };
    for await (const line of parts.lines(response)) {
      const [name, value] = parts.field(parts.withoutCr(line));
      if (name === 'data') event.data.push(value);
      else if (name) parts.setField(event, name, value);
      else if (!parts.withoutCr(line)) {
        if (event.data.length) yield { ...event, data: parts.joinData(event.data) };
        event = { data: [] };
      }
    }
  },
  setField: (event, name, value) => (event[name] = value),
  isValue: (event) => (event.event ?? 'message') === 'message',
  isStream: (response) =>
    response.statusCode === 200 && response.headers['content-type'].startsWith('text/event-stream'),
  streamRequest: (open, input, position) => ({
    params: { input: parts.stringify(input), connectionParams: parts.stringify(open.connectionParams) },
    headers: { accept: 'text/event-stream', ...(position && { 'last-event-id': position }), ...open.headers },
  }),
  tracked: (id, data) => (id ? { id, data } : data),
  endsStream: (event) => event.event === 'return',
  isFinal: () => true,
  afterStreamEnd() {},
  release: (controller) => controller.abort(),
});

export function sseClient(open) {
  function subscribe(path, input, observer) {
    const controller = new AbortController();
    let [position, attempt, isLive] = [undefined, 0, true];
    async function connect() {
      const { params, headers } = parts.streamRequest(open, parts.serialize(input, open), position);
      const url = parts.url(open.url, parts.paths([{ path }]), params);
      const response = await parts.fetch(url, { method: 'GET', headers, signal: controller.signal });
      if (!parts.isStream(response)) throw new Final('no stream');
      for await (const event of parts.events(response)) {
        attempt = 0;
        try {
          if (event.event === 'connected') {
            response.setTimeout(JSON.parse(event.data).reconnectAfterInactivityMs ?? 0, () => response.destroy());
          } else if (parts.endsStream(event)) {
            return true;
          } else if (event.event === 'serialized-error') {
            const error = parts.error(parts.parse(event.data), open);
            if (parts.isFinal(error)) throw error;
          } else if (parts.isValue(event)) {
            observer.onData(parts.tracked(event.id, parts.deserialize(parts.parse(event.data), open)));
            position = parts.advance(position, event.id);
          }
        } catch (error) {
          throw Object.assign(new Final(error.message), { shape: error.shape });
        }
      }
    }
    (async () => {
      while (isLive) {
        const outcome = (await connect().catch((error) => error instanceof Final && error)) || parts.afterStreamEnd();
        if (outcome && isLive) return outcome === true ? observer.onComplete() : observer.onError(outcome);
        await sleep(parts.pauseMs(attempt++));
      }
    })();
    return () => {
      isLive = false;
      parts.release(controller);
    };
  }
  return { subscribe, close() {} };
}
