# shellcheck shell=bash
# The JavaScript and the Python pass their linters and type checkers.

need_peers
need_npm ci/hosts
for folder in fixtures/official ci/peers ci/hosts; do
  expect_status 0 "eslint in $folder" npm run --silent --prefix "$folder" lint
  expect_status 0 "tsc in $folder" npm run --silent --prefix "$folder" typecheck
done
tools=ci/peers/node_modules/.bin
expect_status 0 'eslint on the HTML report' "$tools/eslint" --max-warnings 0 \
  --config ci/peers/eslint.browser.config.mjs harness/src/report/html.js
expect_status 0 'tsc on the HTML report' "$tools/tsc" --project ci/peers/tsconfig.browser.json

need_python ci/peers/requirements-lint.txt
expect_status 0 'ruff check' "$PYTHON" -m ruff check --no-cache ci/peers/*.py
expect_status 0 'ruff format' "$PYTHON" -m ruff format --no-cache --check ci/peers/*.py
expect_status 0 mypy "$PYTHON" -m mypy --config-file ci/peers/pyproject.toml --cache-dir "$SCRATCH" ci/peers/*.py
