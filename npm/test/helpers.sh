# shellcheck shell=bash
# For the parts of ci/interop that install the tarballs. Source it from the repository's root.

REPOSITORY=$PWD
export npm_config_update_notifier=false npm_config_fund=false npm_config_audit=false
export npm_config_ignore_scripts=true npm_config_prefer_offline=true
# As `npx --no-install`, also in the config that `init` writes.
export npm_config_yes=false
export NEXT_TELEMETRY_DISABLED=1 DO_NOT_TRACK=1

# Sets TARBALLS to the npm packages of $HARNESS.
pack() {
  ci/dist --binary "$HARNESS" "$SCRATCH/dist" >/dev/null
  # shellcheck disable=SC2034 # For the caller.
  TARBALLS=("$SCRATCH"/dist/*.tgz)
}

# pinned PACKAGE…: prints each with the version that the other checks use.
pinned() {
  node -e '
    const [root, ...names] = process.argv.slice(1);
    const manifests = ["ci/apps", "ci/hosts", "ci/peers"].map((folder) => require(`${root}/${folder}/package.json`));
    const versions = Object.assign({}, ...manifests.flatMap((it) => [it.dependencies, it.devDependencies]));
    for (const name of names) console.log(`${name}@${versions[name]}`);
  ' "$REPOSITORY" "$@"
}

# new_project NAME: makes an empty folder the working one.
new_project() {
  mkdir "$SCRATCH/$1"
  cd "$SCRATCH/$1" || exit
}

# without_rust COMMAND…: runs it with only Node's commands and a shell on the PATH.
without_rust() {
  local program folder=$SCRATCH/path
  if [[ ! -d $folder ]]; then
    mkdir "$folder"
    ln -s "$(node -p process.execPath)" "$folder/node"
    for program in npm npx sh; do ln -s "$(type -P "$program")" "$folder"; done
  fi
  PATH=$folder "$@"
}

# init_and_run LABEL STATUS [FLAG…]: runs `init`, then the command that it prints with these flags.
init_and_run() {
  expect_status 0 "init for $1" without_rust npx --no-install trpc-conformance init
  expect_output "$1"
  expect_status "$2" "its command for $1" without_rust sh -c "$(tail -n 1 "$OUTPUT" | sed 's/npx /&--no-install /') ${*:3}"
}
