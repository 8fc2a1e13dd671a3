// The part of the conformance router that release 10 can serve: no iterables, uploads or tracking.
import * as installed from 'trpc-10.45.4';
import * as installedObservables from 'trpc-10.45.4/observable';
import { createBehaviour, createCalls, parse } from '../../../fixtures/official/router.mjs';

/**
 * Release 10 sends `started` only after it has subscribed. Even the first value here is awaited,
 * so every event comes after that.
 * @param {typeof installedObservables.observable} observable
 * @param {AsyncIterable<unknown> | Iterable<unknown>} values
 * @param {(value: unknown) => unknown} [validate]
 */
function emit(observable, values, validate = parse.anything) {
  return observable((observer) => {
    let stopped = false;
    const emitAll = async () => {
      for await (const value of values) {
        if (stopped) return;
        observer.next(validate(value));
      }
      if (!stopped) observer.complete();
    };
    emitAll().catch((error) => stopped || observer.error(error));
    return () => {
      stopped = true;
    };
  });
}

/**
 * @param {import('../../../fixtures/official/router.mjs').RouterOptions} options
 * @param {typeof installed} [trpc] Another 10.x release.
 * @param {typeof installedObservables} [observables] Its `observable` module.
 */
export function createRouter10(options, trpc = installed, { observable } = installedObservables) {
  const observe = emit.bind(null, observable);
  const { router, procedure } = trpc.initTRPC.create({ transformer: options.transformer });
  // The shared procedures are typed against release 11 but use only what both releases have.
  const asRelease11 = /** @type {any} */ ({ trpc, procedure });
  const behaviour = createBehaviour(asRelease11.trpc.TRPCError);
  const calls = createCalls(asRelease11.procedure, asRelease11.trpc, behaviour, options);

  const sub = {
    ...calls.sub,
    echo: procedure.input(parse.anything).subscription(({ input }) => observe([input ?? null])),
    count: procedure
      .input(parse.count)
      .subscription(({ input }) => observe(behaviour.count(input))),
    badOutput: procedure.subscription(() => observe([1, 'not a number'], parse.number)),
    hold: procedure.input(parse.keyed).subscription(({ input }) =>
      observable((observer) => {
        behaviour.held.add(input.key, 1);
        const ready = setImmediate(() => observer.next('ready'));
        return () => {
          clearImmediate(ready);
          behaviour.held.add(input.key, -1);
        };
      }),
    ),
  };

  /**
   * Release 10 nests routers, not plain objects.
   * @type {(record: object) => installed.AnyRouter}
   */
  const nest = (record) =>
    router(
      Object.fromEntries(
        Object.entries(record).map(([name, entry]) => [
          name,
          typeof entry === 'function' ? entry : nest(entry),
        ]),
      ),
    );

  return {
    router: nest({ ...calls, sub }),
    // Async, because release 10's WebSocket adapter handles a rejection but dies of a throw.
    /** @param {import('../../../fixtures/official/router.mjs').ContextOptions} request */
    createContext: async (request) => behaviour.createContext(request),
  };
}
