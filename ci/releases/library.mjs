// Loads any release of @trpc/server, and builds the conformance router on it.
import { createRequire } from 'node:module';
import { setTimeout } from 'node:timers/promises';
import {
  createBehaviour,
  createCalls,
  createConformanceRouter,
  parse,
} from '../../fixtures/official/router.mjs';
import { routerOptions } from '../../fixtures/official/settings.mjs';

/** @typedef {import('../../fixtures/official/settings.mjs').Settings} Settings */
/** @typedef {(version: string, settings: Settings) => Promise<void>} Host */

/** The one release that is installed under its own name, since the adapters import it. */
export const NEWEST = '11.25.2';

/**
 * The releases differ in their types, so these modules are untyped.
 * @param {string} release
 * @param {string} [path] Such as `/adapters/ws`.
 * @returns {Promise<any>}
 */
export async function load(release, path = '') {
  const name = `${release === NEWEST ? '@trpc/server' : `trpc-${release}`}${path}`;
  // Their adapters are folders, which `import` does not resolve.
  return isBefore10(release) ? createRequire(import.meta.url)(name) : import(name);
}

/** @param {string} release */
const isBefore10 = (release) => Number.parseInt(release, 10) < 10;

/**
 * Release candidates have other names for `tracked` and `lazy`, and stream results only when asked to.
 * @param {any} trpc
 */
function withReleasedNames(trpc) {
  /** @param {{ experimental?: object }} options */
  const create = (options) =>
    trpc.initTRPC.create({
      ...options,
      experimental: { iterablesAndDeferreds: true, ...options.experimental },
    });
  /** @type {(id: string, data: unknown) => unknown} */
  const tracked = trpc.tracked ?? ((id, data) => trpc.sse({ id, data }));
  const lazy = trpc.experimental_lazy && { lazy: trpc.experimental_lazy };
  return { ...trpc, ...lazy, tracked, initTRPC: { context: () => ({ create }) } };
}

/**
 * The reports against release 10 need only plain calls.
 * @param {any} trpc
 */
function createCallsOnly(trpc) {
  const { router, procedure } = trpc.initTRPC.create();
  const behaviour = createBehaviour(trpc.TRPCError);
  const { echo, add, fail, whoami, mutate, counter } = createCalls(procedure, trpc, behaviour, {});
  return {
    router: router({ echo, add, fail, whoami, mutate: router(mutate), counter: router(counter) }),
    /** @param {import('../../fixtures/official/router.mjs').ContextOptions} request */
    createContext: async (request) => behaviour.createContext(request),
  };
}

/**
 * Before release 10 a router was a chain of calls. The context takes time, as the router module's does.
 * @param {any} trpc
 */
function createChainedCalls(trpc) {
  /** @type {{ input: typeof parse.anything, resolve(call: { input: unknown }): unknown }} */
  const echo = { input: parse.anything, resolve: ({ input }) => input };
  /** @type {(call: { input: { a: number, b: number } }) => number} */
  const add = ({ input }) => input.a + input.b;
  return {
    router: trpc
      .router()
      .query('echo', echo)
      .query('add', { input: parse.operands, resolve: add })
      .mutation('mutate.echo', echo),
    createContext: () => setTimeout(20, {}),
  };
}

/**
 * @param {string} release
 * @param {Settings} settings
 * @param {import('../../fixtures/official/router.mjs').RouterOptions} [options]
 * @returns {Promise<any>} Options for an HTTP adapter of that release.
 */
export async function createApi(release, settings, options) {
  const trpc = await load(release);
  if (isBefore10(release)) return createChainedCalls(trpc);
  if (release.startsWith('10.')) return { ...createCallsOnly(trpc), ...settings.http };
  const isCandidate = release.includes('-rc.');
  const api = createConformanceRouter(isCandidate ? withReleasedNames(trpc) : trpc, {
    merge: !isCandidate,
    ...(await routerOptions(settings)),
    ...options,
  });
  return { ...api, ...settings.http };
}
