name: trpc-conformance
description: Checks a tRPC server or a UTCP provider against its wire protocol
inputs:
  command:
    description: run, probe or fuzz
    default: run
  start:
    description: A shell command that starts the server and prints its URL
  url:
    description: Where the router is mounted
  provider:
    description: A UTCP provider file
  baseline:
    description: A file of known failures
  strict:
    description: Whether SHOULD cases fail the job too
    default: 'false'
  require:
    description: The features that must be there, such as all or batch,ws
  arguments:
    description: More arguments, one on each line, with no shell quoting
  reports:
    description: The folder for report.json, report.xml, report.html and report.md
    default: trpc-conformance-reports
  binary:
    description: An installed trpc-conformance. Without it, this version is built with cargo
outputs:
  status:
    description: 0, nothing failed; 1, something failed; 2, nothing could be judged
    value: ${{ steps.check.outputs.status }}
runs:
  using: composite
  steps:
    # Inputs go through the environment, so that none can become shell code.
    - id: check
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/run.sh"
      env:
        INPUT_COMMAND: ${{ inputs.command }}
        INPUT_START: ${{ inputs.start }}
        INPUT_URL: ${{ inputs.url }}
        INPUT_PROVIDER: ${{ inputs.provider }}
        INPUT_BASELINE: ${{ inputs.baseline }}
        INPUT_STRICT: ${{ inputs.strict }}
        INPUT_REQUIRE: ${{ inputs.require }}
        INPUT_ARGUMENTS: ${{ inputs.arguments }}
        INPUT_REPORTS: ${{ inputs.reports }}
        INPUT_BINARY: ${{ inputs.binary }}
