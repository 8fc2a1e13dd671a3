#!/usr/bin/env node
// Starts one side of a report: `node serve.mjs HOST VERSION [flags]`. The first line of output is
// its tRPC URL. Each host says what its versions are versions of.
import { readSettings } from '../../fixtures/official/settings.mjs';
import * as adapters from './adapters.mjs';
import * as official from './official.mjs';

/** @type {Map<string, import('./library.mjs').Host>} */
const HOSTS = new Map(Object.entries({ ...official, ...adapters }));

const [name, version, ...flags] = process.argv.slice(2);
const host = HOSTS.get(name);
if (!host || !version) {
  console.error(`Usage: serve.mjs HOST VERSION [flags]\nHosts: ${[...HOSTS.keys()].join(' ')}`);
  process.exit(2);
}
await host(version, readSettings(flags));
