# shellcheck shell=bash
# The official tRPC client and the Python UTCP client, both unmodified, drive the reference server.

need_peers
need_python ci/peers/requirements.txt
serve=("$HARNESS" serve --listen 127.0.0.1:0)

expect_status 0 '@trpc/client' node --test-reporter=tap ci/peers/client/test.mjs "${serve[@]}"
grep -E '^# pass [1-9]' "$OUTPUT" || fail 'no test of the client ran'

start_server "${serve[@]}"
expect_status 0 'UTCP client' "$PYTHON" ci/peers/utcp_client.py "${URL%/trpc}/utcp"

start_server "${serve[@]}" --utcp-token sesame
expect_status 0 'UTCP client with a token' "$PYTHON" ci/peers/utcp_client.py --token sesame "${URL%/trpc}/utcp"
