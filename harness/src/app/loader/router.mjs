// Finds the router among a module's exports, and describes its procedures.
import { createRequire } from 'node:module';
import { TYPED_ROUTER } from './compile.mjs';
import { deliberateMessages, literalsIn } from './literals.mjs';
import { LoadFailure, readProgress, recordProgress } from './progress.mjs';
import { isInstalled, readText } from './resolve.mjs';
import { Converter } from './schema.mjs';

const MAX_LAZY_ROUTERS = 2000;
const MAX_APP_HINTS = 400;
const MAX_PROCEDURE_HINTS = 40;

/** @param {any} value */
const isRouter = (value) => value?._def?.router === true && typeof value._def.procedures === 'object';

/** @param {Record<string, any>} exported @param {string | undefined} name */
export function chooseRouter(exported, name) {
  // A CommonJS module's exports arrive under `default`.
  const all = { ...(isRouter(exported.default) ? {} : exported.default), ...exported };
  const names = Object.keys(all).filter((key) => key !== 'module.exports' && isRouter(all[key]));
  const shown = (/** @type {string[]} */ keys) => keys.filter((key) => key !== TYPED_ROUTER && key !== 'module.exports');
  if (name ? !names.includes(name) : names.length === 0) {
    throw new LoadFailure({ kind: 'noRouter', wanted: name, exports: shown(Object.keys(all)).slice(0, 20) });
  }
  if (name) return all[name];
  const holds = (/** @type {string} */ outer, /** @type {string} */ inner) => {
    const procedures = new Set(Object.values(all[outer]._def.procedures));
    return Object.values(all[inner]._def.procedures).every((procedure) => procedures.has(procedure));
  };
  // A router that only wraps another has the same procedures, under longer paths.
  const pathLength = (/** @type {string} */ key) => Object.keys(all[key]._def.procedures).join('').length;
  names.sort((a, b) => pathLength(b) - pathLength(a));
  const chosen = names.find((outer) => names.every((inner) => holds(outer, inner)));
  if (!chosen) throw new LoadFailure({ kind: 'severalRouters', names: shown(names) });
  return all[chosen];
}

/** @param {any} router */
async function loadLazyRouters(router) {
  const loaded = new Set();
  while (loaded.size < MAX_LAZY_ROUTERS) {
    const key = Object.keys(router._def.lazy ?? {}).find((it) => !loaded.has(it));
    if (key === undefined) return;
    loaded.add(key);
    await router._def.lazy[key].load();
  }
}

/** Release 10 has a flag for each type. @param {any} definition */
const typeOf = (definition) => definition.type ?? ['mutation', 'subscription'].find((it) => definition[it]) ?? 'query';

/** @param {any} router */
export async function describeRouter(router) {
  await loadLazyRouters(router);
  const converter = new Converter();
  const procedures = [];
  for (const [path, { _def: definition }] of Object.entries(router._def.procedures)) {
    recordProgress('begin', `the schemas of ${path}`);
    const type = typeOf(definition);
    const { schema: input, code } = await converter.input(path, definition.inputs ?? [], String(definition.resolver));
    const output = definition.output && type !== 'subscription' ? converter.output(definition.output) : undefined;
    const hints = literalsIn([...code, definition.resolver ?? ''].join('\n')).slice(0, MAX_PROCEDURE_HINTS);
    procedures.push({ path, type, input, output, hints });
    recordProgress('end', `the schemas of ${path}`);
  }
  const { files, replaced } = readProgress();
  const ownFolder = new URL('.', import.meta.url).pathname;
  const sources = [...new Set([...files, ...Object.keys(createRequire(import.meta.url).cache)])]
    .filter((file) => /\.[cm]?[jt]sx?$/.test(file) && !isInstalled(file) && !file.includes(ownFolder))
    .filter((file) => !/(^|[\\/.])(env|config|secrets?)\b[^\\/]*$/.test(file))
    .sort()
    .map(readText);
  const hints = [...new Set(sources.flatMap(literalsIn))].filter((it) => typeof it === 'string');
  return converter.withDefinitions({
    version: 1,
    procedures,
    hints: hints.slice(0, MAX_APP_HINTS),
    deliberateErrors: [...new Set(sources.flatMap(deliberateMessages))],
    unreadSchemas: [...converter.unread],
    replacedImports: replaced,
  });
}
