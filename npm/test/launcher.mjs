// The launcher, with a shell script in the binary's place.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';

const PLATFORM = `${process.platform}-${process.arch}`;
const timeout = 60_000;

function install(t, script, version = '0.0.0') {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'a launcher ')));
  t.after(() => rmSync(root, { recursive: true }));
  const main = join(root, 'node_modules/trpc-conformance');
  const platform = join(root, 'node_modules/@trpc-conformance', PLATFORM);
  const binary = join(platform, 'trpc-conformance');
  cpSync(new URL('../package', import.meta.url), main, { recursive: true });
  if (script !== null) {
    mkdirSync(platform, { recursive: true });
    writeFileSync(join(platform, 'package.json'), JSON.stringify({ version }));
    writeFileSync(binary, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  }
  return { main, binary, launcher: join(main, 'launcher.mjs') };
}

const node = (words, options) => spawnSync(process.execPath, words, { encoding: 'utf8', timeout, ...options });

function assertRefused({ status, stderr }, ...parts) {
  assert.equal(status, 2, stderr);
  for (const part of parts) assert.ok(stderr.includes(part), stderr);
}

test('arguments and the three streams pass unchanged', (t) => {
  const { launcher } = install(t, `printf '[%s]' "$@"; cat; echo problem >&2`);
  const { stdout, stderr } = node([launcher, 'a b', '', '$HOME;*', '--version'], { input: 'typed' });
  assert.deepEqual([stdout, stderr], ['[a b][][$HOME;*][--version]typed', 'problem\n']);
});

test('the exit status passes', (t) => {
  const { launcher } = install(t, 'exit "$1"');
  for (const status of [0, 1, 2, 130]) assert.equal(node([launcher, `${status}`]).status, status);
});

test('the binary learns where the package and Node are', (t) => {
  const { launcher, main } = install(t, 'echo "$TRPC_CONFORMANCE_PACKAGE|$TRPC_CONFORMANCE_NODE"');
  assert.equal(node([launcher]).stdout, `${main}|${process.execPath}\n`);
});

for (const signal of ['INT', 'TERM', 'HUP']) {
  test(`SIG${signal} reaches the binary, and the launcher waits for its end`, { timeout }, async (t) => {
    const { launcher } = install(t, `sleep 60 & trap 'kill $!; exit 77' ${signal}; echo ready; wait`);
    const child = spawn(process.execPath, [launcher]);
    await once(child.stdout, 'data');
    child.kill(`SIG${signal}`);
    assert.deepEqual(await once(child, 'exit'), [77, null]);
  });
}

test('a signal that ends the binary ends the launcher', (t) => {
  const { launcher } = install(t, 'kill -"$1" $$');
  for (const signal of ['TERM', 'KILL']) assert.equal(node([launcher, signal]).signal, `SIG${signal}`);
  assert.equal(node([launcher, 'PIPE']).status, 141);
});

test('a missing platform package is named, with the cure', (t) => {
  assertRefused(node([install(t, null).launcher]), `@trpc-conformance/${PLATFORM}`, '--include=optional');
});

test('a platform package of another version is refused', (t) => {
  assertRefused(node([install(t, 'exit 0', '9.9.9').launcher]), 'is 0.0.0', 'is 9.9.9');
});

test('a binary that cannot run is named', (t) => {
  const { launcher, binary } = install(t, 'exit 0');
  chmodSync(binary, 0o644);
  assertRefused(node([launcher]), `cannot run ${binary}`);
});

test('an unsupported platform is named, and can bring its own binary', (t) => {
  const { launcher, binary } = install(t, 'echo ran');
  const words = ['--import', 'data:text/javascript,Object.defineProperty(process,"arch",{value:"s390x"})', launcher];
  assertRefused(node(words), `no binary for ${process.platform}-s390x`, 'linux-x64', 'TRPC_CONFORMANCE_BINARY');
  assert.equal(node(words, { env: { ...process.env, TRPC_CONFORMANCE_BINARY: binary } }).stdout, 'ran\n');
});
