#!/usr/bin/env node
// Starts one peer: `node serve.mjs NAME [flags]`. The first line of output is its tRPC URL.
import { readSettings } from '../../fixtures/official/settings.mjs';

/** @typedef {import('../../fixtures/official/settings.mjs').Settings} Settings */
/**
 * @typedef {object} Peer
 * @property {() => Promise<{ serve(settings: Settings, name: string): Promise<void> }>} load
 * @property {string[]} [lacks] Flags for which the peer has no setting.
 */

const release11 = () => import('./servers/release11.mjs');
const app = () => import('./servers/app.mjs');
const NEW_IN_11 = ['--method-override', '--keepalive', '--max-duration', '--max-batch'];

/** @type {Map<string, Peer>} */
const PEERS = new Map([
  ['10.45.4', { load: () => import('./servers/release10.mjs'), lacks: NEW_IN_11 }],
  ['11.0.0', { load: release11, lacks: ['--max-batch'] }],
  ['11.4.4', { load: release11, lacks: ['--max-batch'] }],
  ['11.18.0', { load: release11 }],
  ['11.25.2', { load: release11 }],
  ['first-router', { load: () => import('./servers/first-router.mjs'), lacks: ['--max-duration'] }],
  ['express', { load: () => import('./servers/express.mjs') }],
  ['fastify', { load: () => import('./servers/fastify.mjs') }],
  ['hono', { load: () => import('./servers/hono.mjs'), lacks: ['--max-body'] }],
  ['koa', { load: () => import('./servers/koa.mjs') }],
  [
    'bun',
    { load: () => import('./servers/bun-launcher.mjs'), lacks: ['--max-body', '--keepalive'] },
  ],
  ['app-10', { load: app, lacks: NEW_IN_11 }],
  ['app-11', { load: app, lacks: ['--keepalive', '--max-duration'] }],
]);

/** @param {string} message @returns {never} */
function refuse(message) {
  console.error(message);
  process.exit(2);
}

const [name, ...args] = process.argv.slice(2);
const peer =
  PEERS.get(name) ?? refuse(`Usage: serve.mjs NAME [flags]\nNames: ${[...PEERS.keys()].join(' ')}`);
const lacking = peer.lacks?.find((flag) => args.some((arg) => arg.split('=')[0] === flag));
if (lacking) refuse(`${name} has no setting for ${lacking}`);

const settings = readSettings(args);
await (await peer.load()).serve(settings, name);
