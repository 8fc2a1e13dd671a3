# shellcheck shell=bash
# Each command in the list of bugs in docs/results.md shows a failure.

need_peers
mkdir "$SCRATCH/bin"
ln -s "$(realpath "$HARNESS")" "$SCRATCH/bin/trpc-conformance"
PATH=$SCRATCH/bin:$PATH

definition=$(grep '^show()' docs/results.md)
# shellcheck disable=SC2016 # The backticks are Markdown's.
mapfile -t commands < <(sed -n 's/.* | `\([^`]*show [^`]*\)` |$/\1/p' docs/results.md)
((${#commands[@]})) || fail 'docs/results.md lists no command'
for command in "${commands[@]}"; do
  expect_status 1 "$command" bash -c "$definition; $command"
done
