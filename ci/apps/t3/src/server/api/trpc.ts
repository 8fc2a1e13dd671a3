import { TRPCError, initTRPC } from '@trpc/server';
import { headers } from 'next/headers';
import { cache } from 'react';
import superjson from 'superjson';
import { ZodError, z } from 'zod';
import { db } from '~/server/db';

const session = cache(async () => ((await headers()).get('cookie') === 'session=ada' ? { user: 'Ada' } : null));

export const createTRPCContext = async () => ({ db, session: await session() });

const t = initTRPC.context<typeof createTRPCContext>().create({
  transformer: superjson,
  errorFormatter: ({ shape, error }) => ({
    ...shape,
    data: { ...shape.data, zodError: error.cause instanceof ZodError ? z.flattenError(error.cause) : null },
  }),
});

export const { router: createTRPCRouter, createCallerFactory, procedure: publicProcedure } = t;
export const protectedProcedure = publicProcedure.use(({ ctx, next }) => {
  if (!ctx.session) throw new TRPCError({ code: 'UNAUTHORIZED' });
  return next({ ctx: { session: ctx.session } });
});
