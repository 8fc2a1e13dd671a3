// Turns TypeScript into an ES module, with whichever compiler the app already has.
import Module, { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { recordProgress } from './progress.mjs';
import { EMPTY_MODULE, aliases, compilerOptions, readText } from './resolve.mjs';

/** The name under which a router that is exported only as a type is exported as a value too. */
export const TYPED_ROUTER = '__typedRouter';

/** @typedef {(source: string, file: string) => string | Promise<string>} Compile */

/** The last of these packages, each found from the one before. @param {string} from @param {string[]} names */
function locate(from, ...names) {
  try {
    return names.reduce((parent, name) => createRequire(parent).resolve(name), from);
  } catch {
    return undefined;
  }
}

const load = createRequire(import.meta.url);
/** @param {string} file */
const hasJsx = (file) => file.endsWith('x');

/** @param {string} from @returns {Compile | undefined} */
function esbuild(from) {
  // pnpm shows a package only to those that depend on it.
  const owners = [[], ['tsx'], ['vite'], ['tsup'], ['drizzle-kit']];
  const found = owners.map((owner) => locate(from, ...owner, 'esbuild')).find(Boolean);
  if (!found) return undefined;
  return async (source, file) => {
    const { experimentalDecorators, useDefineForClassFields } = compilerOptions(file);
    const { code } = await load(found).transform(source, {
      loader: hasJsx(file) ? 'tsx' : 'ts',
      target: `node${process.versions.node}`,
      jsx: 'automatic',
      sourcefile: file,
      sourcemap: 'inline',
      tsconfigRaw: { compilerOptions: { experimentalDecorators, useDefineForClassFields } },
    });
    return code;
  };
}

/** @param {string} from @returns {Compile | undefined} */
function typescript(from) {
  const manifest = locate(from, 'typescript/package.json');
  // Release 7 is a native program, with no such function.
  if (!manifest || parseInt(load(manifest).version) >= 7) return undefined;
  return (source, file) => {
    const ts = load(path.dirname(manifest));
    const { experimentalDecorators, emitDecoratorMetadata, useDefineForClassFields } = compilerOptions(file);
    const { outputText, diagnostics } = ts.transpileModule(source, {
      fileName: file.replace(/\.[cm]ts$/, '.ts'),
      reportDiagnostics: true,
      compilerOptions: {
        ...{ module: 'esnext', target: 'es2022', jsx: 'react-jsx', inlineSourceMap: true },
        ...{ experimentalDecorators, emitDecoratorMetadata, useDefineForClassFields },
      },
    });
    const mistake = diagnostics.find((/** @type {any} */ it) => it.file);
    if (!mistake) return outputText;
    const line = mistake.file.getLineAndCharacterOfPosition(mistake.start).line + 1;
    throw new SyntaxError(`${file}:${line}: ${ts.flattenDiagnosticMessageText(mistake.messageText, ' ')}`);
  };
}

/** @param {string} from @returns {Compile | undefined} */
function swc(from) {
  const platform = `@next/swc-${process.platform}-${process.arch}`;
  const ofNext = ['', '-gnu', '-musl', '-msvc'].map((suffix) => locate(from, 'next', platform + suffix)).find(Boolean);
  const core = locate(from, '@swc/core');
  if (!core && !ofNext) return undefined;
  return (source, file) => {
    const { experimentalDecorators = false, emitDecoratorMetadata = false } = compilerOptions(file);
    const jsc = {
      parser: { syntax: 'typescript', tsx: hasJsx(file), decorators: true },
      transform: { legacyDecorator: experimentalDecorators, decoratorMetadata: emitDecoratorMetadata, react: { runtime: 'automatic' } },
      target: 'es2022',
    };
    const options = { filename: file, swcrc: false, sourceMaps: 'inline', isModule: true, jsc };
    if (core) return load(core).transformSync(source, options).code;
    return load(String(ofNext)).transformSync(source, false, Buffer.from(JSON.stringify(options))).code;
  };
}

/** @returns {Compile | undefined} */
function node() {
  const { stripTypeScriptTypes } = /** @type {any} */ (Module);
  if (!stripTypeScriptTypes) return undefined;
  return (source) => {
    try {
      return stripTypeScriptTypes(source, { mode: 'transform' });
    } catch {
      // Not every release has that mode.
      return stripTypeScriptTypes(source);
    }
  };
}

/** @param {string} entry */
function locateJiti(entry) {
  const ownPackage = process.env.TRPC_CONFORMANCE_PACKAGE;
  const places = [...(ownPackage ? [path.join(ownPackage, 'package.json')] : []), entry];
  return places.map((from) => locate(from, 'jiti')).find((found) => found && load(found).createJiti);
}

/** @param {string} entry @returns {Compile | undefined} */
export function findCompiler(entry) {
  // esbuild cannot write the metadata that some decorators need.
  const order = compilerOptions(entry).emitDecoratorMetadata ? [typescript, swc, esbuild] : [esbuild, typescript, swc];
  // Node's own is the last choice: it knows no JSX and no decorators.
  return order.map((find) => find(entry)).find(Boolean) ?? (locateJiti(entry) ? undefined : node());
}

/** Many apps export only `type AppRouter = typeof appRouter`. @param {string} source */
export function withTypedRouter(source) {
  const name = source.match(/^\s*export\s+type\s+\w*Router\s*=\s*typeof\s+([\w$]+)\s*;?\s*$/m)?.[1];
  return name ? `${source}\nexport const ${TYPED_ROUTER} = typeof ${name} === 'undefined' ? undefined : ${name};` : source;
}

/** jiti compiles only for its own module system. @param {string} entry @returns {Promise<any> | undefined} */
export function importWithJiti(entry) {
  const found = locateJiti(entry);
  if (!found) return undefined;
  const withoutStar = (/** @type {string} */ text) => text.replace(/[\\/]?\*$/, '');
  const pairs = aliases(entry).map(([alias, targets]) => [withoutStar(alias), withoutStar(targets[0])]);
  const alias = { ...Object.fromEntries(pairs.filter(([name]) => name)), 'server-only': fileURLToPath(EMPTY_MODULE) };
  const { createJiti } = load(found);
  const compiler = createJiti(entry, { fsCache: false, jsx: { runtime: 'automatic' } });
  const transform = (/** @type {{filename: string}} */ options) => {
    recordProgress('read', options.filename);
    return { code: compiler.transform(options) };
  };
  const jiti = createJiti(entry, { alias, transform, fsCache: false });
  return jiti.evalModule(withTypedRouter(readText(entry)), { filename: entry, async: true, forceTranspile: true });
}
