# shellcheck shell=bash
# The tarballs under pnpm and Bun, and an install that omits the optional dependencies.

# shellcheck source=npm/test/helpers.sh
. npm/test/helpers.sh
need_peers
pack
mapfile -t packages < <(pinned @trpc/server ws)
main=$(echo "$SCRATCH"/dist/trpc-conformance-[0-9]*.tgz)
platform=$(echo "$SCRATCH"/dist/trpc-conformance-[a-z]*.tgz)

new_project tools
npm install --silent pnpm@10.20.0
PATH=$PWD/node_modules/.bin:$REPOSITORY/ci/peers/node_modules/.bin:$PATH

# The override stands in for the registry, so that the binary is found as an optional dependency.
new_project_with_override() {
  local overrides
  overrides="{\"$(tar -xzOf "$platform" package/package.json | node -p 'JSON.parse(fs.readFileSync(0)).name')\": \"file:$platform\"}"
  new_project "$1"
  echo "{\"overrides\": $overrides, \"pnpm\": {\"overrides\": $overrides}}" >package.json
}

# check MANAGER RUNNER…: in a project that has the package.
check() {
  expect_status 0 "init with $1" "${@:2}" trpc-conformance init
  expect_output "${*:2:1} "
  expect_status 0 "run with $1" "${@:2}" trpc-conformance run --timeout 30s
  expect_status 1 "a failure with $1" "${@:2}" trpc-conformance run --method-override --filter settings --timeout 30s
  expect_output "again: ${*:2:1} "
}

new_project_with_override pnpm
expect_status 0 'pnpm installs it' pnpm add --save-dev "$main" "${packages[@]}"
check pnpm pnpm exec

new_project_with_override bun
expect_status 0 'Bun installs it' bun add --dev "$main" "${packages[@]}"
check Bun bunx --no-install
expect_status 0 'Bun runs the launcher' bunx --no-install --bun trpc-conformance run --filter batch/status --timeout 30s

new_project omitted
expect_status 0 'npm omits the binary' npm install --omit=optional "$main"
expect_status 2 'the launcher says so' npx --no-install trpc-conformance run
expect_output --include=optional
