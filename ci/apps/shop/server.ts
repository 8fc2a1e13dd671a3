import type { AddressInfo } from 'node:net';
import { createHTTPServer } from '@trpc/server/adapters/standalone';
import { appRouter } from '~/root';

const server = createHTTPServer({ router: appRouter, basePath: '/trpc/', createContext: () => ({ isAdmin: false }) });
server.listen(Number(process.env.PORT ?? 0), '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}/trpc`);
});
