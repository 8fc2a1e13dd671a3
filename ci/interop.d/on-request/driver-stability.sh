# shellcheck shell=bash
# `client` gives @trpc/client the same verdict 20 times in a row. Each line shows how long a run took.

need_npm drivers/trpc-client
for round in $(seq "${ROUNDS:-20}"); do
  expect_status 0 "run $round" "$HARNESS" client --driver 'node drivers/trpc-client/driver.mjs' --strict \
    --baseline drivers/trpc-client/baseline.toml
done
