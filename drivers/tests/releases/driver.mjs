// The example driver on another release of @trpc/client. Usage: node driver.mjs RELEASE
import { register } from 'node:module';

const release = process.argv[2];
// The example has the current release installed.
if (release !== '11.25.2') register('./resolve.mjs', import.meta.url, { data: release });
await import(release.startsWith('10.') ? './release10.mjs' : '../../trpc-client/driver.mjs');
