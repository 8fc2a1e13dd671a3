# shellcheck shell=bash
# Each recipe of docs/hosts.md runs as written, its host fails exactly the cases in its baseline, and
# docs/results.md says so. With UPDATE=1, that page's table is rewritten. HOSTS names some of them.

need_npm ci/hosts
need_program python3 python3
# shellcheck source=ci/hosts/project.sh
. ci/hosts/project.sh
install_router

# host NAME FEATURES: runs the recipe's commands, in which `trpc-conformance` also holds the host to
# its features and its baseline.
host() {
  [[ " ${HOSTS:-$1} " == *" $1 "* ]] || return 0
  local flags=(--strict --require "$2" --report "json=$SCRATCH/$1.json")
  [[ -f ci/baselines/$1.toml ]] && flags+=(--baseline "$PWD/ci/baselines/$1.toml")
  new_project "$1"
  local command="trpc-conformance() { ${harness@Q} \"\$@\" ${flags[*]@Q}; }"
  expect_status 0 "$1" env --chdir "$PROJECTS/$1" bash -eu -c "$command; . ./commands.sh"
  reports+=("$SCRATCH/$1.json")
}

harness=$(realpath "$HARNESS")
reports=()
http=batch,jsonl,iterables,sse,uploads,state,extras
host next-app "$http"
host next-dev "$http"
host next-pages "$http"
host express-middleware "$http"
host workerd "$http"
host lambda batch,uploads,state,extras

((${#reports[@]})) || fail "no host is named in HOSTS=$HOSTS"
[[ -n ${HOSTS:-} ]] || python3 ci/peers/results.py --table Host ${UPDATE:+--update} "${reports[@]}"
