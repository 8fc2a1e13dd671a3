// The licences of the crates in the binary, which must go wherever it goes.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/**
 * @typedef {object} Crate
 * @property {string} id
 * @property {string} name
 * @property {string} version
 * @property {string | null} license
 * @property {string | null} source Null for the workspace's own.
 * @property {string} manifest_path
 */
/** @typedef {{ id: string, deps: { pkg: string, dep_kinds: { kind: string | null }[] }[] }} Node */

/**
 * The command's crate, and other people's crates that it needs on this target.
 * @param {string} root
 * @param {string} target
 */
export function linkedCrates(root, target) {
  const options = ['metadata', '--locked', '--format-version=1', `--filter-platform=${target}`];
  /** @type {{ packages: Crate[], resolve: { nodes: Node[] } }} */
  const { packages, resolve } = JSON.parse(
    execFileSync('cargo', options, { cwd: root, encoding: 'utf8', maxBuffer: 1 << 28 }),
  );
  const command = packages.find(({ name }) => name === 'trpc-conformance');
  if (!command) throw new Error('the workspace has no crate trpc-conformance');
  const needs = new Map(resolve.nodes.map(({ id, deps }) => [id, deps]));
  // A Set's iterator also visits what is added on the way.
  const reached = new Set([command.id]);
  for (const id of reached) {
    for (const { pkg, dep_kinds } of needs.get(id) ?? []) {
      if (dep_kinds.some(({ kind }) => kind === null)) reached.add(pkg);
    }
  }
  return { command, dependencies: packages.filter(({ id, source }) => source && reached.has(id)) };
}

/**
 * Each licence text once, under the crates that have it.
 * @param {Crate[]} crates
 */
export function notices(crates) {
  /** @type {Map<string, string[]>} */
  const holders = new Map();
  for (const { name, version, license, manifest_path } of crates) {
    const folder = dirname(manifest_path);
    const texts = readdirSync(folder, { withFileTypes: true })
      .filter((file) => file.isFile() && /^(licen[cs]e|copying|copyright|notice)/i.test(file.name))
      .map((file) => readFileSync(join(folder, file.name), 'utf8').trim());
    for (const text of texts.length > 0 ? texts : [`Licensed under ${license}.`]) {
      holders.set(text, [...(holders.get(text) ?? []), `${name} ${version}`]);
    }
  }
  const heading = `trpc-conformance is built with the Rust standard library (MIT OR Apache-2.0), on Linux
with musl (MIT) and LLVM's libunwind (Apache-2.0 WITH LLVM-exception), and with these crates.\n`;
  const sections = [...holders].map(([text, names]) => `${names.join(', ')}\n\n${text}\n`);
  return [heading, ...sections].join(`\n${'='.repeat(80)}\n`);
}
