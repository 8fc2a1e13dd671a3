// Queries and mutations.
import assert from 'node:assert/strict';
import { createHash, randomUUID } from 'node:crypto';
import { connect, isError, samples, upTo } from './links.mjs';

export function callTests(it, link, target) {
  it('echoes values', async (t) => {
    const client = connect(t, link, target);
    const values = [undefined, ...samples(target.transformer)];
    assert.deepEqual(
      await Promise.all(values.map((v) => client.nested.deep.echo.query(v))),
      values,
    );
    assert.deepEqual(await Promise.all(values.map((v) => client.mutate.echo.mutate(v))), values);
  });

  it('keeps results and errors apart', async (t) => {
    const client = connect(t, link, target);
    const [sum, ...failures] = await Promise.allSettled([
      client.add.query({ a: 2, b: 3 }),
      client.fail.query({ code: 'CONFLICT', message: 'taken' }),
      client.add.query({ a: 'two' }),
      client.missing.query(),
      client.crash.query(),
      client.badOutput.query(),
      client.mutate.fail.mutate({ code: 'FORBIDDEN' }),
    ]);
    assert.equal(sum.value, 5);
    assert.equal(failures[0].reason.message, 'taken');
    assert.deepEqual(
      failures.map(({ reason: { data } }) => [data.path, data.code, data.httpStatus]),
      [
        ['fail', 'CONFLICT', 409],
        ['add', 'BAD_REQUEST', 400],
        ['missing', 'NOT_FOUND', 404],
        ['crash', 'INTERNAL_SERVER_ERROR', 500],
        ['badOutput', 'INTERNAL_SERVER_ERROR', 500],
        ['mutate.fail', 'FORBIDDEN', 403],
      ],
    );
  });

  it('runs each mutation once', async (t) => {
    const { counter } = connect(t, link, target);
    const key = randomUUID();
    const counts = await Promise.all(upTo(3).map(() => counter.add.mutate({ key })));
    assert.deepEqual(counts.sort(), upTo(3));
    assert.equal(await counter.get.query({ key }), 3);
  });
}

export function headerTests(it, link, target) {
  it('makes the context from headers', async (t) => {
    const as = (authorization) => connect(t, link, { ...target, headers: { authorization } });
    assert.deepEqual(await as('Bearer me').whoami.query(), {
      authorization: 'Bearer me',
      connectionParams: null,
    });
    await assert.rejects(as('Bearer deny').echo.query(1), (e) => isError(e, 'UNAUTHORIZED', 401));
  });
}

export function unorderedTests(it, link, target) {
  it('answers a fast call before a slow one', async (t) => {
    const client = connect(t, link, target);
    const key = randomUUID();
    const slow = client.gate.wait.query({ key });
    assert.equal(await client.echo.query('fast'), 'fast');
    await client.gate.open.mutate({ key });
    assert.equal(await slow, 'open');
  });
}

export function uploadTests(it, link, target) {
  it('uploads form data', async (t) => {
    const form = new FormData();
    form.append('title', 'é😀');
    form.append('photo', new File([new Uint8Array(70_000)], 'cat.png'));
    assert.deepEqual(await connect(t, link, target).upload.form.mutate(form), [
      { name: 'title', value: 'é😀' },
      { name: 'photo', filename: 'cat.png', size: 70_000 },
    ]);
  });

  it('uploads bytes', async (t) => {
    const bytes = Uint8Array.from(upTo(70_000));
    assert.deepEqual(await connect(t, link, target).upload.bytes.mutate(new Blob([bytes])), {
      size: bytes.length,
      sha256: createHash('sha256').update(bytes).digest('hex'),
    });
  });
}

export function iterableTests(it, link, target) {
  const drain = async (iterable, values) => {
    for await (const value of await iterable) values.push(value);
  };

  it('reads two iterables from one batch', async (t) => {
    const { count } = connect(t, link, target).stream;
    const [long, empty] = [[], []];
    await Promise.all([
      drain(count.query({ to: 500 }), long),
      drain(count.query({ to: 0 }), empty),
    ]);
    assert.deepEqual([long, empty], [upTo(500), []]);
  });

  it('reads an iterable up to its error', async (t) => {
    const iterable = connect(t, link, target).stream.count.query({ to: 2, failWith: 'CONFLICT' });
    const values = [];
    await assert.rejects(drain(iterable, values), (error) => isError(error, 'CONFLICT', 409));
    assert.deepEqual(values, [1, 2]);
  });

  it('gets a result before its deferred value', async (t) => {
    const client = connect(t, link, target);
    const key = randomUUID();
    const { now, later } = await client.stream.deferred.query({ key });
    assert.equal(now, 'now');
    assert.ok(later instanceof Promise);
    await client.gate.open.mutate({ key });
    assert.equal(await later, 'open');
  });
}
