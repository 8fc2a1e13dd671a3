// A route for `trpc-conformance run`.
import * as trpc from '@trpc/server';
import { createNextApiHandler } from '@trpc/server/adapters/next';
import { createConformanceRouter } from 'trpc-conformance/router';

const conformance = createNextApiHandler(createConformanceRouter(trpc));

// tRPC reads the body itself. Next's parser would damage uploads.
export const config = { api: { bodyParser: false } };

export default function handler(
  /** @type {import('next').NextApiRequest} */ req,
  /** @type {import('next').NextApiResponse} */ res,
) {
  // The router has no authentication, so a production build serves it only when asked to.
  if (process.env.NODE_ENV === 'production' && process.env.TRPC_CONFORMANCE_ROUTE !== '1') {
    res.status(404).end();
    return;
  }
  return conformance(req, res);
}
