# shellcheck shell=bash
# The official client meets each bug in the baselines of the hosts, and no other.

need_npm ci/hosts
need_program curl curl
# shellcheck source=ci/hosts/project.sh
. ci/hosts/project.sh
install_router
client=$PWD/ci/hosts/client.mjs

# Stands in for the harness in a recipe: `run --start COMMAND [--url URL]`.
trpc-conformance() {
  local url='' group
  # A group of its own, since `npx` leaves its child running.
  setsid bash -c "$3" >"$SCRATCH/server" &
  group=$!
  [[ ${4:-} == --url ]] && url=$5
  for _ in {1..120}; do
    url=${url:-$(grep -om 1 'http://127\.0\.0\.1:[^ ]*' "$SCRATCH/server" || true)}
    [[ $url ]] && curl --silent --max-time 60 --output /dev/null "$url/echo" && break
    sleep 0.5
  done
  node "$client" "$url" >"$SCRATCH/wrong" || echo 'the client failed' >"$SCRATCH/wrong"
  kill -- "-$group"
  wait "$group" || true
}

# goes_wrong HOST CHECK…
goes_wrong() {
  [[ " ${HOSTS:-$1} " == *" $1 "* ]] || return 0
  new_project "$1"
  # shellcheck source=/dev/null
  (cd "$PROJECTS/$1" && . ./commands.sh >/dev/null)
  [[ $(xargs <"$SCRATCH/wrong") == "${*:2}" ]] || fail "$1: expected '${*:2}', got '$(xargs <"$SCRATCH/wrong")'"
  echo "ok $1: ${2:-nothing goes wrong} ${*:3}"
}

goes_wrong next-app
goes_wrong next-dev
goes_wrong next-pages string-input no-input malformed-body escaped-path binary-upload binary-file
goes_wrong express-middleware string-input number-input no-input large-input malformed-body
goes_wrong workerd result-before-a-slow-call sse-cleanup
goes_wrong lambda empty-upload result-before-a-slow-call sse-cleanup
