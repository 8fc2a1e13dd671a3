# Builds every platform and tries each from its tarballs. For a tag such as v0.1.0 it also publishes.
name: Release

on:
  push:
    tags: ['v[0-9]*']
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      matrix:
        include:
          - { platform: linux-x64, runner: ubuntu-24.04, target: x86_64-unknown-linux-musl }
          - { platform: linux-arm64, runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-musl }
          - { platform: darwin-x64, runner: macos-15-intel, target: x86_64-apple-darwin }
          - { platform: darwin-arm64, runner: macos-15, target: aarch64-apple-darwin }
          - { platform: win32-x64, runner: windows-2025, target: x86_64-pc-windows-msvc }
          - { platform: win32-arm64, runner: windows-11-arm, target: aarch64-pc-windows-msvc }
    name: ${{ matrix.platform }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: ci/dist --target ${{ matrix.target }} packed
      - name: Run the suite from the tarballs
        run: |
          mkdir trial && cd trial && echo '{}' >package.json
          npm install --ignore-scripts ../packed/*.tgz @trpc/server@11 ws
          npx --no-install trpc-conformance init
          npx --no-install trpc-conformance run --timeout 30s
      - name: Run it on Alpine and on an old glibc
        if: runner.os == 'Linux'
        run: |
          for image in node:22-alpine node:20-buster-slim; do
            docker run --rm --volume "$PWD/trial:/trial" --workdir /trial "$image" \
              npx --no-install trpc-conformance run --timeout 30s
          done
      - name: Keep one copy of the main package
        if: matrix.platform != 'linux-x64'
        run: rm packed/trpc-conformance-[0-9]*.tgz
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.platform }}
          path: packed
          if-no-files-found: error

  publish:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    environment: release
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - name: Check that the tag names this version
        run: test -f "trpc-conformance-${GITHUB_REF_NAME#v}.tgz"
      - name: Publish to npm
        env:
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
        run: |
          registry=$(npm config get registry)
          npm config set "${registry#https:}:_authToken" "$NPM_TOKEN"
          version=${GITHUB_REF_NAME#v}
          if [[ $version == *-* ]]; then tag=next; else tag=latest; fi
          # The main package goes last, so that nobody installs it without its binary.
          for tarball in ./trpc-conformance-[a-z]*.tgz "./trpc-conformance-$version.tgz"; do
            name=$(tar -xzOf "$tarball" package/package.json | jq -r .name)
            # A job that failed halfway can be run again.
            [[ -n $(npm view "$name@$version" version 2>/dev/null) ]] ||
              npm publish "$tarball" --access public --tag "$tag"
          done
      - name: Make the GitHub release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes ./*.tar.gz ./*.sha256 ./*.tgz
