# Builds and tests each target on its own platform, and packs the tarball from those binaries.
# The tarball is an artifact of the run. Nothing is published.
#
# Everything is built with Node 20, whose headers are those of the oldest OpenSSL that certpath
# supports, and is then tested on a newer Node too.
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
  linux:
    name: ${{ matrix.target }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        # The link step that reaches back to glibc 2.28 is written for Debian 12's toolchain.
        include:
          - { target: linux-x64, runner: ubuntu-24.04, system: bookworm }
          - { target: linux-arm64, runner: ubuntu-24.04-arm, system: bookworm }
          - { target: linux-x64-musl, runner: ubuntu-24.04, system: alpine }
          - { target: linux-arm64-musl, runner: ubuntu-24.04-arm, system: alpine }
    env:
      TARGET: ${{ matrix.target }}
      SYSTEM: ${{ matrix.system }}
    # Not `container:`, because JavaScript actions do not run in Alpine on arm64.
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - name: Build, and test on Node 20
        run: |
          docker run --rm -e TARGET -e SYSTEM -v "$PWD:/certpath" -w /certpath "node:20-$SYSTEM" sh -ec '
            if [ "$SYSTEM" = alpine ]; then apk add --no-cache binutils g++ make python3; fi
            npm ci --ignore-scripts
            npm run prepare
            npm run prebuild -- "$TARGET"
            npm run prebuild:test -- "$TARGET"'
      - name: Test on Node 24
        run: docker run --rm -v "$PWD:/certpath" -w /certpath "node:24-$SYSTEM" npm run prebuild:test -- "$TARGET"
      - uses: actions/upload-artifact@v7
        with:
          name: prebuild-${{ matrix.target }}
          path: prebuilds/*/certpath*
          if-no-files-found: error

  macos-and-windows:
    name: ${{ matrix.target }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { target: darwin-x64, runner: macos-15-intel }
          - { target: darwin-arm64, runner: macos-15 }
          # Later images have Visual Studio 2026, which the node-gyp in Node 20's npm cannot find.
          - { target: win32-x64, runner: windows-2022 }
    env:
      TARGET: ${{ matrix.target }}
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 20
      - run: npm ci --ignore-scripts
      - run: npm run prepare
      - run: npm run prebuild -- "$TARGET"
      # Node's headers set the deployment target. Apple's strip renews the signature that arm64 needs.
      - name: Check the oldest macOS, and the signature
        if: runner.os == 'macOS'
        run: |
          binary="prebuilds/$TARGET/certpath.node"
          otool -l "$binary" | grep -E '^ *minos (10\.15|11\.0)$'
          if [ "$TARGET" = darwin-arm64 ]; then codesign --verify --strict "$binary"; fi
      - name: Test on Node 20
        run: npm run prebuild:test -- "$TARGET"
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - name: Test on Node 24
        run: npm run prebuild:test -- "$TARGET"
      - uses: actions/upload-artifact@v7
        with:
          name: prebuild-${{ matrix.target }}
          path: prebuilds/*/certpath*
          if-no-files-found: error

  package:
    needs: [linux, macos-and-windows]
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - run: npm ci --ignore-scripts
      - uses: actions/download-artifact@v8
        with:
          pattern: prebuild-*
          path: prebuilds
          merge-multiple: true
      - name: Require a current binary for every target
        run: node .github/require-every-target.js
      - run: npm pack
      - uses: actions/upload-artifact@v7
        with:
          name: package
          path: certpath-*.tgz
          if-no-files-found: error
