// The loader's log of modules. It is a file, so that it outlives a module that blocks the process.
import { appendFileSync, existsSync, readFileSync } from 'node:fs';

const LOG = new URL('progress.log', import.meta.url);

/** A failure that `load.rs` has words for. */
export class LoadFailure extends Error {
  /** @param {{kind: string} & Record<string, unknown>} failure */
  constructor(failure) {
    super(failure.kind);
    this.failure = failure;
  }
}

/** @param {'read' | 'required' | 'begin' | 'end' | 'replaced'} event @param {string} name */
export function recordProgress(event, name) {
  appendFileSync(LOG, `${event} ${name}\n`);
}

export function readProgress() {
  const lines = existsSync(LOG) ? readFileSync(LOG, 'utf8').split('\n') : [];
  const named = (/** @type {string} */ event) =>
    new Set(lines.filter((line) => line.startsWith(`${event} `)).map((line) => line.slice(event.length + 1)));
  const ended = named('end');
  const unfinished = [...named('begin')].findLast((file) => !ended.has(file));
  return { files: [...named('read')], replaced: [...named('replaced')], unfinished };
}
