#!/usr/bin/env bash
# Makes the built-in walks again, in nnue-tools/walks. Run it from the repository root.
# Another version may make other walks; then renew the digests with digest-peers.sh.
set -euo pipefail
tools=${NNUE_TOOLS:-nnue-tools}
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

awk '!/^#/ { print "ucinewgame\nposition fen " $0 "\ngo nodes 50000" }' nnue-tools/walks/roots.fen |
    "$tools" uci --record "$scratch/search.walk" >/dev/null
cargo build --quiet --workspace --example stress-walk
target/debug/examples/stress-walk >"$scratch/stress.walk"

for walk in search stress; do
    zstd -19 --quiet --force "$scratch/$walk.walk" -o nnue-tools/walks/$walk.walk.zst
done
