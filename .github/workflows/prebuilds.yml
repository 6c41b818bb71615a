# Builds every target on Linux, packs the tarball, and tests each binary on its own platform.
# The tarball is an artifact of the run. Nothing is published.
#
# The build uses Node 20, whose headers are those of the oldest OpenSSL that certpath supports.
name: Prebuilds

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  package:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 20
      - uses: mlugg/setup-zig@v2
        with:
          version: 0.15.2
      - run: npm ci --ignore-scripts
      - run: npm pack
      - name: Require a current binary for every target
        run: node .github/require-every-target.js
      - uses: actions/upload-artifact@v7
        with:
          name: package
          path: certpath-*.tgz
          if-no-files-found: error
      - uses: actions/upload-artifact@v7
        with:
          name: prebuilds
          path: prebuilds
          if-no-files-found: error

  test:
    name: ${{ matrix.target }}, Node ${{ matrix.node }}
    needs: package
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        node: [20, 24]
        target:
          [linux-x64, linux-arm64, linux-x64-musl, linux-arm64-musl, darwin-x64, darwin-arm64, win32-x64]
        include:
          - { target: linux-x64, runner: ubuntu-24.04 }
          - { target: linux-arm64, runner: ubuntu-24.04-arm }
          - { target: linux-x64-musl, runner: ubuntu-24.04 }
          - { target: linux-arm64-musl, runner: ubuntu-24.04-arm }
          - { target: darwin-x64, runner: macos-15-intel }
          - { target: darwin-arm64, runner: macos-15 }
          - { target: win32-x64, runner: windows-2022 }
    env:
      TARGET: ${{ matrix.target }}
      NODE: ${{ matrix.node }}
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v8
        with:
          name: prebuilds
          path: prebuilds
      # Not `container:`, because JavaScript actions do not run in Alpine on arm64.
      - if: endsWith(matrix.target, '-musl')
        run: docker run --rm -v "$PWD:/certpath" -w /certpath "node:$NODE-alpine" npm run prebuild:test -- "$TARGET"
      - if: ${{ !endsWith(matrix.target, '-musl') }}
        uses: actions/setup-node@v7
        with:
          node-version: ${{ matrix.node }}
      - if: ${{ !endsWith(matrix.target, '-musl') }}
        run: npm run prebuild:test -- "$TARGET"
