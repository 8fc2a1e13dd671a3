import { parts } from '../client/parts.mjs';

const sending = (change) => ({ message: (right, ...rest) => change(right(...rest)) });

export const sockets = {
  'same-id-for-all': { caught: 'together/later-call-finishes-first/ws', change: { nextId: () => 1 } },
  'ids-wrap-around': { caught: 'events/beside-calls/ws', change: { nextId: (right, client) => right(client) % 8 } },
  'everything-is-a-query': { caught: 'call/mutation/ws', change: sending((it) => ({ ...it, method: 'query' })) },
  'wrong-jsonrpc': { caught: 'call/query/ws', change: sending((it) => ({ ...it, jsonrpc: 2 })) },
  'null-position': {
    caught: 'call/subscription/ws',
    change: sending((it) => ({ ...it, params: { ...it.params, lastEventId: it.params.lastEventId ?? null } })),
  },
  'binary-messages': {
    caught: 'call/query/ws',
    change: { transmit: (_, socket, messages) => socket.send(Buffer.from(JSON.stringify(messages))) },
  },
  'answers-by-order': {
    caught: 'together/answered-in-another-order/ws',
    change: { callOf: (_, socket) => socket.calls.values().next().value },
  },
  'stray-goes-to-a-call': {
    caught: 'socket/stray/result/ws',
    change: { callOf: (right, socket, id) => right(socket, id) ?? socket.calls.values().next().value },
  },
  'closes-on-an-unknown-method': { caught: 'socket/stray/method/ws', change: { onRequest: (_, __, socket) => socket.close() } },
  'no-pong': { caught: 'socket/ping/during-a-call/ws', change: { onPing() {} } },
  'pong-as-json': { caught: 'socket/ping/during-a-subscription/ws', change: { onPing: (_, socket) => socket.send('"PONG"') } },
  'pong-only-on-the-first-socket': {
    caught: 'socket/ping/on-a-new-socket/ws',
    change: { onPing: (right, socket, client) => client.lastId === 1 && right(socket) },
  },
  'params-not-announced': { caught: 'connection-params/token/ws', change: { socketUrl: (_, open) => open.url } },
  'params-not-sent': { caught: 'connection-params/token/ws', change: { greeting: () => [] } },
  'params-only-once': {
    caught: 'connection-params/after-a-drop/ws',
    change: { greeting: (right, open, client) => (client.lastId ? [] : right(open)) },
  },
  'params-through-the-transformer': {
    caught: 'connection-params/token/ws',
    change: { greeting: (right, open) => right({ connectionParams: parts.serialize(open.connectionParams, open) }) },
  },
  'ignores-stopped': { caught: 'events/count/three/ws', change: { onStopped() {} } },
  'sends-no-stop': { caught: 'stop/unsubscribe/ws', change: { stop() {} } },
  'stop-with-a-string-id': { caught: 'stop/unsubscribe/ws', change: { stopMessage: (right, id) => right(String(id)) } },
  'stops-the-first-subscription': { caught: 'stop/spares-the-others/ws', change: { stopMessage: (right) => right(1) } },
  'abort-sends-no-stop': { caught: 'stop/abort/ws', change: { onAbort() {} } },
  'delivers-after-stop': {
    caught: 'stop/late-event/ws',
    change: { forget: (right, socket, id, isByCaller) => isByCaller || right(socket, id) },
  },
  'resumes-what-has-ended': { caught: 'resume/only-what-is-live/ws', change: { forget() {} } },
  'never-subscribes-again': {
    caught: 'resume/untracked/cut/ws',
    change: { onLost: (right, client, call) => call.type === 'subscription' || right(client, call) },
  },
  'no-resume-after-a-clean-close': {
    caught: 'resume/untracked/close/ws',
    change: { onLost: (right, client, call, code) => (code === 1000 ? call.finish() : right(client, call)) },
  },
  'no-resume-after-a-restart': {
    caught: 'resume/close-code/1012/ws',
    change: { onLost: (right, client, call, code) => (code === 1012 ? call.fail(new Error('closed')) : right(client, call)) },
  },
  'resumes-five-times': {
    caught: 'resume/again-and-again/ws',
    change: { onLost: (right, client, call) => (client.lastId > 5 ? call.fail(new Error('closed')) : right(client, call)) },
  },
  'position-from-the-data': {
    caught: 'resume/event-that-looks-tracked/ws',
    change: { onEvent: (right, call, it, open) => right(call, { result: { id: it.result.data?.id, ...it.result } }, open) },
  },
  'reuses-an-id-too-soon': {
    caught: 'stop/late-confirmation/ws',
    change: { nextId: (_, client, socket) => (client.lastId++ < 2 ? client.lastId : socket.calls.has(1) ? client.lastId : 1) },
  },
  'subscribes-twice-after-a-drop': {
    caught: 'resume/untracked/cut/ws',
    change: { onLost: (right, client, call) => [call, { ...call }].forEach((it) => right(client, it)) },
  },
  'socket-forgets-the-position': { caught: 'resume/tracked/cut/ws', change: { advance() {} } },
  'calls-hang-after-a-drop': {
    caught: 'drop/before-the-answer/ws',
    change: { onLost: (right, client, call) => call.type === 'subscription' && right(client, call) },
  },
  'sends-a-mutation-again': { caught: 'once/dropped/cut/ws', change: { onLost: (_, client, call) => client.enqueue(call) } },
  'fails-a-mutation-and-sends-it-again': {
    caught: 'once/dropped/close/ws',
    change: { onLost: (right, client, call) => (right(client, call), client.enqueue(call)) },
  },
  'ignores-the-notice': { caught: 'notice/subscription-moves/ws', change: { onRequest() {} } },
  'notice-ends-pending-calls': {
    caught: 'notice/pending-mutation-finishes/ws',
    change: { onRequest: (_, __, socket) => socket.close() },
  },
  'notice-moves-a-mutation': {
    caught: 'notice/mutation-beside-a-subscription/ws',
    change: { onMoved: (_, client, call) => (client.withdraw(call), client.enqueue(call)) },
  },
  'notice-leaves-the-old-subscription': {
    caught: 'notice/subscription-moves/ws',
    change: { onMoved: (_, client, call) => client.enqueue(call) },
  },
  'socket-no-back-off': { caught: 'back-off/socket/handshake/ws', change: { pauseMs: () => 0 } },
  'back-off-starts-over-at-each-open': {
    caught: 'back-off/socket/error/ws',
    change: { pauseMs: (right, attempt, socket) => right(socket.calls.size ? 0 : attempt) },
  },
  'close-leaves-the-socket': { caught: 'close/socket/ws', change: { dispose() {} } },
  'reconnects-after-close': {
    caught: 'close/with-a-subscription/ws',
    change: { dispose: (_, client) => client.sockets.forEach((socket) => socket.close()) },
  },
  'crashes-on-an-unknown-id': {
    caught: 'socket/stray/error/ws',
    change: { callOf: (right, socket, id) => right(socket, id) ?? process.exit(1) },
  },
};
