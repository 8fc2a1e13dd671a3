// The router's types reach a client through the package.
import { createTRPCClient } from '@trpc/client';
import * as trpc from '@trpc/server';
import { createConformanceRouter } from 'trpc-conformance/router';

export const { router } = createConformanceRouter(trpc, { keepaliveMs: 100 });
const client = createTRPCClient<typeof router>({ links: [] });

export const sum: Promise<number> = client.add.query({ a: 1, b: 2 });
// @ts-expect-error The operands are numbers.
client.add.query({ a: '1', b: 2 });
// @ts-expect-error The interval is a number.
createConformanceRouter(trpc, { keepaliveMs: '100' });
