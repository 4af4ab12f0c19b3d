#!/usr/bin/env bash
# The README's picture shows what `eval` prints today.
set -euo pipefail

# Builds the binary with the features that the tests use, so that nothing is compiled twice.
cargo test --workspace --test eval --no-run
PATH=$PWD/target/debug:$PATH scripts/screenshot.py nnue-tools eval 'startpos moves e2e4 e7e5' | cmp - docs/eval.svg ||
    { echo "docs/eval.svg is out of date; scripts/screenshot.py says how to draw it" >&2; exit 1; }
