#!/usr/bin/env bash
# The script of action.yml. It keeps to bash 3.2, which macOS has.
set -euo pipefail

action=$(cd "$(dirname "$0")" && pwd)
installs=$RUNNER_TEMP/trpc-conformance

fail() {
  echo "error: $1" >&2
  echo status=2 >>"$GITHUB_OUTPUT"
  exit 2
}

# Prints the lines of a text that are not blank, without the spaces around them.
lines() { sed -e 's/^[[:space:]]*//' -e 's/[[:space:]]*$//' -e '/^$/d' <<<"$1"; }

# install_from_npm PACKAGE…: sets `binary`.
install_from_npm() {
  local folder
  # A folder for each choice, so that a later step with the same one installs nothing.
  folder=$installs/npm-$(cksum <<<"$*" | cut -d ' ' -f 1)
  binary=$folder/node_modules/.bin/trpc-conformance
  [[ -x $binary ]] || npm install --prefix "$folder" --no-save --ignore-scripts --include=optional \
    --no-audit --no-fund --no-update-notifier -- "$@"
}

find_binary() {
  local folder=$PWD repository=$action/../.. package packages=() version
  binary=${INPUT_BINARY:-}
  [[ -z $binary ]] || return 0

  while IFS= read -r package; do
    # npm would take a path such as `dist/x.tgz` for the name of a repository.
    [[ $package == /* || ! -f $package ]] || package=$PWD/$package
    packages+=("$package")
  done < <(lines "${INPUT_PACKAGE:-}")
  if ((${#packages[@]})); then
    install_from_npm "${packages[@]}" || fail "npm could not install the input 'package'"
    return
  fi

  # In the npm package, the launcher lies beside this folder.
  binary=${action%/*}/launcher.mjs
  [[ ! -f $binary ]] || return 0

  # The project's own install, in its folder or at the root of its monorepo.
  while [[ -n $folder ]]; do
    binary=$folder/node_modules/.bin/trpc-conformance
    [[ ! -x $binary ]] || return 0
    folder=${folder%/*}
  done

  version=$(sed -n 's/^version = "\(.*\)".*/\1/p' "$repository/Cargo.toml")
  binary=$installs/bin/trpc-conformance
  if [[ ! -x $binary ]] && ! install_from_npm "trpc-conformance@$version"; then
    echo "::notice::npm could not install trpc-conformance $version, so cargo builds it. That takes minutes."
    binary=$installs/bin/trpc-conformance
    cargo install --locked --path "$repository/harness" --root "$installs" || fail 'cargo could not build the command'
  fi
}

arguments=("${INPUT_COMMAND:-run}")
add() { [[ -z $2 ]] || arguments+=("--$1=$2"); }
# Commas, spaces and line ends all separate the names.
add_names() { add "$1" "$(lines "$(tr -s ',[:space:]' '\n' <<<"$2")" | paste -s -d , -)"; }

add start "${INPUT_START:-}"
add url "$(lines "${INPUT_URL:-}")"
add provider "$(lines "${INPUT_PROVIDER:-}")"
add router "$(lines "${INPUT_ROUTER:-}")"
add driver "${INPUT_DRIVER:-}"
add baseline "$(lines "${INPUT_BASELINE:-}")"
add_names require "${INPUT_REQUIRE:-}"
add_names without "${INPUT_WITHOUT:-}"
while IFS= read -r glob; do add mutations "$glob"; done < <(lines "${INPUT_MUTATIONS:-}")
case ${INPUT_STRICT:-false} in
  true | True | TRUE) arguments+=(--strict) ;;
  false | False | FALSE) ;;
  *) fail "the input 'strict' is neither true nor false" ;;
esac
while IFS= read -r line; do
  line=${line%$'\r'}
  [[ -z $line ]] || arguments+=("$line")
done <<<"${INPUT_ARGUMENTS:-}"

reports=${INPUT_REPORTS:-trpc-conformance-reports}
for report in json=json junit=xml html=html markdown=md; do
  file=$reports/report.${report#*=}
  # An earlier step's report must not pass for this one's.
  rm -f -- "$file"
  add report "${report%=*}=$file"
done

find_binary
status=0
"$binary" "${arguments[@]}" || status=$?
[[ ! -f $reports/report.md ]] || cat -- "$reports/report.md" >>"$GITHUB_STEP_SUMMARY"
echo "status=$status" >>"$GITHUB_OUTPUT"
exit "$status"
