// Subscriptions and the connections that carry them.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { CorkedSocket } from './corked-socket.mjs';
import { collect, connect, isError, samples, upTo } from './links.mjs';
import { startRelay } from './relay.mjs';

/** Starts `sub.hold` and waits for its first event; `events` emits each later one as `data`. */
async function hold(t, client) {
  const key = randomUUID();
  const events = new EventEmitter();
  const subscription = client.sub.hold.subscribe(
    { key },
    { onData: (value) => events.emit('data', value), onError: (e) => events.emit('error', e) },
  );
  t.after(() => subscription.unsubscribe());
  assert.deepEqual(await once(events, 'data'), ['ready']);
  return { key, events, subscription };
}

export function subscriptionTests(it, link, target) {
  it('echoes values in events', async (t) => {
    const { sub } = connect(t, link, target);
    for (const value of [undefined, ...samples(target.transformer)]) {
      assert.deepEqual(await collect(t, sub.echo, value), { values: [value ?? null] });
    }
  });

  it('reads a stream to its end', async (t) => {
    const { sub } = connect(t, link, target);
    assert.deepEqual(await collect(t, sub.count, { to: 500 }), { values: upTo(500) });
  });

  it('reads a stream up to its error', async (t) => {
    const { sub } = connect(t, link, target);
    const { values, error } = await collect(t, sub.count, { to: 2, failWith: 'CONFLICT' });
    assert.deepEqual(values, [1, 2]);
    assert.ok(isError(error, 'CONFLICT', 409), error);
  });

  it('is refused a stream for bad input', async (t) => {
    const { values, error } = await collect(t, connect(t, link, target).sub.count, { to: -1 });
    assert.deepEqual(values, []);
    assert.ok(isError(error, 'BAD_REQUEST', 400), error);
  });

  it('tells tracked events from untracked ones', async (t) => {
    assert.deepEqual(await collect(t, connect(t, link, target).sub.mixed), {
      values: [{ id: '1', data: 'a' }, 'b', { id: '2', data: 'c' }],
    });
  });

  it('is cleaned up after it unsubscribes', async (t) => {
    const { key, subscription } = await hold(t, connect(t, link, target));
    const { active } = connect(t, 'httpLink', target).sub;
    assert.equal(await active.query({ key }), 1);
    subscription.unsubscribe();
    // The clean-up sends no event, so this asks until it is done or the test times out.
    while ((await active.query({ key })) !== 0) await setTimeout(10, null, { signal: t.signal });
  });

  it('resumes after a cut with no gap and no repeat', async (t) => {
    const [to, cutAfter, budget] = [2000, 10, 8192];
    const relay = await startRelay(target.url, budget);
    const { sub } = connect(t, link, { ...target, url: relay.url });
    const result = collect(t, sub.tracked, { to }, (values) => {
      if (values.length === cutAfter) relay.cut();
    });
    t.after(relay.close);
    assert.deepEqual(await result, { values: upTo(to).map((n) => ({ id: `${n}`, data: { n } })) });
  });
}

export function eventSourceTests(it, link, target) {
  it('is let in or kept out by its connection params', async (t) => {
    const echoAs = (token) =>
      collect(t, connect(t, link, { ...target, connectionParams: { token } }).sub.echo, 1);
    assert.deepEqual(await echoAs('me'), { values: [1] });
    const { values, error } = await echoAs('deny');
    assert.deepEqual(values, []);
    assert.ok(isError(error, 'UNAUTHORIZED', 401), error);
  });
}

export function socketTests(it, link, target) {
  it('makes the context from connection params', async (t) => {
    const connectionParams = { token: 'me', room: 'é' };
    assert.deepEqual(await connect(t, link, { ...target, connectionParams }).whoami.query(), {
      authorization: null,
      connectionParams,
    });
  });

  it('is kept out by its connection params', async (t) => {
    const key = randomUUID();
    const connectionParams = { token: 'deny' };
    const denied = connect(t, link, { ...target, connectionParams, Socket: CorkedSocket });
    const call = denied.counter.add.mutate({ key });
    await assert.rejects(call, (error) => isError(error, 'UNAUTHORIZED', 401));
    assert.equal(await connect(t, link, target).counter.get.query({ key }), 0);
  });

  it('subscribes again when told to reconnect', async (t) => {
    const { events } = await hold(t, connect(t, link, target));
    const again = once(events, 'data');
    await connect(t, 'httpLink', target).control.reconnect.mutate();
    assert.deepEqual(await again, ['ready']);
  });
}
