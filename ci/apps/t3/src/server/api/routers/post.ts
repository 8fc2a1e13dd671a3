import { TRPCError } from '@trpc/server';
import { z } from 'zod';
import { createTRPCRouter, protectedProcedure, publicProcedure } from '~/server/api/trpc';
import { type Post } from '~/server/db';

export const postRouter = createTRPCRouter({
  list: publicProcedure.query(({ ctx }) => ctx.db.posts.slice(-5)),
  // Bug: a draft has no date.
  year: publicProcedure.input(z.object({ id: z.uuid() })).query(({ ctx, input }) => {
    const post = ctx.db.posts.find(({ id }) => id === input.id);
    if (!post) throw new TRPCError({ code: 'NOT_FOUND' });
    return post.publishedAt!.getFullYear();
  }),
  // Bug: the text is used as a regular expression.
  search: publicProcedure
    .input(z.object({ text: z.string() }))
    .query(({ ctx, input }) => ctx.db.posts.filter(({ title }) => title.match(input.text)).length),
  create: publicProcedure
    .input(z.object({ title: z.string().min(1).max(80), publishedAt: z.date().nullable() }))
    .mutation(({ ctx, input }) => {
      const post: Post = { id: crypto.randomUUID(), ...input };
      ctx.db.posts.push(post);
      return post;
    }),
  deleteAll: publicProcedure.mutation(({ ctx }) => ctx.db.posts.splice(0).length),
  secret: protectedProcedure.query(({ ctx }) => `For ${ctx.session.user}`),
});
