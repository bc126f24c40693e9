# This workflow has not yet run on GitHub.
name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 120 # More than the steps of .ci/run, so that a hang shows its output.
    strategy:
      fail-fast: false
      matrix:
        release: [bookworm, trixie]
    container:
      image: debian:${{ matrix.release }}
      # The radio tests need network namespaces and TUN, and the sanitizers fixed addresses.
      options: --privileged --init
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
