# shellcheck shell=bash
# `init`, then the command that it prints, on a new Express app and on new apps of create-next-app.

# shellcheck source=npm/test/helpers.sh
. npm/test/helpers.sh
pack

new_project express
npm init --yes >/dev/null
expect_status 0 'a new Express app' npm install "${TARBALLS[@]}" "$(pinned express)"
init_and_run Express 0 --timeout 1m

new_project tools
npm install --silent create-next-app@16.4.3
create=$PWD/node_modules/.bin/create-next-app
mapfile -t packages < <(pinned next react react-dom)

# next_app ROUTER FLAG…
next_app() {
  new_project "next-${1,,}"
  CI=1 XDG_CONFIG_HOME=$SCRATCH "$create" . --yes --use-npm --skip-install --disable-git --no-agent-feedback \
    --no-eslint --no-tailwind "${@:2}" >/dev/null
  # As in ci/hosts/next.config.mjs, so that Next.js asks no registry about updates.
  sed -i 's|/\* config options here \*/|agentRules: false, experimental: { agentUpgrade: false },|' next.config.*
  grep -q agentUpgrade next.config.* || fail "the template's config has changed"
  expect_status 0 "a new Next.js app with ${*:2}" npm install "${TARBALLS[@]}" "${packages[@]}"
  init_and_run "Next.js with the $1 Router" 0 --timeout 1m
}

next_app App --ts --app
expect_status 0 'its types' npx --no-install tsc --noEmit
next_app Pages --js --no-app --src-dir
