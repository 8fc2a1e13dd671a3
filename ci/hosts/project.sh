# shellcheck shell=bash
# Makes new projects from the recipes of docs/hosts.md. They lie inside ci/hosts to find its packages.

PROJECTS=$PWD/ci/hosts/projects
export NEXT_TELEMETRY_DISABLED=1 NEXT_IGNORE_INCORRECT_LOCKFILE=1
export npm_config_update_notifier=false

# Installs the router module, with its types, under the name that it has on npm.
install_router() {
  local package=$PROJECTS/node_modules/trpc-conformance
  rm -rf "$PROJECTS"
  mkdir -p "$package"
  cp fixtures/official/router.mjs "$package"
  echo '{ "name": "trpc-conformance", "exports": { "./router": "./router.mjs" } }' >"$package/package.json"
  ci/hosts/node_modules/.bin/tsc --allowJs --declaration --emitDeclarationOnly --skipLibCheck \
    --strict --module nodenext --target es2022 "$package/router.mjs"
}

# new_project HOST: writes the recipe's files and commands.sh to $PROJECTS/HOST.
new_project() {
  node ci/hosts/recipe.mjs "$1" "$PROJECTS/$1"
  echo '{ "private": true }' >"$PROJECTS/$1/package.json"
  cp ci/hosts/{gateway,next.config}.mjs "$PROJECTS/$1"
}
