import { postRouter } from '~/server/api/routers/post';
import { createCallerFactory, createTRPCRouter } from '~/server/api/trpc';

export const appRouter = createTRPCRouter({ post: postRouter });
export type AppRouter = typeof appRouter;
export const createCaller = createCallerFactory(appRouter);
