// The same three procedures in each validator. Each bug needs an input that passes every check.
import type { AddressInfo } from 'node:net';
import { initTRPC, lazy } from '@trpc/server';
import { createHTTPServer } from '@trpc/server/adapters/standalone';
import { scope, type } from 'arktype';
import superjson from 'superjson';
import * as v from 'valibot';
import * as yup from 'yup';
import * as z4 from 'zod';
import * as mini from 'zod/mini';
import { z as z3 } from 'zod3';

const { router, procedure } = initTRPC.create({ transformer: superjson });
const CODE = /^[A-Z]{3}-\d{4}$/;
const ROLES = ['reader', 'writer', 'owner'] as const;

type Member = { email: string; code: string; role: string; age: number; joined: Date; tags?: string[] | null };
type Tree = { children: Tree[] };
type Parser = Parameters<typeof procedure.input>[0];

function procedures(member: unknown, tree: unknown) {
  const withMember = procedure.input(member as Parser);
  return {
    // Bug: the oldest owner with no tags.
    member: withMember.query(({ input }) => {
      const { role, age, tags, joined } = input as Member;
      return role === 'owner' && age * 2 > 239 && tags !== undefined ? tags!.length : joined.getTime();
    }),
    // Bug: a tree of three levels.
    tree: procedure.input(tree as Parser).query(({ input }) => (input as Tree).children[0]?.children[0]?.children.at(9)!.children ?? null),
    sound: withMember.query(({ input }) => input),
  };
}

const tree3: z3.ZodType<Tree> = z3.lazy(() => z3.object({ children: z3.array(tree3) }));
const tree4: z4.ZodType<Tree> = z4.object({ get children() { return z4.array(tree4); } });
const treeMini: mini.ZodMiniType<Tree> = mini.lazy(() => mini.object({ children: mini.array(treeMini) }));
const treeValibot: v.GenericSchema<Tree> = v.object({ children: v.array(v.lazy(() => treeValibot)) });

const appRouter = router({
  zod3: procedures(
    z3.object({
      email: z3.string().email(),
      code: z3.string().regex(CODE),
      role: z3.enum(ROLES),
      age: z3.number().int().min(18).max(120),
      joined: z3.date(),
      tags: z3.array(z3.string()).nullish(),
    }),
    tree3,
  ),
  zod4: procedures(
    z4.object({
      email: z4.email(),
      code: z4.string().regex(CODE),
      role: z4.enum(ROLES),
      age: z4.int().min(18).max(120),
      joined: z4.date(),
      tags: z4.array(z4.string()).nullish(),
    }),
    tree4,
  ),
  mini: procedures(
    mini.object({
      email: mini.email(),
      code: mini.string().check(mini.regex(CODE)),
      role: mini.enum(ROLES),
      age: mini.int().check(mini.gte(18), mini.lte(120)),
      joined: mini.date(),
      tags: mini.nullish(mini.array(mini.string())),
    }),
    treeMini,
  ),
  valibot: procedures(
    v.object({
      email: v.pipe(v.string(), v.email()),
      code: v.pipe(v.string(), v.regex(CODE)),
      role: v.picklist(ROLES),
      age: v.pipe(v.number(), v.integer(), v.minValue(18), v.maxValue(120)),
      joined: v.date(),
      tags: v.nullish(v.array(v.string())),
    }),
    treeValibot,
  ),
  arktype: procedures(
    type({
      email: 'string.email',
      code: CODE,
      role: type.enumerated(...ROLES),
      age: '18 <= number.integer <= 120',
      joined: 'Date',
      'tags?': 'string[] | null',
    }),
    scope({ tree: { children: 'tree[]' } }).export().tree,
  ),
  yup: {
    // Bug: the largest count.
    count: procedure.input(yup.object({ count: yup.number().integer().min(1).max(101).required() })).query(({ input }) => (1).toFixed(input.count)),
  },
  byHand: lazy(async () =>
    router({
      // Bug: a negative count.
      repeat: procedure
        .input((raw) => {
          const { text, count } = (raw ?? {}) as Record<string, unknown>;
          if (typeof text !== 'string' || typeof count !== 'number' || count > 9) throw new Error('Invalid input');
          return { text, count };
        })
        .query(({ input }) => input.text.repeat(input.count)),
    }),
  ),
});

// As in tRPC's quick start: the module starts its server, and exports only the router's type.
export type AppRouter = typeof appRouter;

const server = createHTTPServer({ router: appRouter }).listen(0, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});
