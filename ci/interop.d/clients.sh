# shellcheck shell=bash
# The official tRPC client and the Python UTCP client, both unmodified, drive the reference server.

need_peers
need_python ci/peers/requirements.txt
serve=("$HARNESS" serve --listen 127.0.0.1:0)

# test_client LABEL COMMAND…: the command starts the server.
test_client() {
  expect_status 0 "$1" node --test-reporter=tap ci/peers/client/test.mjs "${@:2}"
  grep -E '^# pass [1-9]' "$OUTPUT" || fail 'no test of the client ran'
}

# A test that fails on the official server is wrong, and says nothing about ours.
test_client '@trpc/client on the official server' node fixtures/official/server.mjs
test_client '@trpc/client' "${serve[@]}"

start_server "${serve[@]}"
expect_status 0 'UTCP client' "$PYTHON" ci/peers/utcp_client.py "${URL%/trpc}/utcp"

start_server "${serve[@]}" --utcp-token sesame
expect_status 0 'UTCP client with a token' "$PYTHON" ci/peers/utcp_client.py --token sesame "${URL%/trpc}/utcp"
