# shellcheck shell=bash
# `describe` loads a module however it is written, or says why it cannot.

need_npm ci/apps
HARNESS=$(realpath "$HARNESS")
ln -s "$PWD/ci/apps/node_modules" "$SCRATCH/node_modules"
cd "$SCRATCH" || exit
echo '{}' >package.json
start="import { initTRPC, lazy } from '@trpc/server'; import { z } from 'zod';
const { router, procedure } = initTRPC.create(); const of = (input) => router({ a: procedure.input(input).query(() => 1) });"

# describes STATUS TEXT FILE CODE [FLAG…]: the module has this code after $start.
describes() {
  printf '%s\n%s\n' "$start" "$4" >"$3"
  expect_status "$1" "$3" "$HARNESS" describe --router "$3" "${@:5}"
  expect_output "$2"
}

expect_status 2 'a missing file' "$HARNESS" describe --router missing.ts
expect_output 'there is no such file'
describes 2 'throws.ts:3: no key' throws.ts "if (!process.env.PAYMENT_KEY) throw new Error('no key');"
expect_output 'not set: PAYMENT_KEY'
describes 2 'process.exit(1)' exits.ts 'process.exit(1);'
describes 2 'syntax.ts:3' syntax.ts 'const = 1;'
describes 2 "imports \`./generated\`" imports.ts "import './generated';"
describes 2 'never finishes' waits.mjs 'await new Promise(() => {});'
describes 2 'no progress for 3s' polls.mjs 'await new Promise(() => setInterval(() => {}, 50));' --load-timeout 3s
describes 2 'no progress for 3s' loops.mjs 'for (;;);' --load-timeout 3s
describes 2 'exports no tRPC router; it exports other' none.ts 'export const other = 1;'
describes 2 'several routers: one, two' two.ts 'export const one = of(z.null()), two = of(z.boolean());'
expect_status 0 'one of two' "$HARNESS" describe --router two.ts#two
expect_output '"boolean"'
describes 0 '"inner.a"' nested.ts 'export const inner = of(z.null()), outer = router({ inner });'
describes 0 '"later.a"' lazy.ts 'export default router({ later: lazy(async () => of(z.null())) });'
describes 0 '"#/' recursive.ts 'const tree = z.object({ get left() { return tree; } }); export default of(tree);'
describes 0 'no whole schema' endless.ts 'const next = () => z.lazy(() => z.object({ a: next(), b: next() })); export default of(next());'
describes 0 '"f4999"' huge.ts "export default of(z.object(Object.fromEntries(Array.from({ length: 5000 }, (_, n) => ['f' + n, z.string()]))));"

mkdir lib
echo '{ "compilerOptions": { "paths": { "@lib/*": ["./lib/*"], }, }, } // with a comment' >tsconfig.json
printf '\xef\xbb\xbfMODE="from a file"\r\n' >.env
echo "import 'server-only'; import './style.css'; setInterval(() => {}, 50); export enum Kind { Own = 'own' }" >lib/index.ts
describes 0 '"from a file"' bundled.ts \
  "import { Kind } from '@lib/index.js'; export default of(z.enum([Kind.Own, process.env.MODE, process.env.NODE_ENV]));"
expect_output '"own"'
expect_output "\"${NODE_ENV:-development}\""
