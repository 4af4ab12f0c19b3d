#!/usr/bin/env bash
# python-chess drives the engine as a GUI does, at fixed nodes so that load cannot matter.
set -euo pipefail
source .ci/lib.sh

need_python_packages chess==2.0.0
# Builds the binary with the features that the tests use, so that nothing is compiled twice.
cargo test --workspace --test uci --no-run

drive() {
    "$VENV/python" .ci/drive_engine.py target/debug/nnue-tools "$@"
}

drive builtin
if have_fixtures; then
    drive sf17-small
    drive sf19
else
    skip "games with official nets"
fi
