// Finds an app's files as a bundler does: through tsconfig's aliases, and with no extension.
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';

export const EMPTY_MODULE = new URL('empty.cjs', import.meta.url).href;
const EXTENSIONS = ['.ts', '.tsx', '.mts', '.cts', '.js', '.jsx', '.mjs', '.cjs', '.json'];

/** These packages only throw outside a bundler. @param {string} name */
export const isMarkerPackage = (name) => name === 'server-only' || name === 'client-only';
/** @param {string} file */
export const isTypeScript = (file) => /\.([cm]?ts|[jt]sx)$/.test(file);
/** @param {string} file */
export const isInstalled = (file) => /[\\/]node_modules[\\/]/.test(file);

/** @param {string} file */
function isFile(file) {
  try {
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

/** The text of a file, however an editor saved it. @param {string} file */
export function readText(file) {
  const bytes = readFileSync(file);
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1])) bytes.swap16();
  const isUtf16 = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] && bytes[1] === 0);
  return bytes.toString(isUtf16 ? 'utf16le' : 'utf8').replace(/^\uFEFF/, '');
}

/** The folder of this file, and each one above it. @param {string} file */
function foldersAbove(file) {
  const folders = [path.dirname(file)];
  while (path.dirname(folders[0]) !== folders[0]) folders.unshift(path.dirname(folders[0]));
  return folders.reverse();
}

/** @param {string} base @returns {string | undefined} */
export function findFile(base) {
  const sources = /\.[cm]?jsx?$/.test(base) ? [base.replace(/js(x?)$/, 'ts$1'), base.replace(/js$/, 'tsx')] : [];
  const inFolder = EXTENSIONS.map((extension) => path.join(base, `index${extension}`));
  const found = [base, ...sources, ...EXTENSIONS.map((extension) => base + extension), ...inFolder].find(isFile);
  return found && realpathSync(found);
}

/** JSON with comments and trailing commas. @param {string} file */
function readConfig(file) {
  const keepStrings = (/** @type {string} */ match) => (match.startsWith('"') ? match : '');
  const text = readText(file)
    .replace(/"(?:\\.|[^"\\])*"|\/\/.*|\/\*[^]*?\*\//g, keepStrings)
    .replace(/"(?:\\.|[^"\\])*"|,(?=\s*[}\]])/g, keepStrings);
  try {
    return JSON.parse(text.trim() || '{}');
  } catch (error) {
    throw new Error(`${file} is not valid: ${/** @type {Error} */ (error).message}`, { cause: error });
  }
}

/** @param {string} name @param {string} from */
function findConfig(name, from) {
  const packages = foldersAbove(from).map((folder) => path.join(folder, 'node_modules', name));
  const bases = name.startsWith('.') || path.isAbsolute(name) ? [path.resolve(path.dirname(from), name)] : packages;
  const found = bases.flatMap((base) => [base, `${base}.json`, path.join(base, 'tsconfig.json')]).find(isFile);
  try {
    return found ?? createRequire(from).resolve(name);
  } catch {
    return undefined;
  }
}

/** @typedef {{paths?: Record<string, string[]>, pathsBase?: string, baseUrl?: string} & Record<string, any>} Options */

/** @param {string | undefined} file @param {string[]} [parents] @returns {Options} */
function optionsIn(file, parents = []) {
  if (!file || parents.includes(file)) return {};
  const config = readConfig(file);
  const follow = (/** @type {string} */ name) => optionsIn(findConfig(name, file), [...parents, file]);
  const own = { ...config.compilerOptions };
  if (own.baseUrl) own.baseUrl = path.resolve(path.dirname(file), own.baseUrl);
  if (own.paths) own.pathsBase = path.dirname(file);
  const options = Object.assign({}, ...[config.extends ?? []].flat().map(follow), own);
  // Vite's and Nuxt's templates keep the aliases in a referenced project.
  const referenced = options.paths ? [] : (config.references ?? []).map((/** @type {any} */ it) => follow(it.path));
  return { ...referenced.find((/** @type {Options} */ it) => it.paths), ...options };
}

/** @type {Map<string | undefined, Options>} */
const optionsByConfig = new Map();

/** The compiler options that apply to this file. @param {string} file */
export function compilerOptions(file) {
  const names = ['tsconfig.json', 'jsconfig.json'];
  const config = foldersAbove(file).flatMap((folder) => names.map((name) => path.join(folder, name))).find(isFile);
  const options = optionsByConfig.get(config) ?? optionsIn(config);
  optionsByConfig.set(config, options);
  return options;
}

/** Each alias with the places that it stands for, the longest first. @param {string} file @returns {[string, string[]][]} */
export function aliases(file) {
  const { paths = {}, pathsBase = '', baseUrl = pathsBase } = compilerOptions(file);
  const absolute = (/** @type {string} */ target) => path.resolve(baseUrl, target.replace('${configDir}', pathsBase));
  return Object.keys(paths)
    .sort((a, b) => b.length - a.length)
    .map((alias) => [alias, paths[alias].map(absolute)]);
}

/** @param {string} specifier @param {string} parent */
export function findByAlias(specifier, parent) {
  const candidates = aliases(parent).flatMap(([alias, targets]) => {
    const [start, end] = alias.split('*');
    if (end === undefined) return alias === specifier ? targets : [];
    if (!specifier.startsWith(start) || !specifier.endsWith(end)) return [];
    return targets.map((target) => target.replace('*', () => specifier.slice(start.length, specifier.length - end.length)));
  });
  const { baseUrl } = compilerOptions(parent);
  if (baseUrl) candidates.push(path.join(baseUrl, specifier));
  return candidates.map(findFile).find((file) => file && !/\.d\.[cm]?ts$/.test(file));
}

/** For the usual aliases, where only a bundler's config declares them. @param {string} specifier @param {string} parent */
export function findByConvention(specifier, parent) {
  const rest = specifier.match(/^(?:@|~~?)\/(.*)|^\$(lib(?:\/.*)?)$/);
  const root = foldersAbove(parent).find((folder) => isFile(path.join(folder, 'package.json')));
  if (!rest || !root) return undefined;
  return ['src', '.', 'app'].map((folder) => findFile(path.join(root, folder, rest[1] ?? rest[2]))).find(Boolean);
}
