#!/usr/bin/env bash
# The official nets that are at hand give Stockfish's outputs on the built-in walks, on every back end.
set -euo pipefail
source .ci/lib.sh

# Builds the binary with the features that the tests use, so that nothing is compiled twice.
cargo test --workspace --test verify --no-run
tools=target/debug/nnue-tools

names=$(awk '$2 == "search" { print $1 }' nnue-tools/walks/digests.txt)
if have_fixtures; then
    # By name, so that a missing one fails.
    xargs $tools verify <<<"$names"
elif [[ $($tools fetch --list | awk -v names=" ${names//$'\n'/ } " 'index(names, " " $1 " ")') == *cached* ]]; then
    $tools verify
else
    skip "nnue-tools verify, which also runs on any net that nnue-tools fetch has cached"
fi
