// Node's module hooks, which make it as lenient as the bundler that the app was written for.
import { createRequire, isBuiltin } from 'node:module';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { findCompiler, withTypedRouter } from './compile.mjs';
import { recordProgress } from './progress.mjs';
import { EMPTY_MODULE, findByAlias, findByConvention, findFile } from './resolve.mjs';
import { isInstalled, isMarkerPackage, isTypeScript, readText } from './resolve.mjs';

/** What only a framework or another runtime provides. */
const VIRTUAL = /^(?!node:|file:|data:)[a-z-]+:|^\$(env|app)\/|^#(imports|app)$|^bun$|^next\/font\//;
const ASSET = /\.(css|scss|sass|less|svg|png|jpe?g|gif|webp|avif|ico|woff2?|html|mdx?|txt|sql|graphql|vue|svelte)$|\?\w+$/;
const ES_SYNTAX = /^\s*(import\s*[\w{*'"]|export\s)/m;
/** It can be called, constructed and read to any depth. */
const PLACEHOLDER = `const placeholder = new Proxy(function () {}, {
  get: (_, key) => (key === 'then' ? undefined : key === Symbol.toPrimitive ? () => '' : placeholder),
  apply: () => placeholder,
  construct: () => placeholder,
});`;

let entry = '';
/** @type {import('./compile.mjs').Compile | undefined} */
let compile;
/** The compiled text of each of the app's modules. @type {Map<string, string>} */
const sources = new Map();

/** @param {{entry: string}} data */
export function initialize(data) {
  entry = data.entry;
}

/** @param {string} source */
const inline = (source) => ({ url: `data:text/javascript,${encodeURIComponent(source)}`, shortCircuit: true });

/** The names that a module takes from this import. @param {string} source @param {string} specifier */
function importedNames(source, specifier) {
  const statements = source.matchAll(/\b(?:import|export)\s*([\w$\s,]*(?:\{[^{}]*\}|\*\s*as\s+[\w$]+))\s*from\s*['"]([^'"]+)['"]/g);
  const names = [...statements].flatMap(([, clause, from]) => {
    if (from !== specifier) return [];
    const namespace = clause.match(/\*\s*as\s+(\w+)/)?.[1];
    if (namespace) return [...source.matchAll(new RegExp(`\\b${namespace}\\.([\\w$]+)`, 'g'))].map((match) => match[1]);
    const list = clause.replace(/\/\/.*|\/\*[^]*?\*\//g, '').match(/\{([^]*)\}/)?.[1] ?? '';
    return list.split(',').map((item) => item.trim().split(/\s/)[0]);
  });
  return [...new Set(names)].filter((name) => /^[\w$]+$/.test(name) && name !== 'default');
}

/** @param {string[]} names @param {(name: string) => string} value */
const exportEach = (names, value) => names.map((name, at) => `const _${at} = ${value(name)}; export { _${at} as ${name} };`).join('\n');

/** @param {string} specifier @param {string[]} names */
function placeholderModule(specifier, names) {
  if (specifier.startsWith('$env/')) {
    return inline(exportEach(names, (name) => (name === 'env' ? 'process.env' : `process.env.${name}`)));
  }
  recordProgress('replaced', specifier);
  return inline(`${PLACEHOLDER} export default placeholder; ${exportEach(names, () => 'placeholder')}`);
}

/**
 * Node finds only some of a CommonJS module's names, and does not follow `__esModule`.
 * @param {string} url @param {string[]} names @param {boolean} followsEsModule
 */
function commonJsModule(url, names, followsEsModule) {
  // Next.js brings a React that has `cache`, whichever one is installed.
  const fallback = (/** @type {string} */ name) => (name === 'cache' ? ' ?? ((it) => it)' : '');
  return inline(`import * as all from ${JSON.stringify(url)}; export * from ${JSON.stringify(url)};
    const inner = ${followsEsModule} && all.default?.__esModule && all.default.default;
    if (Object.isExtensible(inner) && !('default' in inner)) Object.defineProperty(inner, 'default', { value: inner });
    export default inner || all.default;
    ${exportEach(names, (name) => `all.${name} ?? all.default?.${name}${fallback(name)}`)}`);
}

/** @param {string} specifier @param {string} parent @param {any} error Node's own. */
function findAfterNode(specifier, parent, error) {
  const named = error.url?.startsWith('file:') ? findFile(fileURLToPath(error.url)) : undefined;
  try {
    return named ?? findByConvention(specifier, parent) ?? createRequire(parent).resolve(specifier);
  } catch {
    return undefined;
  }
}

/** @type {import('node:module').ResolveHook} */
export async function resolve(specifier, context, next) {
  if (isMarkerPackage(specifier)) return { url: EMPTY_MODULE, shortCircuit: true };
  if (isBuiltin(specifier) || !context.parentURL?.startsWith('file:')) return next(specifier, context);
  const parent = fileURLToPath(context.parentURL);
  const source = sources.get(context.parentURL);
  const names = importedNames(source ?? '', specifier);
  if (VIRTUAL.test(specifier)) return placeholderModule(specifier, names);
  let file;
  if (source !== undefined) {
    file = specifier.startsWith('.') ? findFile(path.resolve(path.dirname(parent), specifier)) : findByAlias(specifier, parent);
  }
  let resolved;
  try {
    resolved = await next(file ? pathToFileURL(file).href : specifier, context);
  } catch (error) {
    file = findAfterNode(specifier, parent, error);
    if (!file && ASSET.test(specifier)) return placeholderModule(specifier, names);
    if (!file) throw Object.assign(/** @type {Error} */ (error), { missingImport: { specifier, parent } });
    resolved = await next(pathToFileURL(file).href, context);
  }
  if (!resolved.url.startsWith('file:')) return resolved;
  if (ASSET.test(resolved.url)) return placeholderModule(specifier, names);
  const isCommonJs = source !== undefined && resolved.format !== 'module' && !isCompiledHere(fileURLToPath(resolved.url));
  return isCommonJs ? commonJsModule(resolved.url, names, isTypeScript(parent)) : resolved;
}

/** @param {string} file */
function isCompiledHere(file) {
  if (isTypeScript(file)) return true;
  const isOwn = !isInstalled(file) && !file.startsWith(path.dirname(fileURLToPath(import.meta.url)));
  return isOwn && (file.endsWith('.mjs') || (file.endsWith('.js') && ES_SYNTAX.test(readText(file))));
}

/**
 * A compiler that sees one file cannot tell that another module passes on only a type.
 * @param {string} source @param {string} compiled
 */
function typeExports(source, compiled) {
  const types = [...source.matchAll(/^export\s+(?:declare\s+)?(?:interface|type)\s+(\w+)/gm)].map((match) => match[1]);
  if (/\bexport\s*\*/.test(compiled)) return '';
  const names = [...new Set(types)].filter((name) => !new RegExp(`\\b${name}\\b`).test(compiled));
  return names.map((name) => `export let ${name};`).join('');
}

/** What CommonJS, Vite and other runtimes give to every module. It is one line, so that line numbers stay. @param {string} file @param {string} code */
function prelude(file, code) {
  const runtime = (/** @type {string} */ env) =>
    `(() => { ${PLACEHOLDER.replaceAll('\n', '')} return new Proxy({}, { get: (_, key) => (key === 'env' ? ${env} : placeholder) }); })()`;
  const values = {
    require: '__createRequire(import.meta.url)',
    __filename: JSON.stringify(file),
    __dirname: JSON.stringify(path.dirname(file)),
    module: '{ exports: {} }',
    Bun: runtime('process.env'),
    Deno: runtime('{ get: (name) => process.env[name], toObject: () => ({ ...process.env }) }'),
    awslambda: runtime('undefined'),
  };
  const isFree = (/** @type {string} */ name) =>
    new RegExp(`(?<![\\w$.'"])${name}\\b`).test(code) &&
    // Code that asks which runtime it has must get the true answer.
    !(/^[A-Z]/.test(name) && code.includes(`typeof ${name}`)) &&
    !new RegExp(`\\b(const|let|var|function|class|import|as)\\s+${name}\\b|[{,]\\s*${name}\\s*(,[^{}()]*)?\\}\\s*(=|from)`).test(code);
  const declarations = Object.entries(values).flatMap(([name, value]) => (isFree(name) ? `const ${name} = ${value};` : []));
  return `import { createRequire as __createRequire } from 'node:module'; import.meta.env ??= process.env; ${declarations.join('')}`;
}

/** @type {import('node:module').LoadHook} */
export async function load(url, context, next) {
  if (!url.startsWith('file:')) return next(url, context);
  const file = fileURLToPath(url);
  recordProgress('read', file);
  if (file.endsWith('.json') && context.importAttributes?.type !== 'json') {
    return { format: 'module', source: `export default ${readText(file)}`, shortCircuit: true };
  }
  if (!isCompiledHere(file)) return next(url, context);
  const written = readText(file).replace(/^#!.*/, '');
  let code = written;
  if (isTypeScript(file)) {
    compile ??= findCompiler(entry);
    if (!compile) throw Object.assign(new Error('no TypeScript compiler'), { lacksCompiler: true });
    try {
      code = await compile(file === entry ? withTypedRouter(written) : written, file);
    } catch (error) {
      throw Object.assign(new Error(/** @type {Error} */ (error).message ?? String(error)), { isInvalidSource: true });
    }
    code += `\n${typeExports(written, code)}`;
    if (/^module\.exports\b/m.test(code) && !/^export default\b/m.test(code)) code += '\nexport default module.exports;';
  }
  sources.set(url, code);
  const mark = (/** @type {string} */ event) => `globalThis.__trpcConformanceProgress?.('${event}', ${JSON.stringify(file)});`;
  return { format: 'module', source: `${prelude(file, code)}${mark('begin')}${code}\n;${mark('end')}`, shortCircuit: true };
}
