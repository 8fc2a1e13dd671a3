// The conformance router, for any 11.x release of @trpc/server. It imports only Node's own
// modules, so it can be copied into another project as it is.
import { createHash } from 'node:crypto';
import { once } from 'node:events';

/** @typedef {import('@trpc/server').TRPC_ERROR_CODE_KEY} ErrorKey */
/** @typedef {Record<string, string | undefined>} ConnectionParams */
/** @typedef {{ authorization: string | null, connectionParams: ConnectionParams | null }} Context */
/** @typedef {{ to: number, failWith?: ErrorKey }} CountInput */
/**
 * @typedef {object} ContextOptions What every adapter hands to `createContext`.
 * @property {{ headers: Headers | import('node:http').IncomingHttpHeaders }} req
 * @property {{ connectionParams?: ConnectionParams | null }} [info]
 */
/**
 * @typedef {object} RouterOptions
 * @property {import('@trpc/server').TRPCDataTransformer} [transformer]
 * @property {number} [keepaliveMs] Interval of the SSE and JSONL pings; none when absent.
 * @property {() => void} [reconnect] Sends the reconnect notification to every socket.
 */

const MAX_COUNT = 100_000;
const GATE_TIMEOUT_MS = 30_000;

// Listed here, not read from the release, so that a release that lacks a key shows it on the wire.
const ERROR_KEYS = `PARSE_ERROR BAD_REQUEST UNAUTHORIZED PAYMENT_REQUIRED FORBIDDEN NOT_FOUND
  METHOD_NOT_SUPPORTED TIMEOUT CONFLICT PRECONDITION_FAILED PAYLOAD_TOO_LARGE
  UNSUPPORTED_MEDIA_TYPE UNPROCESSABLE_CONTENT PRECONDITION_REQUIRED TOO_MANY_REQUESTS
  CLIENT_CLOSED_REQUEST INTERNAL_SERVER_ERROR NOT_IMPLEMENTED BAD_GATEWAY SERVICE_UNAVAILABLE
  GATEWAY_TIMEOUT`.split(/\s+/);

/** @type {(condition: boolean, message: string) => asserts condition} */
const demand = (condition, message) => {
  if (!condition) throw new Error(message);
};

/** @param {unknown} input */
function fields(input) {
  demand(
    typeof input === 'object' && input !== null && !Array.isArray(input),
    'expected an object',
  );
  return /** @type {Record<string, unknown>} */ (input);
}

/** @param {unknown} value */
function errorKey(value) {
  demand(typeof value === 'string' && ERROR_KEYS.includes(value), 'expected a tRPC error key');
  return /** @type {ErrorKey} */ (value);
}

/** @param {unknown} to */
function upperBound(to) {
  demand(
    typeof to === 'number' && Number.isInteger(to) && to >= 0 && to <= MAX_COUNT,
    `"to" must be a whole number from 0 to ${MAX_COUNT}`,
  );
  return to;
}

/** Validators. tRPC answers BAD_REQUEST when one throws on input, and a 500 on output. */
export const parse = {
  /** @type {(input: unknown) => unknown} */
  anything: (input) => input,
  /** @type {(value: unknown) => number} */
  number(value) {
    demand(typeof value === 'number', 'expected a number');
    return value;
  },
  /** @type {(input: unknown) => { a: number, b: number }} */
  operands: (input) => ({ a: parse.number(fields(input).a), b: parse.number(fields(input).b) }),
  /** @type {(input: unknown) => { code: ErrorKey, message: string }} */
  failure(input) {
    const { code, message = 'failed on purpose' } = fields(input);
    demand(typeof message === 'string', '"message" must be a string');
    return { code: errorKey(code), message };
  },
  /** @type {(input: unknown) => { key: string }} */
  keyed(input) {
    const { key } = fields(input);
    demand(typeof key === 'string', '"key" must be a string');
    return { key };
  },
  /** @type {(input: unknown) => CountInput} */
  count(input) {
    const { to, failWith } = fields(input);
    return {
      to: upperBound(to),
      failWith: failWith === undefined ? undefined : errorKey(failWith),
    };
  },
  /** @type {(input: unknown) => { to: number, lastEventId?: string | null }} */
  resumable(input) {
    const { to, lastEventId = null } = fields(input);
    demand(
      lastEventId === null || (typeof lastEventId === 'string' && /^[0-9]+$/.test(lastEventId)),
      '"lastEventId" must be a string of digits or null',
    );
    return { to: upperBound(to), lastEventId };
  },
  /** @type {(input: unknown) => FormData} */
  form(input) {
    demand(input instanceof FormData, 'expected form data');
    return input;
  },
  /** @type {(input: unknown) => AsyncIterable<Uint8Array>} */
  octets(input) {
    demand(input instanceof ReadableStream, 'expected an octet stream');
    return input;
  },
};

/** Counts by key. */
class Tally {
  /** @type {Map<string, number>} */
  #counts = new Map();

  /** @param {string} key */
  get(key) {
    return this.#counts.get(key) ?? 0;
  }

  /** @param {string} key @param {number} step */
  add(key, step) {
    const count = this.get(key) + step;
    if (count === 0) this.#counts.delete(key);
    else this.#counts.set(key, count);
    return count;
  }
}

/**
 * What does not depend on the release: state, the context, and the errors raised on purpose.
 * @param {new (error: { code: ErrorKey, message: string }) => Error} TRPCError
 */
export function createBehaviour(TRPCError) {
  /** @type {Map<string, Set<() => void> | 'open'>} */
  const gates = new Map();

  return {
    counters: new Tally(),
    held: new Tally(),

    /** @type {(key: string) => Promise<'open'>} */
    waitForGate: (key) =>
      new Promise((resolve, reject) => {
        const waiters = gates.get(key) ?? new Set();
        if (waiters === 'open') return resolve('open');
        const pass = () => {
          clearTimeout(timer);
          resolve('open');
        };
        const timer = setTimeout(() => {
          waiters.delete(pass);
          if (waiters.size === 0) gates.delete(key);
          reject(new TRPCError({ code: 'TIMEOUT', message: 'the gate was never opened' }));
        }, GATE_TIMEOUT_MS).unref();
        gates.set(key, waiters.add(pass));
      }),

    /** @type {(key: string) => null} */
    openGate(key) {
      const waiters = gates.get(key);
      gates.set(key, 'open');
      if (waiters !== 'open') waiters?.forEach((pass) => pass());
      return null;
    },

    /** @type {(input: CountInput) => AsyncGenerator<number, void>} */
    count: async function* ({ to, failWith }) {
      for (let n = 1; n <= to; n++) yield n;
      if (failWith) throw new TRPCError({ code: failWith, message: 'failed on purpose' });
    },

    /** @type {(options: ContextOptions) => Context} */
    createContext({ req: { headers }, info }) {
      const authorization =
        headers instanceof Headers ? headers.get('authorization') : (headers.authorization ?? null);
      const connectionParams = info?.connectionParams ?? null;
      if (authorization === 'Bearer deny' || connectionParams?.token === 'deny') {
        throw new TRPCError({ code: 'UNAUTHORIZED', message: 'denied on purpose' });
      }
      return { authorization, connectionParams };
    },
  };
}

/**
 * The queries and mutations that need nothing newer than release 10, by path.
 * @param {import('@trpc/server').TRPCRootObject<Context, object, object>['procedure']} procedure
 * @param {Pick<typeof import('@trpc/server'), 'TRPCError'>} trpc
 * @param {ReturnType<typeof createBehaviour>} behaviour
 * @param {RouterOptions} options
 */
export function createCalls(procedure, { TRPCError }, behaviour, { reconnect }) {
  const anything = procedure.input(parse.anything);
  const failure = procedure.input(parse.failure);
  const keyed = procedure.input(parse.keyed);
  /** @type {(call: { input: ReturnType<typeof parse.failure> }) => never} */
  const fail = ({ input }) => {
    throw new TRPCError(input);
  };

  return {
    echo: anything.query(({ input }) => input),
    nested: { deep: { echo: anything.query(({ input }) => input) } },
    add: procedure.input(parse.operands).query(({ input }) => input.a + input.b),
    fail: failure.query(fail),
    crash: procedure.query(() => {
      throw new Error('crashed on purpose');
    }),
    badOutput: procedure.output(parse.number).query(() => /** @type {never} */ ('not a number')),
    whoami: procedure.query(({ ctx }) => ({
      authorization: ctx.authorization,
      connectionParams: ctx.connectionParams,
    })),
    mutate: { echo: anything.mutation(({ input }) => input), fail: failure.mutation(fail) },
    counter: {
      add: keyed.mutation(({ input }) => behaviour.counters.add(input.key, 1)),
      get: keyed.query(({ input }) => behaviour.counters.get(input.key)),
    },
    gate: {
      wait: keyed.query(({ input }) => behaviour.waitForGate(input.key)),
      open: keyed.mutation(({ input }) => behaviour.openGate(input.key)),
    },
    sub: { active: keyed.query(({ input }) => behaviour.held.get(input.key)) },
    control: {
      reconnect: procedure.mutation(() => {
        reconnect?.();
        return null;
      }),
    },
  };
}

/**
 * Builds the router and its context factory.
 * @param {typeof import('@trpc/server')} trpc The module: `import * as trpc from '@trpc/server'`.
 * @param {RouterOptions} [options]
 */
export function createConformanceRouter(trpc, options = {}) {
  const { transformer, keepaliveMs } = options;
  const builder = /** @type {import('@trpc/server').TRPCBuilder<Context, object>} */ (
    trpc.initTRPC.context()
  );
  const { router, procedure } = builder.create({
    transformer,
    sse: { ping: { enabled: keepaliveMs !== undefined, intervalMs: keepaliveMs ?? 0 } },
    jsonl: { pingMs: keepaliveMs },
  });
  const behaviour = createBehaviour(trpc.TRPCError);
  const calls = createCalls(procedure, trpc, behaviour, options);

  const stream = {
    count: procedure.input(parse.count).query(({ input }) => behaviour.count(input)),
    deferred: procedure.input(parse.keyed).query(({ input }) => {
      const later = behaviour.waitForGate(input.key);
      // Outside a JSONL batch nothing awaits it, and an unhandled TIMEOUT would end the process.
      later.catch(() => {});
      return { now: 'now', later };
    }),
  };

  const upload = {
    form: procedure
      .input(parse.form)
      .mutation(({ input }) =>
        [...input].map(([name, value]) =>
          typeof value === 'string'
            ? { name, value }
            : { name, filename: value.name, size: value.size },
        ),
      ),
    bytes: procedure.input(parse.octets).mutation(async ({ input }) => {
      const hash = createHash('sha256');
      let size = 0;
      for await (const chunk of input) {
        hash.update(chunk);
        size += chunk.length;
      }
      return { size, sha256: hash.digest('hex') };
    }),
  };

  const sub = {
    ...calls.sub,
    echo: procedure.input(parse.anything).subscription(async function* ({ input }) {
      yield input ?? null;
    }),
    count: procedure.input(parse.count).subscription(({ input }) => behaviour.count(input)),
    tracked: procedure.input(parse.resumable).subscription(async function* ({ input }) {
      const first = Number(input.lastEventId ?? 0) + 1;
      for (let n = first; n <= input.to; n++) yield trpc.tracked(String(n), { n });
    }),
    mixed: procedure.subscription(async function* () {
      yield* [trpc.tracked('1', 'a'), 'b', trpc.tracked('2', 'c')];
    }),
    badOutput: procedure.subscription(async function* () {
      // tRPC validates a subscription's iterable, not its values, so each is checked as it passes.
      for (const value of [1, 'not a number']) yield parse.number(value);
    }),
    hold: procedure.input(parse.keyed).subscription(async function* ({ input, signal }) {
      behaviour.held.add(input.key, 1);
      try {
        yield 'ready';
        if (!signal?.aborted) await (signal ? once(signal, 'abort') : new Promise(() => {}));
      } finally {
        behaviour.held.add(input.key, -1);
      }
    }),
  };

  return {
    router: router({ ...calls, stream, upload, sub }),
    createContext: behaviour.createContext,
  };
}
