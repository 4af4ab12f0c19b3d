#!/usr/bin/env bash
# The official nets that are at hand give Stockfish's outputs on the built-in walks, on every back end.
set -euo pipefail
source .ci/lib.sh

# Builds the binary with the features that the tests use, so that nothing is compiled twice.
cargo test --workspace --test verify --no-run
tools=target/debug/nnue-tools

nets=$($tools fetch --list)
if have_fixtures; then
    # By name, so that a missing one fails.
    cut -d ' ' -f 1 <<<"$nets" | xargs $tools verify
elif [[ $nets == *cached* ]]; then
    $tools verify
else
    skip "nnue-tools verify, which also runs on any net that nnue-tools fetch has cached"
fi
