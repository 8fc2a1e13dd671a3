// Lays out the two npm packages that `ci/dist` packs: FOLDER/main and FOLDER/platform.
// Usage: node npm/stage.mjs FOLDER BINARY TARGET. Prints the version and the platform's name.
import { chmodSync, copyFileSync, cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { linkedCrates, notices } from './notices.mjs';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const LICENSES = ['LICENSE-APACHE', 'LICENSE-MIT'];

/** @type {Record<string, string>} Node's names for the parts of a Rust target. */
const CPUS = { x86_64: 'x64', aarch64: 'arm64' };
/** @type {Record<string, string>} */
const SYSTEMS = { linux: 'linux', darwin: 'darwin', windows: 'win32' };

const [folder, binary, target] = process.argv.slice(2);
const [processor, , system] = target.split('-');
const [cpu, os] = [CPUS[processor], SYSTEMS[system]];
if (!cpu || !os) {
  console.error(`error: there is no npm package for the target '${target}'`);
  process.exit(2);
}

const { command, dependencies } = linkedCrates(ROOT, target);
const { version } = command;
const manifest = JSON.parse(readFileSync(join(ROOT, 'npm/package/package.json'), 'utf8'));

/** @param {string} to @param {object} content @param {string[]} files From the repository's root. */
function writePackage(to, content, files) {
  mkdirSync(to, { recursive: true });
  writeFileSync(join(to, 'package.json'), `${JSON.stringify(content, null, 2)}\n`);
  for (const file of files) cpSync(join(ROOT, file), join(to, file), { recursive: true });
}

const main = join(folder, 'main');
cpSync(join(ROOT, 'npm/package'), main, { recursive: true });
// A workflow can then use the Action from node_modules, at the version of the command.
cpSync(join(ROOT, 'ci/action'), join(main, 'action'), { recursive: true });
copyFileSync(join(ROOT, 'fixtures/official/router.mjs'), join(main, 'router.mjs'));
copyFileSync(join(ROOT, 'drivers/trpc-client/protocol.mjs'), join(main, 'protocol.mjs'));
// With this import, the example also works where a user copies it to.
const driver = readFileSync(join(ROOT, 'drivers/trpc-client/driver.mjs'), 'utf8');
writeFileSync(join(main, 'driver.mjs'), driver.replace("'./protocol.mjs'", "'trpc-conformance/driver'"));
const optionalDependencies = Object.fromEntries(
  Object.keys(manifest.optionalDependencies).map((name) => [name, version]),
);
// The command's messages name pages of the manual, so it comes along.
writePackage(main, { ...manifest, version, optionalDependencies }, ['README.md', 'docs', ...LICENSES]);

const platform = join(folder, 'platform');
writePackage(
  platform,
  {
    name: `@trpc-conformance/${os}-${cpu}`,
    version,
    description: `The binary of trpc-conformance for ${os} on ${cpu}`,
    license: manifest.license,
    os: [os],
    cpu: [cpu],
    // Yarn would leave the binary in a zip file, where it cannot run.
    preferUnplugged: true,
  },
  LICENSES,
);
const program = join(platform, os === 'win32' ? 'trpc-conformance.exe' : 'trpc-conformance');
copyFileSync(binary, program);
chmodSync(program, 0o755);
writeFileSync(join(platform, 'THIRD-PARTY-NOTICES'), notices(dependencies));

console.log(version, `${os}-${cpu}`);
