name: trpc-conformance
description: Checks a tRPC server, app or client, or a UTCP provider, against its wire protocol
inputs:
  command:
    description: run, probe, fuzz or client
    default: run
  start:
    description: A shell command that starts the server and prints its URL
  url:
    description: Where the router is mounted
  provider:
    description: A UTCP provider file
  router:
    description: For fuzz, the app's own router, as a module or an OpenAPI document
  mutations:
    description: With router, the mutations that may be called; one glob on each line
  driver:
    description: For client, a shell command that starts the driver
  baseline:
    description: A file of known failures
  strict:
    description: Whether SHOULD cases fail the job too
    default: 'false'
  require:
    description: The features that must be there, such as all, or batch, ws
  without:
    description: The features to take as absent, such as sse, ws
  arguments:
    description: More arguments, one on each line, with no shell quoting
  reports:
    description: The folder for report.json, report.xml, report.html and report.md
    default: trpc-conformance-reports
  working-directory:
    description: Where the command runs, and where the other inputs' paths start
    default: .
  package:
    description: >-
      What npm installs, such as a version of trpc-conformance or tarballs; one on each line.
      By default the project's own install is used, or else this action's version
  binary:
    description: An installed trpc-conformance, in place of the npm package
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
      working-directory: ${{ inputs.working-directory }}
      run: bash "$GITHUB_ACTION_PATH/run.sh"
      env:
        INPUT_COMMAND: ${{ inputs.command }}
        INPUT_START: ${{ inputs.start }}
        INPUT_URL: ${{ inputs.url }}
        INPUT_PROVIDER: ${{ inputs.provider }}
        INPUT_ROUTER: ${{ inputs.router }}
        INPUT_MUTATIONS: ${{ inputs.mutations }}
        INPUT_DRIVER: ${{ inputs.driver }}
        INPUT_BASELINE: ${{ inputs.baseline }}
        INPUT_STRICT: ${{ inputs.strict }}
        INPUT_REQUIRE: ${{ inputs.require }}
        INPUT_WITHOUT: ${{ inputs.without }}
        INPUT_ARGUMENTS: ${{ inputs.arguments }}
        INPUT_REPORTS: ${{ inputs.reports }}
        INPUT_PACKAGE: ${{ inputs.package }}
        INPUT_BINARY: ${{ inputs.binary }}
