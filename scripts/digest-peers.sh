#!/usr/bin/env bash
# Prints nnue-tools/walks/digests.txt, from Stockfish's own outputs on the built-in walks.
# usage: scripts/digest-peers.sh FOLDER, from the repository root
# FOLDER has a peer for each of the ten nets below, under the net's name. `PEER NET WALK print`
# must print a `psqt positional` line for each evaluation. See docs/cli.md.
set -euo pipefail
peers=${1:?usage: scripts/digest-peers.sh FOLDER}
tools=${NNUE_TOOLS:-nnue-tools}
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

for walk in search stress; do
    zstd --decompress --quiet nnue-tools/walks/$walk.walk.zst -o "$scratch/$walk.walk"
    # Only the positions are taken from our output.
    "$tools" eval --json --input "$scratch/$walk.walk" |
        sed -n 's/.*"fen":"\([^"]*\)".*/\1 - - 0 1/p' >"$scratch/$walk.fen"
done

echo "nnue-digests 1"
echo "# The SHA-256 of Stockfish's own outputs on the built-in walks, from scripts/digest-peers.sh."
for name in sf12 sf14 sf14.1 sf15 sf15.1 sf16 sf17.1 sf17-small sf18 sf19; do
    net=$("$tools" fetch "$name")
    peer=$peers/$name
    # Release 18 updates wrongly after some capturing promotions, so it evaluates from scratch.
    if [[ $name == sf18 ]]; then form=fen; else form=walk; fi
    for walk in search stress; do
        "$peer" "$net" "$scratch/$walk.$form" print >"$scratch/outputs"
        if (($(wc -l <"$scratch/outputs") != $(tr -cd = <"$scratch/$walk.walk" | wc -c))); then
            echo "$peer: not one line for each evaluation of the $walk walk" >&2
            exit 1
        fi
        printf '%-10s %s %s\n' "$name" $walk "$(sha256sum <"$scratch/outputs" | cut -d ' ' -f 1)"
    done
done
