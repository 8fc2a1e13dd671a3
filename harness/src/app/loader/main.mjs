// Imports an app's router and writes its description, or why that failed, to a file.
// Usage: node main.mjs MODULE [EXPORT]. `load.rs` writes these files to a folder, and reads the result there.
import { writeFileSync } from 'node:fs';
import Module from 'node:module';
import { Server } from 'node:net';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { findCompiler, importWithJiti } from './compile.mjs';
import { LoadFailure, readProgress, recordProgress } from './progress.mjs';
import { EMPTY_MODULE, isMarkerPackage, isTypeScript } from './resolve.mjs';
import { chooseRouter, describeRouter } from './router.mjs';

const [entry, exportName] = process.argv.slice(2);
const exit = process.exit.bind(process);
/** Variables that the app read and did not find, the latest last. @type {Set<string>} */
const unsetVariables = new Set();
/** @type {unknown} */
let backgroundError;

/** @param {object} result @returns {never} */
function finish(result) {
  writeFileSync(new URL('result.json', import.meta.url), JSON.stringify(result));
  // A database pool or a timer would keep Node alive.
  return exit(0);
}

/** @param {any} error */
function explain(error) {
  if (error instanceof LoadFailure) return error.failure;
  const message = String(error?.message ?? error);
  if (error?.missingImport) return { kind: 'missingImport', ...error.missingImport };
  if (error?.lacksCompiler) return { kind: 'noCompiler' };
  if (error?.isInvalidSource) return { kind: 'invalidSource', message };
  const frames = String(error?.stack ?? '').split('\n');
  const isOwn = (/** @type {string} */ line) =>
    /^\s+at /.test(line) && !/node_modules|node:|data:/.test(line) && !line.includes(new URL('.', import.meta.url).pathname);
  const place = frames.find(isOwn)?.match(/(?:file:\/\/)?((?:\w:)?[^\s(]+:\d+):\d+\)?$/)?.[1];
  return { kind: 'threw', message, place: place ?? readProgress().unfinished, unsetVariables: [...unsetVariables].slice(-8) };
}

/** A module that starts its server when imported must not take the port of the real one. */
function moveListeners() {
  const listen = Server.prototype.listen;
  Server.prototype.listen = function (/** @type {any[]} */ ...args) {
    const callback = args.find((arg) => typeof arg === 'function');
    return Reflect.apply(listen, this, [{ port: 0, host: '127.0.0.1' }, ...(callback ? [callback] : [])]);
  };
}

function watchVariables() {
  process.env = new Proxy(process.env, {
    get(variables, name) {
      if (typeof name === 'string' && variables[name] === undefined && /^(?!NODE_)[A-Z][A-Z0-9_]+$/.test(name)) {
        // Libraries look for many optional variables; only the app's own modules say what it needs.
        const caller = new Error().stack?.split('\n')[2] ?? '';
        if (!/node_modules|node:/.test(caller)) unsetVariables.add(name);
      }
      return Reflect.get(variables, name);
    },
    set: (variables, name, value) => Reflect.set(variables, name, value),
  });
}

/**
 * Code that is always compiled to CommonJS may lean on that, as in a cycle of imports or a `require` of TypeScript.
 * @param {any} error Why it did not load as an ES module. It stands if this fails too.
 */
async function retryAsCommonJs(error) {
  const mayHelp = ['TypeError', 'ReferenceError', 'SyntaxError'].includes(error?.name) || error?.code === 'MODULE_NOT_FOUND';
  const failure = explain(error);
  try {
    const exported = mayHelp && (await importWithJiti(entry));
    if (exported) return exported;
  } catch {
    // The first failure is that of the app's own compiler.
  }
  throw new LoadFailure(failure);
}

/** @returns {Promise<Record<string, unknown>>} */
async function importEntry() {
  const url = pathToFileURL(entry).href;
  const { Bun } = /** @type {any} */ (globalThis);
  if (Bun) {
    const setup = (/** @type {any} */ build) => build.module('server-only', () => ({ exports: {}, loader: 'object' }));
    Bun.plugin({ name: 'server-only', setup });
    return import(url);
  }
  if (!Module.register) throw new LoadFailure({ kind: 'oldNode', version: process.version });
  const commonJs = /** @type {any} */ (Module);
  const resolveFilename = commonJs._resolveFilename;
  const required = new Set();
  commonJs._resolveFilename = (/** @type {string} */ name, /** @type {unknown[]} */ ...rest) => {
    // A large package may take long to load, and that is no hang.
    if (!required.has(name) && required.add(name).size % 20 === 0) recordProgress('required', name);
    return isMarkerPackage(name) ? fileURLToPath(EMPTY_MODULE) : resolveFilename.call(Module, name, ...rest);
  };
  Module.register('./hooks.mjs', import.meta.url, { data: { entry } });
  const withJiti = isTypeScript(entry) && !findCompiler(entry) && importWithJiti(entry);
  return withJiti || import(url).catch(retryAsCommonJs);
}

Object.assign(globalThis, { __trpcConformanceProgress: recordProgress });
moveListeners();
watchVariables();
// A database that cannot be reached does not change what the router is.
process.on('uncaughtException', (error) => (backgroundError ??= error));
process.on('unhandledRejection', (error) => (backgroundError ??= error));
process.on('beforeExit', () =>
  finish({ failure: backgroundError ? explain(backgroundError) : { kind: 'neverFinished', place: readProgress().unfinished } }),
);
process.exit = (status) => finish({ failure: explain(new Error(`it called process.exit(${status ?? ''})`)) });

importEntry()
  .then((exported) => describeRouter(chooseRouter(exported, exportName)))
  .then(
    (description) => finish({ description }),
    (error) => finish({ failure: explain(error) }),
  );
