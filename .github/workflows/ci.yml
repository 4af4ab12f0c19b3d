# Runs .ci/run. The conformance fixtures are not in the repository, so every check on official nets
# and real training data is skipped here. Each one is listed as a warning and in the job's summary.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  ci:
    runs-on: ubuntu-latest
    # .ci/run installs Debian 12's packages.
    container: rust:1.95-bookworm
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          # The API is compared with that of the released commit.
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: rustup component add clippy rustfmt
      - run: .ci/run 2>&1 | tee "$RUNNER_TEMP/ci.log"
      - name: Say what was skipped
        if: ${{ !cancelled() }}
        run: |
          sed -n '/^SKIPPED/p' "$RUNNER_TEMP/ci.log" | sort -u | while read -r line; do
            echo "::warning::$line"
            echo "- $line" >>"$GITHUB_STEP_SUMMARY"
          done
