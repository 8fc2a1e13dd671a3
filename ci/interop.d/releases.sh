# shellcheck shell=bash
# For each bug in ci/releases/reports.mjs, its case fails on the affected release and passes on the fixed one.

need_npm fixtures/official
need_npm ci/releases

expect_status 0 'the list in docs/results.md' node ci/releases/table.mjs

cargo build --quiet --locked --workspace --example serve
export SPECIMENS=${CARGO_TARGET_DIR:-$PWD/target}/debug/examples/serve
expect_status 0 reports node ci/releases/check.mjs

finding=(run --cases docs/findings/socket-bad-host-ends-the-process.toml)
expect_status 0 'the open crash, on the reference server' "$HARNESS" "${finding[@]}"
expect_status 1 'the open crash, on the official server' "$HARNESS" "${finding[@]}" \
  --start 'node fixtures/official/server.mjs'
expect_output 'Invalid URL'

finding=(run --cases docs/findings/max-duration-leaves-an-observable.toml --max-duration 200ms)
expect_status 0 'the open leak, on the reference server' "$HARNESS" "${finding[@]}"
expect_status 1 'the open leak, on the official server' "$HARNESS" "${finding[@]}" --timeout 2s \
  --start 'node fixtures/official/server.mjs --max-duration 200ms'
expect_output 'expected 0, got 1'
