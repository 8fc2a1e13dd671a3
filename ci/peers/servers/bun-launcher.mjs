// Runs bun.mjs under Bun, and ends when it does.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

/** @param {string} path */
const beside = (path) => fileURLToPath(new URL(path, import.meta.url));

/** @param {import('./common.mjs').Settings} settings */
export async function serve(settings) {
  const bun = spawn(
    beside('../node_modules/.bin/bun'),
    ['--no-install', beside('bun.mjs'), JSON.stringify(settings)],
    { stdio: ['pipe', 'inherit', 'inherit'], env: { ...process.env, DO_NOT_TRACK: '1' } },
  );
  const [status] = await once(bun, 'exit');
  process.exit(status ?? 1);
}
