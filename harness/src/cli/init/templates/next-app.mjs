// A route for `trpc-conformance run`.
import * as trpc from '@trpc/server';
import { fetchRequestHandler } from '@trpc/server/adapters/fetch';
import { createConformanceRouter } from 'trpc-conformance/router';

const conformance = createConformanceRouter(trpc);

function handler(/** @type {Request} */ req) {
  // The router has no authentication, so a production build serves it only when asked to.
  if (process.env.NODE_ENV === 'production' && process.env.TRPC_CONFORMANCE_ROUTE !== '1') {
    return new Response(null, { status: 404 });
  }
  return fetchRequestHandler({ ...conformance, endpoint: '/api/conformance', req });
}

export { handler as GET, handler as POST };
