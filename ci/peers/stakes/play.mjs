// A worker that plays every scenario on one server, and posts each outcome. A bad reply can make the client
// throw where no one can catch it, or reconnect for ever, so each server gets a thread of its own.
import { setTimeout } from 'node:timers/promises';
import { inspect } from 'node:util';
import { parentPort, workerData } from 'node:worker_threads';
import superjson from 'superjson';
import { ROUNDS } from './scenarios.mjs';

const HANG_MS = 30_000;
const WHOLE = { depth: null, maxArrayLength: null, maxStringLength: null, sorted: true };

const target = { ...workerData, transformer: { superjson }[workerData.transformer] };

async function playInTurn(scenarios) {
  for (const { name, play } of scenarios) {
    const cleanUps = [];
    const seen = await Promise.race([
      play({ after: (cleanUp) => cleanUps.push(cleanUp) }, target).catch((it) => it.data?.code ?? 'fails'),
      setTimeout(HANG_MS, 'hangs'),
    ]);
    parentPort.postMessage({ name, outcome: inspect(seen, WHOLE) });
    cleanUps.reverse().forEach((cleanUp) => cleanUp());
  }
}

for (const round of ROUNDS) await Promise.all(round.map(playInTurn));
parentPort.postMessage(null);
