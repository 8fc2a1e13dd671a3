// Writes Schemathesis's JUnit report as the part of ours that score.mjs reads. A timeout counts as
// a finding too, and a deliberate 501 does not. Usage: node from-junit.mjs REPORT SECONDS
import { readFileSync } from 'node:fs';

const [file, seconds] = process.argv.slice(2);
const failed = readFileSync(file, 'utf8').split('<testcase ').slice(1).filter((text) => /\[500\]|timed out/.test(text));
const paths = failed.flatMap((text) => text.match(/\bname="(?:GET|POST) \/([^"]+)"/)?.[1] ?? []);
console.log(JSON.stringify({ duration_ms: seconds * 1000, cases: [...new Set(paths)].map((procedure) => ({ procedure })) }));
