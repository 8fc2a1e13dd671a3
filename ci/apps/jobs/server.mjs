import { createHTTPServer } from '@trpc/server/adapters/standalone';
import { appRouter } from './router.cjs';

const server = createHTTPServer({ router: appRouter }).listen(0, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});
