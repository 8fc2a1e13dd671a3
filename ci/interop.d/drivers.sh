# shellcheck shell=bash
# `client` passes the example drivers, and tells each release of @trpc/client with a known bug from the
# release that fixed it. It catches the broken clients and passes the unusual ones.

need_npm drivers/trpc-client
need_npm drivers/tests
need_program python3 python3

official='node drivers/trpc-client/driver.mjs'
# The baseline lists its SHOULD failures, and the run fails when one of them no longer holds.
expect_status 0 '@trpc/client' "$HARNESS" client --driver "$official" --strict \
  --baseline drivers/trpc-client/baseline.toml
expect_status 0 'findings in @trpc/client' "$HARNESS" client --driver "$official" --strict \
  --cases drivers/trpc-client/findings.toml --baseline drivers/trpc-client/findings-baseline.toml
expect_status 0 'the Python client' "$HARNESS" client --driver 'python3 drivers/python/driver.py' --strict
expect_status 2 'a driver whose reports are lost' "$HARNESS" client --timeout 2s \
  --driver 'python3 drivers/python/driver.py | sed -nu 1p'
expect_output 'reported no result and no error'

# block_of PAGE LANGUAGE: the page's example in that language.
block_of() {
  sed -n "/^\`\`\`$2\$/,/^\`\`\`\$/{/^\`\`\`/!p}" "$1"
}
block_of docs/client.md js >"$SCRATCH/driver.mjs"
expect_status 0 "the manual's driver" "$HARNESS" client --driver "node $SCRATCH/driver.mjs" --strict
block_of docs/client-cases.md toml >"$SCRATCH/mine.toml"
expect_status 0 "the manual's case" "$HARNESS" client --driver "$official" --cases "$SCRATCH/mine.toml"

# release_bug CASE MESSAGE FIXED AFFECTED…
release_bug() {
  local release judge=("$HARNESS" client --filter "client/$1/plain" --timeout 2s --driver)
  expect_status 0 "$1 on $3" "${judge[@]}" "node drivers/tests/releases/driver.mjs $3"
  for release in "${@:4}"; do
    expect_status 1 "$1 on $release" "${judge[@]}" "node drivers/tests/releases/driver.mjs $release"
    expect_output "$2"
  done
}
release_bug resume/before-any-event/ws 'WebSocket closed prematurely' 10.3.0 10.2.0
release_bug async/slow-reader/whole-stream/jsonl 'should get a value' 11.14.0 11.0.0 11.13.4
release_bug stop/abort/ws 'subscription.stop' 11.19.0 11.0.0 11.18.0
release_bug back-off/socket/error/ws 'with no pause' 11.25.2 11.0.0 11.22.1

for kind in sound broken unusual; do
  expect_status 0 "$kind clients" node drivers/tests/check.mjs "$HARNESS" "$kind"
done
