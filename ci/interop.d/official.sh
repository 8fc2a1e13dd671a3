# shellcheck shell=bash
# The official server passes every case and matches every golden, under each transformer and setting.

need_npm fixtures/official

run=("$HARNESS" run --strict --require 'all,extras' --timeout 20s)

# official SETTING…: the server and the harness get the same settings. FILTER narrows the run.
official() {
  expect_status 0 "official ${*:-with no settings}" "${run[@]}" --golden ${FILTER:+--filter "$FILTER"} \
    --start "node fixtures/official/server.mjs $*" "$@"
}

# detected TRANSFORMER FLAG…: these have no goldens, and the harness is not told which it is.
detected() {
  expect_status 0 "official --transformer $1" "${run[@]}" "${@:2}" \
    --start "node fixtures/official/server.mjs --transformer $1"
  expect_output "(${1%-dedupe})"
}

official
official --transformer superjson
official --max-duration 2s
official --max-batch 2
official --max-body 200
official --transformer superjson --method-override --keepalive 100ms --max-batch 20 --max-body 65536
# The run above has held every other case to these two settings.
FILTER=settings official --method-override
FILTER=keepalive official --keepalive 100ms

detected devalue
detected superjson-dedupe --filter superjson --filter value
