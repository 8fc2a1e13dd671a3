# shellcheck shell=bash
# The official server passes every case and matches every golden, under each transformer and setting.

need_npm fixtures/official

official() {
  expect_status 0 "official ${*:-with no settings}" "$HARNESS" run --strict --require all --golden \
    --timeout 20s --start "node fixtures/official/server.mjs $*" "$@"
}

official
official --transformer superjson
official --method-override
official --keepalive 100ms
official --max-batch 2
official --max-body 200
official --transformer superjson --method-override --keepalive 100ms --max-batch 20 --max-body 65536
