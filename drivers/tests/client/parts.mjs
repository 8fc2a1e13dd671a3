// A correct client, made of small parts. A broken or unusual client replaces some of them.
// Each file adds its parts here, and calls them only through this object.
export const parts = {
  serialize: (input, open) => (open.codec ? open.codec.serialize(input) : input),
  deserialize: (data, open) => (open.codec ? open.codec.deserialize(data) : data),
  stringify: (value) => JSON.stringify(value),
  parse: (text) => JSON.parse(text),
  serverError(shape) {
    if (typeof shape?.code !== 'number') return new Error('not a tRPC error');
    return Object.assign(new Error(shape.message), { shape });
  },
  error: (wire, open) => parts.serverError(parts.deserialize(wire, open)),
  /** The output of an envelope. */
  unwrap(envelope, open) {
    if (envelope.error) throw parts.error(envelope.error, open);
    return parts.deserialize(envelope.result.data, open);
  },
  onAbort: (signal, action) => signal.addEventListener('abort', action, { once: true }),
  /** A call or a subscription, as its caller sees it. */
  call: (start) => start(),
  observer: (observer) => observer,
  pauseMs: (attempt) => (attempt ? Math.min(50 * 2 ** attempt, 2000) : 0),
  /** The position of a subscription after an event. */
  advance: (position, id) => id || position,
};
