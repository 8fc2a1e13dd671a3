#!/usr/bin/env node
// Holds each report's case to failing on the affected side and passing on the fixed one.
// Usage: HARNESS=… SPECIMENS=… node check.mjs [REPORT…]    SPECIMENS is the `serve` example of faults/.
import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { REPORTS } from './reports.mjs';

/** @typedef {import('./reports.mjs').Report} Report */

const AT_ONCE = 4;
// Many of the bugs are hangs, which take a whole timeout to show. A pass takes no longer for patience.
const TIMEOUTS = { fail: '3s', pass: '30s' };
const SERVE = fileURLToPath(new URL('serve.mjs', import.meta.url));

/** @param {string} name */
function fromEnvironment(name) {
  const value = process.env[name];
  if (!value) throw new Error(`${name} is not set. \`ci/interop releases\` sets it.`);
  return value;
}

/** @param {string} word */
const quoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;

/** @param {Report} report @param {string} version */
function startCommand({ host, settings = [], server = [] }, version) {
  const words =
    host === 'specimen'
      ? [fromEnvironment('SPECIMENS'), version]
      : [process.execPath, SERVE, host, version, ...settings, ...server];
  return words.map(quoted).join(' ');
}

/**
 * @param {Report} report
 * @param {string} version
 * @param {'fail' | 'pass'} expected
 * @param {string} file For the harness's report.
 * @returns {Promise<string | undefined>} The complaint, if there is one.
 */
async function checkSide(report, version, expected, file) {
  const flags = [
    ...['run', '--strict', '--timeout', TIMEOUTS[expected], '--filter', report.case],
    ...['--start', startCommand(report, version), '--report', `json=${file}`],
    ...(report.settings ?? []),
    ...(report.run ?? []),
  ];
  /** @type {{ status: unknown, output: string }} */
  const { status, output } = await new Promise((resolve) => {
    execFile(fromEnvironment('HARNESS'), flags, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, output: stdout + stderr }),
    );
  });
  /** @type {{ cases?: { id: string, outcome: string, crashed?: boolean }[] }} */
  const { cases } = JSON.parse(await readFile(file, 'utf8').catch(() => '{}'));
  const result = cases?.find(({ id }) => id === report.case);
  const crashes = expected === 'fail' && report.crashes === true;
  const isAsExpected =
    result?.outcome === expected &&
    Boolean(result.crashed) === crashes &&
    status === (expected === 'fail' ? 1 : 0);
  if (isAsExpected) return undefined;
  const outcome = crashes ? 'show a crash' : expected;
  return `${report.id}: ${report.case} should ${outcome} on ${report.host} ${version}\n${output}`;
}

const only = process.argv.slice(2);
const unknown = only.filter((name) => !REPORTS.some(({ id }) => id === name));
if (unknown.length > 0) throw new Error(`There is no report ${unknown.join(', ')}`);
const reports = REPORTS.filter(({ id }) => only.length === 0 || only.includes(id));

const folder = await mkdtemp(join(tmpdir(), 'releases-'));
const queue = reports.entries();
let failures = 0;
async function work() {
  for (const [index, report] of queue) {
    const complaint =
      (await checkSide(report, report.affected, 'fail', join(folder, `${index}-affected.json`))) ??
      (await checkSide(report, report.fixed, 'pass', join(folder, `${index}-fixed.json`)));
    if (complaint) failures++;
    console.log(complaint ? `FAILED ${complaint}` : `ok ${report.id}: ${report.case}`);
  }
}
await Promise.all(Array.from({ length: AT_ONCE }, work));
await rm(folder, { recursive: true });
console.log(`${reports.length - failures} of ${reports.length} reports are caught`);
process.exitCode = failures > 0 ? 1 : 0;
