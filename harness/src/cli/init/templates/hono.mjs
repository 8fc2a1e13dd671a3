// A server for `trpc-conformance run`.
import { serve } from '@hono/node-server';
import { trpcServer } from '@hono/trpc-server';
import * as trpc from '@trpc/server';
import { Hono } from 'hono';
import { createConformanceRouter } from 'trpc-conformance/router';

const app = new Hono();
// Add your app's middleware here, in the same order, so that it is tested too.
app.use('/trpc/*', trpcServer(createConformanceRouter(trpc)));

serve({ fetch: app.fetch, hostname: '127.0.0.1', port: 0 }, ({ port }) => {
  console.log(`http://127.0.0.1:${port}/trpc`);
});
