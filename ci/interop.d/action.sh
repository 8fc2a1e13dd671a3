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
[[ ! -e $SCRATCH/ran && ! -s $GITHUB_STEP_SUMMARY ]] || fail 'an input ran, or an old report was shown'
