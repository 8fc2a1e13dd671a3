# shellcheck shell=bash
# As `stakes`, on every broken server of release 11. With EVERY=10, on every tenth.

need_peers
cargo build --locked --workspace --example serve
serve=${CARGO_TARGET_DIR:-$PWD/target}/debug/examples/serve

mapfile -t faults < <("$serve" | cut -d ' ' -f 1 | grep -Ev '^(legal|lacking|not-trpc|gateway|utcp[a-z-]*|v10)/' |
  awk -v every="${EVERY:-1}" 'NR % every == 0')
node ci/peers/stakes/check.mjs "$HARNESS" "$serve" "${faults[@]}"
