import { randomUUID } from 'node:crypto';
import { TRPCError } from '@trpc/server';
import { z } from 'zod';
import { lists, orders, products } from '~/data';
import { found, procedure, router } from '~/trpc';

const ofOrder = z.object({ orderId: z.string() });
const COUPONS: Record<string, { percent: { off: number } }> = { WELCOME: { percent: { off: 10 } } };

export const orderRouter = router({
  create: procedure.mutation(() => {
    const id = randomUUID();
    orders.set(id, { id, state: 'open', lines: [] });
    return { id };
  }),
  add: procedure.input(ofOrder.extend({ productId: z.uuid(), quantity: z.int().min(1).max(9) })).mutation(({ input }) => {
    found(products.find((it) => it.id === input.productId));
    return found(orders.get(input.orderId)).lines.push(input);
  }),
  pay: procedure.input(ofOrder).mutation(({ input }) => {
    const order = found(orders.get(input.orderId));
    if (order.state !== 'open' || !order.lines.length) throw new TRPCError({ code: 'PRECONDITION_FAILED' });
    Object.assign(order, { state: 'paid', payment: { cents: order.lines.length * 100 } });
    return { state: order.state };
  }),
  // Bug: a second refund finds no payment. It takes five calls.
  refund: procedure.input(ofOrder).mutation(({ input }) => {
    const order = found(orders.get(input.orderId));
    if (order.state === 'open') throw new TRPCError({ code: 'PRECONDITION_FAILED' });
    const { cents } = order.payment!;
    Object.assign(order, { state: 'refunded', payment: undefined });
    return { cents };
  }),
  // Bug: an order with no lines is reduced with no first value.
  total: procedure
    .input(ofOrder)
    .query(({ input }) => found(orders.get(input.orderId)).lines.map((it) => it.quantity).reduce((a, b) => a + b)),
  // Bug: every object has `constructor`.
  coupon: procedure.input(z.object({ code: z.string().max(20) })).query(({ input }) => found(COUPONS[input.code]).percent.off),
  // Bug: a division of BigInts by zero.
  split: procedure
    .input(z.object({ cents: z.int().min(0), people: z.int().min(0).max(20) }))
    .query(({ input }) => Number(BigInt(input.cents) / BigInt(input.people))),
  // Bug: one branch of the union reads the other's field.
  shipping: procedure
    .input(
      z.discriminatedUnion('kind', [
        z.object({ kind: z.literal('home'), address: z.object({ zip: z.string().regex(/^\d{5}$/) }) }),
        z.object({ kind: z.literal('pickup'), store: z.int() }),
        z.object({ kind: z.literal('locker'), locker: z.string(), isExpress: z.boolean().optional() }),
      ]),
    )
    .query(({ input }) => (input.kind === 'locker' && input.isExpress ? (input as never as { address: { zip: string } }).address.zip : input.kind)),
  // Bug: a rejection that nothing handles ends the process.
  receipt: procedure.input(z.object({ note: z.string().max(200), copies: z.int().min(0).max(3) })).mutation(({ input }) => {
    void (async () => '-'.repeat(120 - input.note.length))();
    return { queued: input.copies };
  }),
});

export const listRouter = router({
  create: procedure.input(z.object({ title: z.string().min(1).max(60) })).mutation(({ input }) => {
    const list = { id: randomUUID(), title: input.title };
    lists.set(list.id, list);
    return list;
  }),
  // Bug: a list that has been removed, or never was, is not checked for.
  remove: procedure.input(z.object({ id: z.uuid() })).mutation(({ input }) => {
    const { title } = lists.get(input.id)!;
    lists.delete(input.id);
    return { title };
  }),
  // Bug: a title with no Latin letter or digit has no slug.
  slug: procedure
    .input(z.object({ id: z.uuid() }))
    .query(({ input }) => found(lists.get(input.id)).title.toLowerCase().match(/[a-z0-9]+/g)!.join('-')),
});
