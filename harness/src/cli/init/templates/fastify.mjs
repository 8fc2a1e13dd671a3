// A server for `trpc-conformance run`.
import * as trpc from '@trpc/server';
import { fastifyTRPCPlugin } from '@trpc/server/adapters/fastify';
import fastify from 'fastify';
import { createConformanceRouter } from 'trpc-conformance/router';

// A batch's paths are one route parameter, which Fastify limits to 100 characters by default.
const app = fastify({ routerOptions: { maxParamLength: 5000 } });
// Leaves every other media type to tRPC. Fastify would refuse uploads, in a form that clients cannot read.
app.addContentTypeParser('*', (_request, _body, done) => done(null));
// Add your app's plugins and hooks here, so that they are tested too.
await app.register(fastifyTRPCPlugin, { prefix: '/trpc', trpcOptions: createConformanceRouter(trpc) });

console.log(`${await app.listen({ host: '127.0.0.1', port: 0 })}/trpc`);
