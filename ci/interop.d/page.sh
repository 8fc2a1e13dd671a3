# shellcheck shell=bash
# The HTML report works in Debian's Chromium. `SCREENSHOT=docs/report.png` renews the picture in the manual.

need_program chromium chromium
need_npm ci/page
cargo build --quiet --locked --workspace --example serve

start_server "${CARGO_TARGET_DIR:-target}/debug/examples/serve" \
  batch/reversed+http/unlabelled-body-mutates+http/head-is-405
expect_status 1 'three faults' "$HARNESS" run --url "$URL" --filter batch --filter http --timeout 30s \
  --report "html=$SCRATCH/faults.html" --report "json=$SCRATCH/faults.json"

cat >"$SCRATCH/markup.toml" <<'CASE'
[[case]]
id = "page/markup"
rule = "value.text"
step = [{ query = "echo", input = '"<img src=x onerror=alert(1)>"', data = "1" }]
CASE
expect_status 1 markup "$HARNESS" run --cases "$SCRATCH/markup.toml" --report "html=$SCRATCH/markup.html"

expect_status 0 Chromium node --test-reporter=tap ci/page/test.mjs "$(type -P chromium)" "$SCRATCH"
expect_output '# pass 4'
