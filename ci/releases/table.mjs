#!/usr/bin/env node
// Checks that docs/results.md lists the reports. With UPDATE=1, writes the list.
import { readFile, writeFile } from 'node:fs/promises';
import { REPORTS } from './reports.mjs';

const PAGE = new URL('../../docs/results.md', import.meta.url);
const HEAD = '| Report | Bug | Case | Fails on | Passes on |\n|---|---|---|---|---|\n';

/** What a host's versions are versions of, where that is not `@trpc/server`. */
const SUBJECTS = new Map([
  ['hono', '`@hono/trpc-server` '],
  ['koa', '`trpc-koa-adapter` '],
  ['superjson', 'superjson '],
  ['fastifyPathLimit', 'a limit of '],
]);

/** @param {string} id */
function source(id) {
  const [name, number] = id.split('#');
  if (!number) return id.startsWith('CVE-') ? id : '';
  const repository = name === 'trpc' ? 'trpc/trpc' : name;
  return `[${repository.split('/')[1]} ${number}](https://github.com/${repository}/issues/${number})`;
}

/** @param {import('./reports.mjs').Report} report */
function row({ id, bug, host, affected, fixed, case: caseId }) {
  const sides =
    host === 'specimen' ? ['a specimen', ''] : [`${SUBJECTS.get(host) ?? ''}${affected}`, fixed];
  return `| ${[source(id), bug, `\`${caseId}\``, ...sides].join(' | ')} |\n`;
}

const page = (await readFile(PAGE, 'utf8')).replaceAll('\r\n', '\n');
const [before, rest] = page.split(HEAD);
if (rest === undefined) throw new Error(`docs/results.md has no table that begins:\n${HEAD}`);
const current = before + HEAD + REPORTS.map(row).join('') + rest.replace(/^(\|.*\n)*/, '');

if (process.env.UPDATE) {
  await writeFile(PAGE, current);
} else if (page !== current) {
  console.error('The reports in docs/results.md are stale: run `UPDATE=1 node ci/releases/table.mjs`');
  process.exitCode = 1;
}
console.log(`${REPORTS.length} reports`);
