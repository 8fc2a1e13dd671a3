# shellcheck shell=bash
# Each release and adapter fails exactly the cases in its baseline, and docs/results.md says so.
# With UPDATE=1, that page's table is rewritten.

need_peers
need_program python3 python3

# peer NAME FEATURES [FLAG…]: a peer with no baseline has to pass every case.
peer() {
  # shellcheck disable=SC2034 # For expect_status, since two peers run at once.
  local name=$1 baseline=() OUTPUT=$SCRATCH/$1.txt
  [[ -f ci/baselines/$name.toml ]] && baseline=(--baseline "ci/baselines/$name.toml")
  expect_status 0 "$name" "$HARNESS" run --strict --start "node ci/peers/serve.mjs $name" \
    --require "$2" --report "json=$SCRATCH/$name.json" "${baseline[@]}" "${@:3}"
}

# Tracing a crash is mostly waiting, so the peers run in three lanes.
oldest_releases() {
  peer 10.45.4 batch,jsonl,ws,state --profile v10
  peer 11.0.0 all,extras
}
later_releases() { for name in 11.4.4 11.18.0; do peer "$name" all,extras; done; }

lanes=()
for lane in oldest_releases later_releases; do
  in_background "$lane"
  lanes+=($!)
done
for name in 11.25.2 fastify bun; do peer "$name" all,extras; done
# Users have copies of the first router module, which has no extra procedures.
peer first-router all
for name in express hono koa; do peer "$name" batch,jsonl,sse,uploads,state,extras; done
for lane in "${lanes[@]}"; do wait "$lane"; done

python3 ci/peers/results.py ${UPDATE:+--update} \
  "$SCRATCH"/{10.45.4,11.0.0,11.4.4,11.18.0,11.25.2,express,fastify,hono,koa,bun}.json
