import { WebSocket } from 'ws';
import { parts } from './parts.mjs';

Object.assign(parts, {
  socketUrl: ({ url, connectionParams }) =>
    connectionParams ? `${url}${url.includes('?') ? '&' : '?'}connectionParams=1` : url,
  greeting: ({ connectionParams: data }) => (data ? [{ method: 'connectionParams', data }] : []),
  nextId: (client) => ++client.lastId,
  message: (id, { type, path, input, position }, open) => ({
    id,
    method: type,
    params: { path, input: parts.serialize(input, open), lastEventId: position },
  }),
  stopMessage: (id) => ({ id, method: 'subscription.stop' }),
  transmit: (socket, messages) => messages.forEach((message) => socket.send(parts.stringify(message))),
  onPing: (socket) => socket.send('PONG'),
  callOf: (socket, id) => socket.calls.get(id),
  forget: (socket, id) => socket.calls.delete(id),
  onRequest: (client, socket, method) => method === 'reconnect' && client.move(socket),
  onStopped: (call) => call.finish(),
  onEvent(call, message, open) {
    call.observer.onData(parts.unwrap(message, open));
    call.position = parts.advance(call.position, message.result.id);
  },
  /** What becomes of a call whose socket is gone. */
  onLost: (client, call) => (call.type === 'subscription' ? client.enqueue(call) : call.fail(new Error('closed'))),
  onMoved(client, call) {
    if (call.type !== 'subscription') return;
    client.withdraw(call);
    client.enqueue(call);
  },
  dispose(client) {
    client.queued = [];
    client.isClosed = true;
    client.sockets.forEach((socket) => socket.close());
  },
  onOpened() {},
});

class SocketClient {
  lastId = 0;
  failures = 0;
  queued = [];
  sockets = new Set();

  constructor(open) {
    this.open = open;
    parts.onOpened(this);
  }

  enqueue(call) {
    if (this.isClosed) return;
    this.queued.push(call);
    queueMicrotask(() => this.flush());
  }

  flush() {
    if (!this.queued.length || this.isPausing) return;
    const socket = (this.current ??= this.connect());
    if (socket.readyState !== WebSocket.OPEN) return;
    const messages = this.queued.splice(0).map((call) => {
      Object.assign(call, { socket, id: parts.nextId(this, socket) });
      socket.calls.set(call.id, call);
      return parts.message(call.id, call, this.open);
    });
    parts.transmit(socket, messages);
  }

  connect() {
    const socket = Object.assign(new WebSocket(parts.socketUrl(this.open)), { calls: new Map() });
    this.sockets.add(socket);
    socket.on('open', () => {
      parts.greeting(this.open, this).forEach((message) => socket.send(JSON.stringify(message)));
      this.flush();
    });
    socket.on('message', (data) => this.receive(socket, String(data)));
    socket.on('error', () => {});
    socket.on('close', (code) => {
      this.sockets.delete(socket);
      if (socket === this.current) {
        [this.current, this.isPausing] = [undefined, true];
        setTimeout(() => ((this.isPausing = false), this.flush()), parts.pauseMs(this.failures++, socket));
      }
      socket.calls.forEach((call) => parts.onLost(this, call, code));
    });
    return socket;
  }

  receive(socket, text) {
    if (text === 'PING') return parts.onPing(socket, this);
    if (text === 'PONG') return;
    const message = parts.parse(text);
    if (message.method) return parts.onRequest(this, socket, message.method);
    const call = parts.callOf(socket, message.id);
    if (!call) return;
    this.failures = 0;
    const type = message.result?.type;
    if (call.type !== 'subscription' || message.error || type === 'stopped') parts.forget(socket, call.id);
    try {
      if (call.type !== 'subscription') call.finish(parts.unwrap(message, this.open));
      else if (type === 'stopped') parts.onStopped(call);
      else if (type !== 'started') parts.onEvent(call, message, this.open);
    } catch (error) {
      call.fail(error);
    }
  }

  move(socket) {
    if (socket === this.current) this.current = undefined;
    [...socket.calls.values()].forEach((call) => parts.onMoved(this, call));
  }

  withdraw(call) {
    this.queued = this.queued.filter((other) => other !== call);
    if (!call.socket?.calls.has(call.id)) return;
    parts.forget(call.socket, call.id, true);
    const isOpen = call.socket.readyState === WebSocket.OPEN;
    if (call.type === 'subscription' && isOpen) parts.stop(call.socket, call.id);
  }
}

parts.stop = (socket, id) => parts.transmit(socket, [parts.stopMessage(id)]);

export function socketClient(open) {
  const client = new SocketClient(open);
  return {
    call: (type, path, input, { signal }) =>
      new Promise((finish, fail) => {
        const call = { type, path, input, finish, fail };
        parts.onAbort(signal, () => (client.withdraw(call), fail(new Error('aborted'))));
        client.enqueue(call);
      }),
    subscribe(path, input, observer) {
      const call = { type: 'subscription', path, input, observer, finish: observer.onComplete, fail: observer.onError };
      client.enqueue(call);
      return () => client.withdraw(call);
    },
    close: () => parts.dispose(client),
  };
}
