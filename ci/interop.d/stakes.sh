# shellcheck shell=bash
# "Breaks the client" is a fact: the official client gets other outcomes from a server with that label, and
# the same ones from a server that only deviates. `ci/interop all-stakes` tries every broken server.

need_peers
cargo build --locked --workspace --example serve
serve=${CARGO_TARGET_DIR:-$PWD/target}/debug/examples/serve

node ci/peers/stakes/check.mjs "$HARNESS" "$serve" \
  legal/pass-through=none \
  error/status-is-200=deviates \
  ws/id-becomes-a-string=deviates \
  batch/one-call-is-unwrapped=deviates \
  path/unknown-is-32601=deviates \
  http/text-plain-mutates=unsafe \
  http/result-has-null-error=breaks-client \
  input/invalid-is-500=breaks-client \
  ws/array-refused=breaks-client \
  jsonl/blank-line-between=breaks-client \
  sse/error-is-an-envelope=breaks-client \
  superjson/socket-loses-meta=breaks-client
