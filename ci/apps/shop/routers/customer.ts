import { TRPCError } from '@trpc/server';
import { z } from 'zod';
import { reviews, sql } from '~/data';
import { adminProcedure, procedure, router } from '~/trpc';

export const customerRouter = router({
  // Bug: an address that is taken breaks the table's constraint.
  register: procedure.input(z.object({ email: z.email(), name: z.string().min(1).max(50) })).mutation(({ input }) => {
    sql.run('INSERT INTO customer VALUES (?, ?)', [input.email, input.name]);
    return { ok: true };
  }),
  // Bug: the name is pasted into the SQL.
  byName: procedure
    .input(z.object({ name: z.string().max(50) }))
    .query(({ input }) => sql.exec(`SELECT count(*) FROM customer WHERE name = '${input.name}'`)[0].values[0][0]),
  count: procedure
    .input(z.object({ name: z.string().optional() }).optional())
    .query(({ input }) => sql.exec('SELECT count(*) FROM customer WHERE name <> ?', [input?.name ?? ''])[0].values[0][0]),
  // Bug: a name may be one word.
  initials: procedure.input(z.string().min(1)).query(({ input }) => input[0] + input.split(' ')[1][0]),
  // Bug: the stack is put in a deliberate error.
  importSettings: procedure.input(z.object({ json: z.string() })).mutation(({ input }) => {
    try {
      return { isObject: typeof JSON.parse(input.json) === 'object' };
    } catch (error) {
      throw new TRPCError({ code: 'BAD_REQUEST', message: String((error as Error).stack) });
    }
  }),
  changePassword: procedure
    .input(z.object({ password: z.string().min(8), again: z.string() }).refine((it) => it.password === it.again))
    .mutation(() => ({ ok: true })),
  purge: adminProcedure.mutation(() => sql.run('DELETE FROM customer') && null),
});

export const reviewRouter = router({
  add: procedure.input(z.object({ author: z.string().max(30), website: z.string().max(80).optional() })).mutation(({ input }) => {
    reviews.push(input);
    return { count: reviews.length };
  }),
  // Bug: one stored website that is no URL breaks the list for everyone.
  hosts: procedure.query(() => [...new Set(reviews.flatMap((it) => (it.website ? new URL(it.website).host : [])))].slice(0, 9)),
});
