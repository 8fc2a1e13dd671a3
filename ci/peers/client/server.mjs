// Starts the server under test.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';

const START_TIMEOUT_MS = 60_000;

/**
 * @param {string[]} command A program and its arguments.
 * @returns {Promise<{ url: string, stop(): Promise<void> }>} Once it has printed its URL.
 */
export async function startServer([program, ...args]) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);

  const lines = createInterface(child.stdout);
  const [line] = await Promise.race([
    once(lines, 'line', { signal: AbortSignal.timeout(START_TIMEOUT_MS) }),
    exited.then(([status]) => Promise.reject(new Error(`${program} ended with status ${status}`))),
  ]);
  const url = /https?:\/\/\S+/.exec(line)?.[0];
  if (!url) {
    kill();
    throw new Error(`the first line from ${program} holds no URL: ${JSON.stringify(line)}`);
  }
  return {
    url,
    async stop() {
      kill();
      await exited;
    },
  };
}
