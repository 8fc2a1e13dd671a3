import { TRPCError, initTRPC } from '@trpc/server';
import superjson from 'superjson';

// The comparison with Schemathesis needs plain JSON.
const transformer = process.env.PLAIN_JSON ? undefined : superjson;
const t = initTRPC.context<{ isAdmin: boolean }>().create({ transformer });

export const { router, procedure } = t;
export const adminProcedure = procedure.use(({ ctx, next }) => {
  if (!ctx.isAdmin) throw new TRPCError({ code: 'UNAUTHORIZED' });
  return next();
});

export function found<T>(thing: T | undefined): T {
  if (thing === undefined) throw new TRPCError({ code: 'NOT_FOUND' });
  return thing;
}
