#!/usr/bin/env node
// Uses a host through the official client, and prints the name of each thing that goes wrong.
// It shows that a "Bug" in a host's baseline is one that users meet. Usage: node client.mjs URL
import assert from 'node:assert/strict';
import { createHash, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import * as trpc from '@trpc/client';
import { EventSource } from 'eventsource';

const PATIENCE_MS = 5000;
const NOT_UTF_8 = Uint8Array.of(0xff, 0xfe, 0x00, 0x80);

const url = process.argv[2];
/** @type {(link: trpc.TRPCLink<any>) => trpc.TRPCUntypedClient<any>} */
const connect = (link) => trpc.createTRPCUntypedClient({ links: [link] });
const http = connect(trpc.httpLink({ url }));
const jsonl = connect(trpc.httpBatchStreamLink({ url }));
const sse = connect(trpc.httpSubscriptionLink({ url, EventSource }));

/** @type {(input: unknown) => Promise<void>} */
const echoes = async (input) => assert.deepEqual(await http.mutation('mutate.echo', input), input);

/** @type {(call: Promise<unknown>, code: string) => Promise<void>} */
const failsWith = (call, code) =>
  assert.rejects(call, (error) => trpc.isTRPCClientError(error) && error.data?.code === code);

/** @param {Uint8Array<ArrayBuffer>} bytes */
async function uploads(bytes) {
  const sha256 = createHash('sha256').update(bytes).digest('hex');
  const received = await http.mutation('upload.bytes', new Blob([bytes]));
  assert.deepEqual(received, { size: bytes.length, sha256 });
}

/** @type {Record<string, () => Promise<unknown>>} */
const CHECKS = {
  'object-input': () => echoes({ a: 1 }),
  'string-input': () => echoes('text'),
  'number-input': () => echoes(0),
  'no-input': () => echoes(undefined),
  'large-input': () => echoes({ text: 'x'.repeat(200_000) }),
  'malformed-body'() {
    /** @type {(url: any, init: any) => Promise<any>} */
    const cutShort = (url, init) => fetch(url, { ...init, body: init.body.slice(0, -1) });
    const client = connect(trpc.httpLink({ url, fetch: cutShort }));
    return failsWith(client.mutation('mutate.echo', { a: 1 }), 'BAD_REQUEST');
  },
  'escaped-path': () => failsWith(http.query('%2565cho', 1), 'NOT_FOUND'),
  'binary-upload': () => uploads(NOT_UTF_8),
  'empty-upload': () => uploads(new Uint8Array()),
  async 'binary-file'() {
    const form = new FormData();
    form.set('f', new File([NOT_UTF_8], 'f'));
    const parts = await http.mutation('upload.form', form);
    assert.deepEqual(parts, [{ name: 'f', filename: 'f', size: NOT_UTF_8.length }]);
  },
  async 'result-before-a-slow-call'() {
    const key = randomUUID();
    const slow = jsonl.query('gate.wait', { key });
    const quick = jsonl.query('echo', 1);
    await Promise.all([slow, quick.then(() => http.mutation('gate.open', { key }))]);
  },
  async 'sse-cleanup'() {
    const key = randomUUID();
    const leaving = new AbortController();
    await new Promise((onData, onError) =>
      sse.subscription('sub.hold', { key }, { onData, onError, signal: leaving.signal }),
    );
    leaving.abort();
    while ((await http.query('sub.active', { key })) !== 0) await sleep(100);
  },
};

// A development server compiles the route on its first call.
await http.query('echo', 1);
for (const [name, check] of Object.entries(CHECKS)) {
  const late = sleep(PATIENCE_MS).then(() => assert.fail('it took too long'));
  await Promise.race([check(), late]).catch((error) => {
    console.log(name);
    console.error(`${name}: ${error.message.replace(/\s+/g, ' ').slice(0, 160)}`);
  });
}
// Calls that hang are still open.
process.exit(0);
