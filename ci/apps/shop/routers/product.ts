import { TRPCError } from '@trpc/server';
import { z } from 'zod';
import { products } from '~/data';
import { found, procedure, router } from '~/trpc';

const byId = z.object({ id: z.uuid() });
const find = (id: string) => found(products.find((it) => it.id === id));
const RATES: Record<string, { rate: number }> = { USD: { rate: 1 }, EUR: { rate: 0.9 } };

export const productRouter = router({
  list: procedure
    .input(z.object({ limit: z.int().min(1).max(50).default(20), cursor: z.int().min(0).nullish() }))
    .query(({ input }) => products.slice(input.cursor ?? 0).slice(0, input.limit).map(({ id, name }) => ({ id, name }))),
  byId: procedure.input(byId).output(z.object({ id: z.string(), name: z.string() })).query(({ input }) => find(input.id)),
  // Bug: one product has no maker.
  maker: procedure.input(byId).query(({ input }) => find(input.id).maker!.name),
  // Bug: the mean of no ratings is NaN.
  rating: procedure.input(byId).output(z.object({ mean: z.number() })).query(({ input }) => {
    const { ratings } = find(input.id);
    return { mean: ratings.reduce((sum, it) => sum + it, 0) / ratings.length };
  }),
  // Bug: the text is used as a regular expression.
  search: procedure
    .input(z.object({ text: z.string().min(1).max(40) }))
    .query(({ input }) => products.filter((it) => new RegExp(input.text, 'i').test(it.name)).length),
  // Bug: a page past the end has no last item.
  page: procedure.input(z.object({ page: z.int().min(1).max(1000), size: z.int().min(1).max(5) })).query(({ input }) => {
    const items = products.slice((input.page - 1) * input.size, input.page * input.size);
    return { count: items.length, last: items[items.length - 1].name };
  }),
  // Bug: one currency of the enum has no rate.
  price: procedure
    .input(byId.extend({ currency: z.enum(['USD', 'EUR', 'CHF']).optional() }))
    .query(({ input }) => find(input.id).cents * RATES[input.currency ?? 'USD'].rate),
  // Bug: `null` is allowed and not handled.
  filter: procedure
    .input(z.object({ range: z.object({ min: z.number(), tags: z.array(z.string()).nullable().optional() }).optional() }))
    .query(({ input }) => (input.range?.tags === undefined ? 0 : input.range.tags!.length)),
  // Bug: the cursor is trusted to be JSON in base64.
  feed: procedure.input(z.object({ cursor: z.string().optional() })).query(({ input }) => {
    const offset: number = input.cursor ? JSON.parse(Buffer.from(input.cursor, 'base64').toString()).offset : 0;
    return { nextCursor: Buffer.from(JSON.stringify({ offset: offset + 1 })).toString('base64') };
  }),
  compare: procedure.input(z.object({ ids: z.array(z.uuid()).min(2).max(4) })).query(({ input }) => {
    if (new Set(input.ids).size < input.ids.length) throw new TRPCError({ code: 'BAD_REQUEST', message: 'Name each once' });
    return input.ids.map((id) => find(id).cents);
  }),
  recommend: procedure.input(byId).query(() => {
    throw new TRPCError({ code: 'NOT_IMPLEMENTED' });
  }),
});
