# shellcheck shell=bash
# The GitHub Action's script, in the environment that a runner gives it.

export GITHUB_STEP_SUMMARY=$SCRATCH/summary GITHUB_OUTPUT=$SCRATCH/outputs RUNNER_TEMP=$SCRATCH
export INPUT_BINARY=$HARNESS INPUT_REPORTS="$SCRATCH/the reports"

action() {
  : >"$GITHUB_STEP_SUMMARY"
  : >"$GITHUB_OUTPUT"
  env "$@" bash ci/action/run.sh
}
holds() { grep -qF -- "$2" "$1" || fail "$1 does not hold: $2"; }

while read -r name; do
  holds ci/action/action.yml "$name: \${{ inputs."
done < <(grep -o 'INPUT_[A-Z]\+' ci/action/run.sh | sort -u)

serve="'$HARNESS' serve --listen 127.0.0.1:0"
expect_status 0 'a server that passes' action INPUT_START="$serve" INPUT_STRICT=true INPUT_REQUIRE=all \
  INPUT_ARGUMENTS=$'--filter\r\nbatch/*\n\n'
holds "$GITHUB_OUTPUT" status=0
holds "$GITHUB_STEP_SUMMARY" '0 failed'
holds "$INPUT_REPORTS/report.xml" batch/status
holds "$INPUT_REPORTS/report.json" '"strict": true'

expect_status 1 'a server that fails' action INPUT_START="$serve --method-override" INPUT_ARGUMENTS=--filter=settings
holds "$GITHUB_OUTPUT" status=1
holds "$GITHUB_STEP_SUMMARY" 'a POST to a query is refused'

expect_status 2 'an input that looks like shell code' action INPUT_ARGUMENTS="--filter=\$(touch $SCRATCH/ran)"
[[ ! -e $SCRATCH/ran ]] || fail 'an input ran'
holds "$GITHUB_STEP_SUMMARY" 'no case is selected'

# A command that prints its arguments shows how each input is passed, and which command was chosen.
mkdir -p "$SCRATCH/project/node_modules/.bin" "$SCRATCH/project/server" "$SCRATCH/mocks"
# shellcheck disable=SC2016 # The script expands them.
printf '#!/bin/sh\nprintf "[%%s]" "$0" "$@"\necho\n' >"$SCRATCH/print"
chmod +x "$SCRATCH/print"
expect_status 0 'lists with spaces' action INPUT_BINARY="$SCRATCH/print" INPUT_REQUIRE=' batch, ws,' \
  INPUT_WITHOUT=$'sse\r\n jsonl\n'
expect_output '[run][--require=batch,ws][--without=sse,jsonl][--report='
expect_status 0 'the inputs of fuzz' action INPUT_BINARY="$SCRATCH/print" INPUT_COMMAND=fuzz \
  INPUT_ROUTER='my app/root.ts' INPUT_MUTATIONS=$'post.*\n  user.{add,edit} \n'
expect_output '[fuzz][--router=my app/root.ts][--mutations=post.*][--mutations=user.{add,edit}]'
expect_status 0 'the inputs of client' action INPUT_BINARY="$SCRATCH/print" INPUT_COMMAND=client INPUT_DRIVER='node d.mjs'
expect_output '[client][--driver=node d.mjs]'
expect_status 0 'the real command takes the lists' action INPUT_START="$serve" INPUT_REQUIRE='batch, ws' \
  INPUT_WITHOUT='sse, jsonl' INPUT_ARGUMENTS=--filter=batch/status

unset INPUT_BINARY
cp "$SCRATCH/print" "$SCRATCH/project/node_modules/.bin/trpc-conformance"
expect_status 0 "the project's own install" env -C "$SCRATCH/project/server" bash "$PWD/ci/action/run.sh"
expect_output "[$SCRATCH/project/node_modules/.bin/trpc-conformance][run]"

# Where npm has no such version, cargo builds the command. Both are mocks here.
printf '#!/bin/sh\necho "npm $*"\nexit 1\n' >"$SCRATCH/mocks/npm"
printf '#!/bin/sh\ninstall -D "%s/print" "%s/trpc-conformance/bin/trpc-conformance"\n' "$SCRATCH" "$RUNNER_TEMP" \
  >"$SCRATCH/mocks/cargo"
chmod +x "$SCRATCH"/mocks/*
expect_status 2 'a package that cannot be installed' action PATH="$SCRATCH/mocks:$PATH" INPUT_PACKAGE=absent.tgz
holds "$GITHUB_OUTPUT" status=2
expect_status 0 'no published version' action PATH="$SCRATCH/mocks:$PATH"
expect_output "-- trpc-conformance@$("$HARNESS" --version | cut -d ' ' -f 2)"
expect_output "[$RUNNER_TEMP/trpc-conformance/bin/trpc-conformance][run]"
