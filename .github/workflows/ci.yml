name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    # A new advisory needs no commit.
    - cron: '17 4 * * 1'

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
          # `cargo install --git` cannot fetch from a shallow clone.
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: mamba-org/setup-micromamba@v2
      - uses: Swatinem/rust-cache@v2
      - run: .ci/run

  # What is too slow for .ci/run, or needs the internet.
  more:
    strategy:
      fail-fast: false
      matrix:
        command:
          - ci/lint advisories
          - ci/interop installers init
          - ci/emulate arm64
          - . ci/install.sh && need_oldest_rust && cargo check --workspace --all-targets --locked
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: mamba-org/setup-micromamba@v2
      - run: ${{ matrix.command }}

  other-systems:
    strategy:
      fail-fast: false
      matrix:
        runner: [macos-15, windows-2025]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: Swatinem/rust-cache@v2
      - run: cargo test --locked --lib --test init
      - run: npm ci --prefix fixtures/official
      - uses: ./ci/action
        with:
          binary: target/debug/trpc-conformance
          start: node fixtures/official/server.mjs
          require: all
          arguments: --timeout=30s
