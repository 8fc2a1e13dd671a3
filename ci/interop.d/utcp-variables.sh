# shellcheck shell=bash
# The examples that a unit test holds the harness to are also true of the Python UTCP client.

need_python ci/peers/requirements.txt
expect_status 0 'UTCP variables' "$PYTHON" ci/peers/utcp_variables.py harness/src/cli/provider/examples.json
