#!/usr/bin/env bash
# The script of action.yml.
set -euo pipefail

binary=${INPUT_BINARY:-}
if [[ -z $binary ]]; then
  root=$RUNNER_TEMP/trpc-conformance
  binary=$root/bin/trpc-conformance
  [[ -x $binary ]] || cargo install --locked --path "$(dirname "$0")/../../harness" --root "$root"
fi

arguments=("${INPUT_COMMAND:-run}")
add() { [[ -z $2 ]] || arguments+=("--$1=$2"); }
add start "${INPUT_START:-}"
add url "${INPUT_URL:-}"
add provider "${INPUT_PROVIDER:-}"
add baseline "${INPUT_BASELINE:-}"
add require "${INPUT_REQUIRE:-}"
case ${INPUT_STRICT:-false} in
  true) arguments+=(--strict) ;;
  false) ;;
  *)
    echo "error: the input 'strict' is neither true nor false" >&2
    exit 2
    ;;
esac
while IFS= read -r line; do
  line=${line%$'\r'}
  [[ -z $line ]] || arguments+=("$line")
done <<<"${INPUT_ARGUMENTS:-}"

reports=${INPUT_REPORTS:-trpc-conformance-reports}
for report in json=json junit=xml html=html markdown=md; do
  file=$reports/report.${report#*=}
  # An earlier step's report must not pass for this one's.
  rm -f -- "$file"
  add report "${report%=*}=$file"
done

status=0
"$binary" "${arguments[@]}" || status=$?
[[ ! -f $reports/report.md ]] || cat -- "$reports/report.md" >>"$GITHUB_STEP_SUMMARY"
echo "status=$status" >>"$GITHUB_OUTPUT"
exit "$status"
