import { setTimeout as sleep } from 'node:timers/promises';
import { TRPCError } from '@trpc/server';
import { z } from 'zod';
import { procedure, router } from '~/trpc';

type Category = { name: string; children?: Category[] };
const category: z.ZodType<Category> = z.lazy(() => z.object({ name: z.string(), children: z.array(category).max(5).optional() }));
const size = ({ children = [] }: Category): number => children.reduce((sum, child) => sum + size(child), 1);

export const reportRouter = router({
  // Bug: the text may be no date.
  day: procedure.input(z.object({ date: z.string() })).query(({ input }) => new Date(input.date).toISOString()),
  // Bug: a range may end before it starts.
  hours: procedure.input(z.object({ from: z.coerce.date(), to: z.coerce.date() })).query(({ input }) => {
    const days = Math.min(31, Math.ceil((input.to.getTime() - input.from.getTime()) / 86_400_000));
    return new Array(days).fill(0).length;
  }),
  // Bug: `toFixed` takes at most 100 digits.
  format: procedure
    .input(z.object({ amount: z.number(), digits: z.int().min(0).optional() }))
    .query(({ input }) => input.amount.toFixed(input.digits)),
  // Bug: a stray `%` cannot be decoded.
  referrer: procedure.input(z.object({ path: z.string().startsWith('/') })).query(({ input }) => decodeURIComponent(input.path).length),
  // Bug: with no jobs, nothing ever resolves the promise.
  run: procedure.input(z.object({ jobs: z.array(z.enum(['sales', 'stock'])).max(5) })).query(({ input }) => {
    let left = input.jobs.length;
    return new Promise<string>((resolve) => input.jobs.forEach(() => setImmediate(() => --left || resolve('done'))));
  }),
  // Bug: a step of zero loops for ever, and blocks the process.
  ticks: procedure.input(z.object({ step: z.int().min(0).max(100) })).query(({ input }) => {
    let count = 0;
    for (let at = 0; at < 100; at += input.step) count++;
    return count;
  }),
  // Bug: an unknown time zone throws in the stream.
  clock: procedure.input(z.object({ timeZone: z.string() })).subscription(async function* ({ input }) {
    yield new Date(0).toLocaleTimeString('en', input);
  }),
  quiet: procedure.subscription(async function* ({ signal }) {
    yield await sleep(60_000, 'late', { signal }).catch(() => 'stopped');
  }),
  slow: procedure.input(z.object({ milliseconds: z.int().min(0).max(300) })).query(({ input }) => sleep(input.milliseconds, 'done')),
  tree: procedure.input(category).query(({ input }) => size(input)),
  echo: procedure.input(z.object({ labels: z.record(z.string(), z.number()), any: z.unknown() })).query(({ input }) => input),
  archive: procedure.query(() => {
    throw new TRPCError({ code: 'INTERNAL_SERVER_ERROR', message: 'The archive is closed' });
  }),
});
