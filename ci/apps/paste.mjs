// Runs the client calls of each internal error in a report, which must fail with the official client too.
// Usage: node paste.mjs REPORT URL
import { readFileSync } from 'node:fs';
import { createTRPCClient, httpLink } from '@trpc/client';
import superjson from 'superjson';

const [reportFile, url] = process.argv.slice(2);
const client = createTRPCClient({ links: [httpLink({ url, transformer: superjson })] });
const AsyncFunction = (async () => {}).constructor;
const { cases } = JSON.parse(readFileSync(reportFile, 'utf8'));
const findings = cases.filter(({ id, failure }) => id.endsWith('/internal-error') && !failure.call.includes('.subscribe('));
if (findings.length === 0) throw new Error('the report has no internal error');

for (const { procedure, failure } of findings) {
  const error = await new AsyncFunction('client', failure.call)(client).catch((thrown) => thrown);
  if (error?.data?.code !== 'INTERNAL_SERVER_ERROR' || error.data.path !== procedure) {
    throw new Error(`this did not fail in ${procedure}:\n${failure.call}`, { cause: error });
  }
}
console.log(`${findings.length} findings come again`);
