# shellcheck shell=bash
# The npm package, installed from its tarballs where there is no Rust.

# shellcheck source=npm/test/helpers.sh
. npm/test/helpers.sh
pack
expect_status 0 'the launcher' node --test npm/test/launcher.mjs

cd "$SCRATCH/dist" || exit
expect_status 0 'the checksum' sha256sum --check ./*.sha256
tar -xzf ./*.tar.gz
expect_status 0 'the archive' ./*/trpc-conformance --version

# add PACKAGE…
add() {
  local packages
  mapfile -t packages < <(pinned "$@")
  expect_status 0 "installing $*" without_rust npm install --ignore-scripts "${TARBALLS[@]}" "${packages[@]}"
}

# readme STATUS COMMAND [FLAG…]: runs the README's line for that command, with more flags.
readme() {
  local line
  line=$(grep -m 1 "^npx trpc-conformance $2" "$REPOSITORY/README.md") || fail "the README has no line for $2"
  expect_status "$1" "$line" without_rust sh -c "npx --no-install ${line#npx } ${*:3}"
}

new_project app
add @trpc/server ws
readme 0 init
readme 0 run --strict --timeout 30s

# This project has no compiler yet, so the package's own must load the router.
add zod
mkdir server
cp "$REPOSITORY/npm/test/app.ts" server/router.ts
npm pkg set 'scripts.dev=jiti server/router.ts serve'
readme 1 fuzz --seed 1 --count 100 --timeout 30s --report json=fuzz.json
grep -q '"procedure": "stars"' fuzz.json || fail 'fuzz --router did not name the faulty procedure'

add @trpc/client eventsource superjson express fastify hono @hono/node-server @hono/trpc-server \
  @types/node @types/express @types/ws
cp node_modules/trpc-conformance/driver.mjs .
readme 0 client --filter client/call --timeout 30s

expect_status 0 'the Action on the tarballs' env RUNNER_TEMP="$SCRATCH" GITHUB_OUTPUT="$SCRATCH/outputs" \
  GITHUB_STEP_SUMMARY="$SCRATCH/summary" INPUT_PACKAGE="$(realpath --relative-to . "${TARBALLS[@]}")" \
  INPUT_ARGUMENTS=--filter=batch/status bash "$REPOSITORY/ci/action/run.sh"
expect_output 'added '
expect_status 0 'the Action in the package' env RUNNER_TEMP="$SCRATCH" GITHUB_OUTPUT="$SCRATCH/outputs" \
  GITHUB_STEP_SUMMARY="$SCRATCH/summary" INPUT_ARGUMENTS=--filter=batch/status \
  bash node_modules/trpc-conformance/action/run.sh

for framework in Express Fastify Hono; do
  new_project "app/$framework"
  echo "{\"dependencies\": {\"${framework,,}\": \"*\"}}" >package.json
  init_and_run "$framework" 0 --timeout 30s --filter upload --filter batch
done

# `ci/interop init` runs these routes. Here they are only type-checked.
need_npm "$REPOSITORY/ci/hosts"
ln -s "$REPOSITORY/ci/hosts/node_modules/next" "$SCRATCH/app/node_modules"
for router in app pages; do
  new_project "app/next-$router"
  mkdir "$router"
  echo '{}' >tsconfig.json
  echo '{"type": "module"}' >package.json
  expect_status 0 "init for the $router router" without_rust npx --no-install trpc-conformance init --framework next
done

cd "$SCRATCH/app" || exit
cp "$REPOSITORY/npm/test/types.mts" .
expect_status 0 "the package's types" "$REPOSITORY/fixtures/official/node_modules/.bin/tsc" --noEmit --strict --allowJs --checkJs --skipLibCheck \
  --module nodenext --target es2023 types.mts conformance.mjs driver.mjs \
  {Express,Fastify,Hono}/conformance.mjs next-app/app/api/conformance/*/route.ts next-pages/pages/api/conformance/*.ts
