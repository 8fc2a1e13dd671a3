// Holds the suite for clients against the broken and the unusual ones.
// Usage: node check.mjs HARNESS sound|broken|unusual|causes [NAME…]
import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { broken } from './broken/index.mjs';
import { unusual } from './unusual.mjs';

const SIDE_BY_SIDE = 6;
const SOUND = 'without-a-fault';
const [harness, mode, ...names] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), 'clients-'));

async function judge(name, flags) {
  const path = join(folder, `${name}.json`);
  const all = ['client', '--driver', `exec node driver.mjs ${name === SOUND ? '' : name}`, `--report=json=${path}`, ...flags];
  const cwd = fileURLToPath(new URL('.', import.meta.url));
  const [status, output] = await new Promise((resolve) => {
    execFile(harness, all, { cwd, maxBuffer: 1 << 26 }, (error, out, err) => resolve([error?.code ?? 0, out + err]));
  });
  return { status, output, report: JSON.parse(readFileSync(path, 'utf8')) };
}

// Each says what it saw, and throws the run's output if that is wrong.
const checks = {
  // So it is the fault that fails a broken client, and not the client that it changes.
  async sound(name) {
    const filters = Object.values(broken).flatMap(({ caught }) => ['--filter', `client/${caught}`]);
    const { status, output, report } = await judge(name, ['--strict', ...filters]);
    if (status !== 0 || report.summary.skip) throw output;
    return `${report.summary.pass} passed`;
  },
  async broken(name) {
    const { status, output, report } = await judge(name, ['--filter', `client/${broken[name].caught}`, '--timeout', '1s']);
    if (status !== 1) throw output;
    return report.causes[0].title;
  },
  async unusual(name) {
    const { status, output, report } = await judge(name, ['--strict']);
    if (status !== 0 || report.summary.pass < 40) throw output;
    return `${report.summary.pass} passed`;
  },
  async causes(name) {
    const { status, output, report } = await judge(name, ['--timeout', '2s']);
    if (status !== 1) throw output;
    return `${report.summary.fail} failed, causes: ${report.causes.length}`;
  },
};

const waiting = names.length ? names : ({ sound: [SOUND], unusual: Object.keys(unusual) }[mode] ?? Object.keys(broken));
const [count, wrong] = [waiting.length, []];
async function work() {
  for (let name; (name = waiting.shift()); ) {
    await checks[mode](name).then(
      (seen) => console.log(`${name}: ${seen}`),
      (output) => (wrong.push(name), console.log(`WRONG ${name}:\n${output}`)),
    );
  }
}
await Promise.all(Array.from({ length: mode === 'broken' ? SIDE_BY_SIDE : 3 }, work));
rmSync(folder, { recursive: true });
console.log(`${count - wrong.length} of ${count} as expected${wrong.length ? `; not ${wrong.join(', ')}` : ''}`);
process.exitCode = wrong.length ? 1 : 0;
