# shellcheck shell=bash
# The Linux binary that `ci/dist` ships needs no library of the system. MUSL names one that is already built.
# Where GLIBC names a `cargo build --profile dist` of the same commit, this also prints what musl costs.

if [[ -z ${MUSL:-} ]]; then
  ci/dist "$SCRATCH/dist" >/dev/null
  tar -xzf "$SCRATCH"/dist/*.tar.gz -C "$SCRATCH/dist"
  MUSL=$(echo "$SCRATCH"/dist/*/trpc-conformance)
fi

install -D "$MUSL" "$SCRATCH/root/trpc-conformance"
expect_status 0 'the suite, in a root that holds only the binary' unshare --map-root-user --root "$SCRATCH/root" \
  /trpc-conformance run --strict --require all --timeout 30s

[[ -n ${GLIBC:-} ]] || return 0

# compare ARGUMENT…: the median processor time of seven runs each, taken in turns.
compare() {
  local build TIMEFORMAT='%U %S'
  rm -f "$SCRATCH"/*.times
  for _ in {1..7}; do
    for build in MUSL GLIBC; do
      { time "${!build}" "$@" --timeout 30s >"$OUTPUT" 2>&1; } 2>>"$SCRATCH/$build.times" ||
        fail "${!build} $*: $(tail -n 1 "$OUTPUT")"
    done
  done
  for build in MUSL GLIBC; do
    echo "$* with ${build,,}: $(awk '{ print $1 + $2 }' "$SCRATCH/$build.times" | sort -n | sed -n 4p) s"
  done
}

compare run
compare fuzz --seed 1 --count 2000
