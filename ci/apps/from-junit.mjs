// Writes Schemathesis's JUnit report as the part of ours that score.mjs reads. An error, such as a
// timeout, counts as a finding too. Usage: node from-junit.mjs REPORT SECONDS
import { readFileSync } from 'node:fs';

const [file, seconds] = process.argv.slice(2);
const failed = readFileSync(file, 'utf8').split('<testcase ').slice(1).filter((text) => /<(failure|error)\b/.test(text));
const paths = failed.flatMap((text) => text.match(/\bname="(?:GET|POST) \/([^"]+)"/)?.[1] ?? []);
console.log(JSON.stringify({ duration_ms: seconds * 1000, cases: [...new Set(paths)].map((procedure) => ({ procedure })) }));
