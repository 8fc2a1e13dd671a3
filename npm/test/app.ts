// An app with one fault, for `fuzz --router`. Node alone cannot load it, so the package's compiler must.
import type { AddressInfo } from 'node:net';
import { initTRPC } from '@trpc/server';
import { createHTTPServer } from '@trpc/server/adapters/standalone';
import { z } from 'zod';

enum Mark {
  Star = '*',
}

const { router, procedure } = initTRPC.create();

export const appRouter = router({
  stars: procedure.input(z.number().int().max(5)).query(({ input }) => Mark.Star.repeat(input)),
});

if (process.argv.includes('serve')) {
  const server = createHTTPServer({ router: appRouter }).listen(0, '127.0.0.1', () => {
    console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  });
}
