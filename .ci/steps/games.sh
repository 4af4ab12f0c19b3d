#!/usr/bin/env bash
# python-chess plays complete games against the engine, at fixed nodes so that load cannot matter.
set -euo pipefail
source .ci/lib.sh

need_python_packages chess==2.0.0
# Builds the binary with the features that the tests use, so that nothing is compiled twice.
cargo test --workspace --test uci --no-run

engine='target/debug/nnue-tools uci'
play() {
    "$VENV/python" scripts/match.py "$1" "$engine --material" --games 4 --nodes 1000 "${@:2}"
}

play "$engine" --min-score 75
play "$engine" --min-score 75 --chess960
if have_fixtures; then
    play "$engine --net sf17-small" --min-score 75
    play "$engine --net sf19" --min-score 75 --chess960
else
    skip "games with official nets"
fi
