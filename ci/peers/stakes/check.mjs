// Holds the label "breaks the client" against the official client.
//
//   node stakes/check.mjs HARNESS SERVE FAULT[=STAKE]…
//
// SERVE is the `serve` example of the faults crate. The suite labels each broken server, and the client plays
// the same scenarios on it and on the reference server. The label is wrong if the outcomes are the same.
// With `=STAKE` the most urgent label must be that one, and `deviates` must change no outcome.
import { execFile, spawn } from 'node:child_process';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Worker } from 'node:worker_threads';

const SIDE_BY_SIDE = 3;
const [harness, serve, ...faults] = process.argv.slice(2);
const folder = await mkdtemp(join(tmpdir(), 'stakes-'));

/** Calls `use` with the server's URL, and the flags that it says to declare. */
async function withServer(command, use) {
  const child = spawn('sh', ['-c', 'exec "$@" 2>&1', 'sh', ...command], { timeout: 600_000 });
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);
  try {
    let flags = [];
    for await (const line of createInterface(child.stdout)) {
      flags = /^Declare to the harness: (.*)/.exec(line)?.[1].split(' ') ?? flags;
      const url = /http:\/\/127\.0\.0\.1:\d+\/trpc/.exec(line)?.[0];
      if (url) return await use(url, flags);
    }
    throw new Error(`no URL from: ${command.join(' ')}`);
  } finally {
    process.off('exit', kill);
    kill();
  }
}

/** Calls `take` with each scenario's outcome until it gives something, and resolves with that. */
function play(url, transformer, flags, take) {
  const declared = (flag) => Number(flags.find((it) => it.startsWith(flag))?.split('=')[1]) || undefined;
  const limits = { maxBatch: declared('--max-batch'), maxBody: declared('--max-body') };
  const worker = new Worker(new URL('play.mjs', import.meta.url), {
    workerData: { url, transformer, ...limits },
  });
  return new Promise((resolve) => {
    worker.on('error', (error) => resolve(`the client throws: ${error.message}`));
    worker.on('message', (message) => {
      const taken = message && take(message);
      if (!message || taken) resolve(taken);
    });
  }).finally(() => worker.terminate());
}

async function playOnReference(transformer, flags) {
  const outcomes = new Map();
  const command = [harness, 'serve', '--listen=127.0.0.1:0', `--transformer=${transformer}`, ...flags];
  const trouble = await withServer(command, (url) =>
    play(url, transformer, flags, ({ name, outcome }) => {
      outcomes.set(name, outcome);
      return outcome === "'hangs'" || outcome === "'fails'" ? `${name} ${outcome}` : null;
    }),
  );
  if (trouble) throw new Error(`on the reference server, ${trouble}`);
  return outcomes;
}

const references = new Map();

/** The first scenario that goes otherwise than on the reference server, if one does. */
async function findDifference(fault, transformer, flags) {
  const key = [transformer, ...flags].join(' ');
  if (!references.has(key)) references.set(key, playOnReference(transformer, flags));
  const expected = await references.get(key);
  return withServer([serve, fault], (url) =>
    play(url, transformer, flags, ({ name, outcome }) => (outcome === expected.get(name) ? null : name)),
  );
}

function runSuite(fault) {
  const path = join(folder, `${encodeURIComponent(fault)}.json`);
  return withServer([serve, fault], async (url, flags) => {
    const options = ['run', '--url', url, '--require=all', `--report=json=${path}`, ...flags];
    await new Promise((resolve) => execFile(harness, options, { maxBuffer: Infinity }, resolve));
    const { causes = [], targets } = JSON.parse(await readFile(path, 'utf8'));
    return { cause: causes[0], transformer: targets[0]?.transformer ?? 'none', flags };
  });
}

const counts = new Map();

async function check(argument) {
  const [fault, expected] = argument.split('=');
  const { cause, transformer, flags } = await runSuite(fault);
  const stake = cause?.stake ?? 'none';
  // The scenarios are written for no transformer and for superjson.
  if (transformer === 'devalue') return console.log(`skip  ${fault}: it uses devalue`);
  const difference = await findDifference(fault, transformer, flags);
  const isHarmless = expected === 'deviates' || expected === 'none';
  const isRight =
    (expected ?? stake) === stake && (difference ? !isHarmless : stake !== 'breaks-client');
  if (!isRight) process.exitCode = 1;
  const row = `${stake}, ${difference ? 'another outcome' : 'the same outcomes'}`;
  counts.set(row, (counts.get(row) ?? 0) + 1);
  const detail = [difference, cause?.cases[0], cause?.title].filter(Boolean).join(' | ');
  console.log(`${isRight ? 'ok   ' : 'WRONG'} ${argument}: ${row} | ${detail.slice(0, 240)}`);
}

try {
  const queue = faults.values();
  const work = async () => {
    for (const fault of queue) await check(fault);
  };
  await Promise.all(Array.from({ length: SIDE_BY_SIDE }, work));
} finally {
  await rm(folder, { recursive: true });
}
console.log([...counts].sort().map(([row, count]) => `${count} ${row}`).join('; '));
