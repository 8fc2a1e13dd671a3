// A CommonJS app with no transformer, whose bugs are hard to lay to a call. `bugs.txt` names them.
const { initTRPC, TRPCError } = require('@trpc/server');
const { z } = require('zod');

const { router, procedure } = initTRPC.create({ isDev: false });
const queues = new Map();

exports.appRouter = router({
  // Bug: the timer throws well after the reply, and ends the process.
  remind: procedure.input(z.object({ times: z.int().min(0).max(5) })).mutation(({ input }) => {
    setTimeout(() => new Array(input.times - 1), 100);
    return 'later';
  }),
  queue: {
    open: procedure.mutation(() => {
      const id = crypto.randomUUID();
      queues.set(id, { worker: { stop() {} } });
      return { id };
    }),
    // Bug: closing twice rejects a promise that nothing awaits, and ends the process.
    close: procedure.input(z.object({ id: z.uuid() })).mutation(({ input }) => {
      const queue = queues.get(input.id);
      if (!queue) throw new TRPCError({ code: 'NOT_FOUND' });
      void (async () => {
        queue.worker.stop();
        queue.worker = null;
      })();
    }),
  },
  // Bug: JSON has no BigInt.
  size: procedure.input(z.object({ isExact: z.boolean() })).query(({ input }) => (input.isExact ? 1n : 1)),
  // Bug: the stream throws after its first value.
  lines: procedure.input(z.object({ width: z.int().max(9) })).query(async function* ({ input }) {
    yield 'head';
    yield '-'.repeat(input.width);
  }),
  count: procedure.input(z.string().optional()).query(() => queues.size),
  busy: procedure.query(() => {
    throw new TRPCError({ code: 'TOO_MANY_REQUESTS' });
  }),
});
