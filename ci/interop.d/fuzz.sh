# shellcheck shell=bash
# The live fuzzer finds the crash in 11.0.0 from generation alone, and blames the newest release only
# for the bug in docs/findings.
# The figures in docs/fuzz.md are from FUZZ_SEEDS='1 2 3 4 5'.

need_peers

for seed in ${FUZZ_SEEDS:-1}; do
  findings=$SCRATCH/findings-$seed
  expect_status 1 "11.0.0, seed $seed" "$HARNESS" fuzz --start 'node ci/peers/serve.mjs 11.0.0' \
    --seed "$seed" --time 60s --findings "$findings"
  grep -m 1 '^a crash after .*connection.params-malformed' "$OUTPUT" || fail "no crash in: $(cat "$OUTPUT")"
  finding=$(echo "$findings"/connection.params-malformed-*.toml)
  [[ $(grep -c '^\[\[case.step\]\]' "$finding") == 1 ]] || fail "not one step: $(cat "$finding")"
  grep '^send_text' "$finding"
done

start_server "$HARNESS" serve --listen 127.0.0.1:0
expect_status 0 'the official server against the reference server' "$HARNESS" fuzz \
  --start 'node fixtures/official/server.mjs' --against "$URL" --seed 1 --count 1000 --timeout 20s \
  --findings "$SCRATCH/findings"

expect_status 0 'the known finding, on the reference server' "$HARNESS" run --cases docs/findings/jsonl-constructor-is-null.toml
expect_status 1 'the known finding, on the official server' "$HARNESS" run --cases docs/findings/jsonl-constructor-is-null.toml \
  --start 'node fixtures/official/server.mjs'
expect_output "Cannot read properties of null (reading 'prototype')"
