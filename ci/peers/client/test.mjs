// Drives a server with the official @trpc/client, on every link, with and without superjson.
//
//   node client/test.mjs trpc-conformance serve --listen 127.0.0.1:0
//
// The arguments start the server; `--transformer superjson` is added for the second round.
import { after, before, describe, it } from 'node:test';
import superjson from 'superjson';
import { callTests, headerTests, iterableTests, unorderedTests, uploadTests } from './calls.mjs';
import { startServer } from './server.mjs';
import { eventSourceTests, socketTests, subscriptionTests } from './subscriptions.mjs';

const TEST_TIMEOUT_MS = 30_000;

const TESTS_BY_LINK = {
  httpLink: [callTests, headerTests, unorderedTests, uploadTests],
  httpBatchLink: [callTests, headerTests],
  httpBatchStreamLink: [callTests, headerTests, unorderedTests, iterableTests],
  httpSubscriptionLink: [subscriptionTests, eventSourceTests],
  wsLink: [callTests, unorderedTests, subscriptionTests, socketTests],
};

const command = process.argv.slice(2);
if (command.length === 0) {
  console.error('Usage: test.mjs PROGRAM [ARGUMENT…], the command that starts the server');
  process.exit(2);
}

const timedIt = (name, test) => it(name, { timeout: TEST_TIMEOUT_MS }, test);

for (const transformer of [undefined, superjson]) {
  describe(transformer ? 'with superjson' : 'with no transformer', () => {
    const target = { transformer };
    let server;
    before(async () => {
      server = await startServer([
        ...command,
        ...(transformer ? ['--transformer', 'superjson'] : []),
      ]);
      target.url = server.url;
    });
    after(() => server?.stop());

    for (const [link, groups] of Object.entries(TESTS_BY_LINK)) {
      describe(link, () => groups.forEach((addTests) => addTests(timedIt, link, target)));
    }
  });
}
