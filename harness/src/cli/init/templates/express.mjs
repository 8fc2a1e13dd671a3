// A server for `trpc-conformance run`.
import * as trpc from '@trpc/server';
import { createExpressMiddleware } from '@trpc/server/adapters/express';
import express from 'express';
import { createConformanceRouter } from 'trpc-conformance/router';

const app = express();
// Add your app's middleware here, in the same order, so that it is tested too.
app.use('/trpc', createExpressMiddleware(createConformanceRouter(trpc)));

const server = app.listen(0, '127.0.0.1', () => {
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  console.log(`http://127.0.0.1:${port}/trpc`);
});
