// Holds a JSON report against the planted bugs. Usage: node score.mjs REPORT BUGS [MAY_MISS]
import { readFileSync } from 'node:fs';

const [reportFile, bugsFile, mayMiss = '0'] = process.argv.slice(2);
const report = JSON.parse(readFileSync(reportFile, 'utf8'));
const planted = readFileSync(bugsFile, 'utf8').trim().split(/\s+/);
const named = report.cases.map(({ procedure }) => procedure);
const missed = planted.filter((path) => !named.includes(path));
const blamed = named.filter((path) => !planted.includes(path));
const twice = named.filter((path, at) => named.indexOf(path) !== at);

const list = (label, paths) => `${label}: ${paths.join(' ') || 'none'}`;
const found = `${planted.length - missed.length} of ${planted.length} in ${Math.round(report.duration_ms / 1000)} s`;
console.log([found, list('missed', missed), list('sound but blamed', blamed), list('reported twice', twice)].join('; '));
process.exitCode = Number(missed.length > Number(mayMiss) || blamed.length > 0 || twice.length > 0);
