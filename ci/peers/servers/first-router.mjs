// The router module as it was first released, with no extra procedures. Users have copies of it.
import { createConformanceRouter } from '../released/router.mjs';
import { loadTransformer } from './common.mjs';
import { NEWEST, serveApi } from './release11.mjs';

/** @param {import('./common.mjs').Settings} settings */
export function serve(settings) {
  return serveApi(NEWEST, settings, async (trpc, reconnect) =>
    createConformanceRouter(trpc, {
      transformer: await loadTransformer(settings),
      keepaliveMs: settings.keepaliveMs,
      reconnect,
    }),
  );
}
