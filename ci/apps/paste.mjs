// Runs the client calls of each internal error in a report, which must fail with the official client too.
// Usage: node paste.mjs REPORT URL
import { readFileSync } from 'node:fs';
import { createTRPCClient, httpLink } from '@trpc/client';
import superjson from 'superjson';

const [reportFile, url] = process.argv.slice(2);
const client = createTRPCClient({ links: [httpLink({ url, transformer: superjson })] });
const AsyncFunction = (async () => {}).constructor;
const { cases } = JSON.parse(readFileSync(reportFile, 'utf8'));
const errors = cases.filter(({ id, failure }) => id.endsWith('/internal-error') && !failure.call.includes('.subscribe('));
// A crash may take a finding's data with it before it is shrunk. Such a finding says that it does not repeat.
const findings = errors.filter(({ failure }) => !JSON.stringify(failure).includes('did not come again'));
if (findings.length < Math.max(1, errors.length - 2)) throw new Error(`only ${findings.length} of ${errors.length} repeat`);

for (const { procedure, failure } of findings) {
  const error = await new AsyncFunction('client', failure.call)(client).catch((thrown) => thrown);
  if (error?.data?.code !== 'INTERNAL_SERVER_ERROR' || error.data.path !== procedure) {
    throw new Error(`this did not fail in ${procedure}:\n${failure.call}`, { cause: error });
  }
}
console.log(`${findings.length} findings come again`);
