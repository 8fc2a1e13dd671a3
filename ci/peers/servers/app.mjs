// An ordinary app that knows nothing of the conformance router: the target for `probe`.
import { parse } from '../../../fixtures/official/router.mjs';
import { loadTransformer } from './common.mjs';

const TICK_MS = 100;

/** @param {unknown} input */
function postId(input) {
  return parse.number(/** @type {{ id?: unknown }} */ (input)?.id);
}

/** @param {unknown} input */
function postTitle(input) {
  const title = /** @type {{ title?: unknown }} */ (input)?.title;
  if (typeof title !== 'string') throw new Error('"title" must be a string');
  return title;
}

/**
 * @param {typeof import('@trpc/server')} trpc
 * @param {typeof import('@trpc/server/observable')} observables
 * @param {import('@trpc/server').TRPCDataTransformer} [transformer]
 */
function createApp({ initTRPC, TRPCError }, { observable }, transformer) {
  const { router, procedure } = initTRPC.create({ transformer });
  const posts = [{ id: 1, title: 'Hello', createdAt: new Date('2024-01-01T00:00:00Z') }];

  const post = router({
    list: procedure.query(() => posts),
    byId: procedure.input(postId).query(({ input }) => {
      const found = posts.find(({ id }) => id === input);
      if (!found) throw new TRPCError({ code: 'NOT_FOUND', message: `no post ${input}` });
      return found;
    }),
    add: procedure.input(postTitle).mutation(({ input }) => {
      posts.push({ id: posts.length + 1, title: input, createdAt: new Date() });
      return posts.at(-1);
    }),
  });

  const ticks = procedure.subscription(() =>
    observable((observer) => {
      let count = 0;
      const tick = () => observer.next(++count);
      // Not emitted here and now, which on release 10 would put it before `started`.
      const first = setImmediate(tick);
      const rest = setInterval(tick, TICK_MS);
      return () => {
        clearImmediate(first);
        clearInterval(rest);
      };
    }),
  );

  return router({ post, ticks });
}

/** @param {import('./common.mjs').Settings} settings @param {string} name */
export async function serve(settings, name) {
  const transformer = await loadTransformer(settings);
  const library = name === 'app-10' ? 'trpc-10.45.4' : '@trpc/server';
  const router = createApp(
    await import(library),
    await import(`${library}/observable`),
    transformer,
  );
  if (name === 'app-10') {
    const { serveApi } = await import('./release10.mjs');
    await serveApi(settings, () => ({ router: /** @type {any} */ (router) }));
  } else {
    const { serveApi, NEWEST } = await import('./release11.mjs');
    await serveApi(NEWEST, settings, async () => ({ router }));
  }
}
