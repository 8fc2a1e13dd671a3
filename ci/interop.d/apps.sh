# shellcheck shell=bash
# `fuzz --router` finds the planted bugs of the apps in ci/apps, and blames nothing else. Runs end by count,
# so a slow machine finds the same. ci/apps/compare measures what a minute finds.

need_npm ci/apps
need_npm ci/apps/t3
export NEXT_TELEMETRY_DISABLED=1 npm_config_update_notifier=false
HARNESS=$(realpath "$HARNESS")
report=$SCRATCH/report.json
cd ci/apps || exit

# fuzz_app NAME MAY_MISS FLAG…
fuzz_app() {
  expect_status 1 "$1" "$HARNESS" fuzz --seed 1 --findings "$SCRATCH/$1" --report "json=$report" "${@:3}"
  node score.mjs "$report" "$1/bugs.txt" "$2" || fail "$(cat "$OUTPUT")"
}

fuzz_app validators 0 --router validators/root.ts --start 'node --import tsx validators/root.ts' --count 8000

shop='node --import tsx shop/server.ts'
fuzz_app shop 2 --router shop/root.ts --start "$shop" --mutations '*' --count 20000 --timeout 2s
start_server node --import tsx shop/server.ts
expect_status 0 'the client calls, pasted' node paste.mjs "$report" "$URL"
stop_started
expect_status 1 'the case files' "$HARNESS" run --start "$shop" --cases "$SCRATCH/shop" --jobs 1 \
  --filter '*/internal-error' --filter '*/bad-output' --filter '*/leaked-stack' --filter '*/crash'
grep -qE '^FAILED  [0-2] passed, [12][0-9] failed' "$OUTPUT" || fail "the case files do not fail again: $(cat "$OUTPUT")"

fuzz_app jobs 0 --router jobs/router.cjs --start 'node jobs/server.mjs' --mutations '*' --count 1500
expect_output 'remind ends the server'
# How far a crash is shrunk depends on how quickly the server restarts, but its id is always passed on.
expect_output 'await client.queue.close.mutate({ id: result'

"$HARNESS" describe --router shop/root.ts --output "$SCRATCH/description.json"
node openapi.mjs "$SCRATCH/description.json" >"$SCRATCH/openapi.json"
for file in description.json openapi.json; do
  PLAIN_JSON=1 expect_status 1 "$file" "$HARNESS" fuzz --router "$SCRATCH/$file" --start "$shop" --seed 1 --count 500 \
    --ignore '{order,report,customer,review,list}.*' --findings "$SCRATCH/other"
  expect_output 'FAIL app/product.maker/internal-error'
done

cd t3 || exit
expect_status 1 t3 "$HARNESS" fuzz --router src/server/api/root.ts --start 'npm run dev' --mutations post.create \
  --seed 1 --count 300 --timeout 30s --findings "$SCRATCH/t3" --report "json=$report"
node ../score.mjs "$report" bugs.txt || fail "$(cat "$OUTPUT")"
expect_output '--mutations GLOB: post.deleteAll'
expect_output 'never got past UNAUTHORIZED'
