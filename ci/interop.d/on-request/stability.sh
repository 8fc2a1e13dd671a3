# shellcheck shell=bash
# One official server gets the same verdicts run after run, while every core is kept busy.
# BUSY_LOOPS=0 adds no load, for a machine that is busy already.

runs=${RUNS:-50}
need_npm fixtures/official
need_program jq jq
start_server node fixtures/official/server.mjs
for _ in $(seq "${BUSY_LOOPS:-$(nproc)}"); do in_background sha256sum /dev/zero; done

for run in $(seq "$runs"); do
  expect_status 0 "run $run of $runs" "$HARNESS" run --strict --require all --url "$URL" \
    --report "json=$SCRATCH/report.json"
  jq -r '.cases[] | "\(.id) \(.outcome)"' "$SCRATCH/report.json" >"$SCRATCH/verdicts-$run"
  diff "$SCRATCH/verdicts-1" "$SCRATCH/verdicts-$run" || fail "run $run differs from the first"
done
