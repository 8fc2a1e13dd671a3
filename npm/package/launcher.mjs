#!/usr/bin/env node
// Runs the binary of this platform's package, with this process's terminal, signals and exit status.
import { spawn } from 'node:child_process';
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const SCOPE = '@trpc-conformance/';
const NOT_JUDGED = 2;

const require = createRequire(import.meta.url);
const isWindows = process.platform === 'win32';

/** @type {(...lines: string[]) => never} */
const fail = (...lines) => {
  console.error(`error: ${lines.join('\n  ')}`);
  process.exit(NOT_JUDGED);
};

function findBinary() {
  /** @type {{ version: string, optionalDependencies: Record<string, string> }} */
  const { version, optionalDependencies } = require('./package.json');
  const platform = `${process.platform}-${process.arch}`;
  const name = SCOPE + platform;
  if (!(name in optionalDependencies)) {
    const platforms = Object.keys(optionalDependencies).map((known) => known.slice(SCOPE.length));
    fail(
      `trpc-conformance has no binary for ${platform}, only for ${platforms.join(', ')}.`,
      'Build one with cargo, and set TRPC_CONFORMANCE_BINARY to its path.',
    );
  }
  const install = `npm install --save-dev --include=optional trpc-conformance@${version}`;
  let manifest;
  try {
    manifest = require.resolve(`${name}/package.json`);
  } catch {
    fail(
      `the package ${name}, which holds the binary, is not installed.`,
      'It is an optional dependency. `--omit=optional` leaves it out, and so does a node_modules',
      `folder that was copied from another system. Install again: ${install}`,
      `If you install from tarballs, add trpc-conformance-${platform}-${version}.tgz.`,
    );
  }
  /** @type {string} */
  const found = require(manifest).version;
  if (found !== version) {
    fail(`trpc-conformance is ${version}, but ${name} is ${found}.`, `Install again: ${install}`);
  }
  return join(dirname(manifest), isWindows ? 'trpc-conformance.exe' : 'trpc-conformance');
}

const binary = process.env.TRPC_CONFORMANCE_BINARY || findBinary();

// The binary stops its server and writes its reports first, so this process must outlive each signal.
/** @type {NodeJS.Signals[]} */
const signals = ['SIGINT', 'SIGTERM', 'SIGHUP', isWindows ? 'SIGBREAK' : 'SIGQUIT'];
/** @param {NodeJS.Signals} signal */
function forward(signal) {
  // On Windows the console tells the binary too, and `kill` would end it with no clean-up.
  if (!isWindows) child.kill(signal);
}
for (const signal of signals) process.on(signal, () => forward(signal));

const child = spawn(binary, process.argv.slice(2), {
  stdio: 'inherit',
  env: {
    ...process.env,
    // For loading an app's router: this runtime, and the TypeScript compiler beside this package.
    TRPC_CONFORMANCE_NODE: process.execPath,
    TRPC_CONFORMANCE_PACKAGE: dirname(fileURLToPath(import.meta.url)),
  },
});
child.on('error', (error) => fail(`cannot run ${binary}: ${error.message}`));
child.on('exit', (status, signal) => {
  if (signal === null) process.exit(status ?? NOT_JUDGED);
  // The status is what a shell shows, for a signal that does not end Node.
  process.exitCode = 128 + constants.signals[signal];
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
});
