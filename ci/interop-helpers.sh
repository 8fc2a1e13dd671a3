# shellcheck shell=bash
# What every part in ci/interop.d has. A part runs at the repository's root under `set -euo pipefail`,
# with the binary in $HARNESS. Its servers are stopped and $SCRATCH is removed when it ends.

# shellcheck source=ci/install.sh
. ci/install.sh
# shellcheck source=ci/peers/nginx.sh
. ci/peers/nginx.sh

SCRATCH=$(mktemp -d)
OUTPUT=$SCRATCH/output
_started=()
trap 'nginx_stop; stop_started; rm -rf "$SCRATCH"' EXIT

# Installs fixtures/official and ci/peers, which imports it.
need_peers() {
  need_npm fixtures/official
  need_npm ci/peers
}

need_nginx() {
  PATH=$PATH:/usr/sbin need_program nginx nginx
  need_program openssl openssl
}

# in_background COMMAND…: runs it until `stop_started` or the end of the part.
in_background() {
  "$@" &
  _started+=($!)
}

# start_server COMMAND…: sets URL to the one in the command's first line of output.
start_server() {
  local pipe=$SCRATCH/server-${#_started[@]}-$RANDOM line output
  mkfifo "$pipe"
  "$@" >"$pipe" &
  _started+=($!)
  # Left open, so that the server may go on printing.
  exec {output}<"$pipe"
  read -r -t 60 -u "$output" line || fail "no output from: $*"
  [[ $line =~ http://[^[:space:]]+ ]] || fail "no URL in '$line' from: $*"
  # shellcheck disable=SC2034 # For the caller.
  URL=${BASH_REMATCH[0]}
}

stop_started() {
  ((${#_started[@]})) || return 0
  kill "${_started[@]}" 2>/dev/null || true
  wait "${_started[@]}" 2>/dev/null || true
  _started=()
}

# expect_status STATUS LABEL COMMAND…: keeps the command's output in $OUTPUT, and shows all of it
# only if the status is another.
expect_status() {
  local expected=$1 label=$2 status=0
  "${@:3}" >"$OUTPUT" 2>&1 || status=$?
  if ((status != expected)); then
    cat "$OUTPUT" >&2
    fail "$label: expected exit status $expected, got $status from: ${*:3}"
  fi
  echo "ok $label: $(tail -n 1 "$OUTPUT")"
}

# expect_output TEXT: the last `expect_status` printed this text.
expect_output() {
  grep -qaF -- "$1" "$OUTPUT" && return
  cat "$OUTPUT" >&2
  fail "the output does not hold: $1"
}
