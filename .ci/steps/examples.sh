#!/usr/bin/env bash
# nnue-train's examples run, and those that train learn, and leave a net that works.
set -euo pipefail

# With `--workspace`, these are the programs that the tests have built.
cargo build --workspace --examples
examples=$PWD/target/debug/examples work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

"$examples/1_read_data" | tee output
grep -q '^a batch of 4096 entries' output
for example in 2_train_and_export 3_own_features 4_own_head; do
    "$examples/$example" | tee output
    awk '$3 == "loss" { last = $4; if (!first) first = $4 } END { exit !(last < first / 2) }' output ||
        { echo "$example did not learn" >&2; exit 1; }
    (($(sed -n 's/^a queen up: //p' output) > 400)) || { echo "$example left a wrong net" >&2; exit 1; }
done
