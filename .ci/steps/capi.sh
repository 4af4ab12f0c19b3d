#!/usr/bin/env bash
# The C library: its header is current, and C and C++ programs get exact results without a
# memory error or a leak.
set -euo pipefail
source .ci/lib.sh
need_packages g++ valgrind cbindgen-web

capi=nnue-core/capi out=target/capi
mkdir -p $out
cbindgen --quiet $capi/src/lib.rs --config $capi/cbindgen.toml | diff $capi/include/nnue.h - ||
    { echo "the header is out of date; docs/embedding.md says how to generate it" >&2; exit 1; }

cargo build --locked --release -p nnue-capi
flags=(-O2 -g -Wall -Wextra -Werror -pedantic -I $capi/include)
static=(target/release/libnnue.a -lpthread -ldl -lm)
shared=(-L target/release -lnnue -Wl,-rpath,"$PWD/target/release")
gcc -std=c99 "${flags[@]}" $capi/examples/replay.c "${static[@]}" -o $out/replay
g++ -std=c++17 "${flags[@]}" $capi/examples/threads.cpp "${shared[@]}" -pthread -o $out/threads
gcc -std=c99 "${flags[@]}" $capi/tests/probe.c "${shared[@]}" -o $out/probe
gcc -std=c99 "${flags[@]}" $capi/tests/contract.c "${shared[@]}" -o $out/contract

valgrind=(valgrind --quiet --error-exitcode=1 --leak-check=full
    --show-leak-kinds=definite,indirect --errors-for-leak-kinds=definite,indirect)

# check NET FENS OUTPUTS WALK OUTPUTS [WRAPPER...], for a net of Stockfish 12 or of 17 and later,
# whose value is the sum of its outputs, each divided by 16.
check() {
    prints "$5" "${@:6}" $out/replay "$1" "$4"
    prints "$3" "${@:6}" $out/threads "$1" "$2"
    prints <(awk '{ print int($1 / 16) + int($2 / 16) + 0 }' "$3") "${@:6}" $out/probe "$1" "$2"
    echo "exact: $1 ${6:-}"
}
check_seeded() {
    check "$CASES/$1.nnue" "$CASES/positions.fen" "$CASES/$1.positions.txt" \
        "$CASES/trees.walk" "$CASES/$1.trees.txt" "${@:2}"
}
check_official() {
    local golden=$NNUE_FIXTURES/golden
    check "$(official_net "$1")" "$golden/positions.fen" "$golden/$1.positions.txt" \
        "$golden/stress.walk" "$golden/$1.stress.txt" "${@:2}"
}

write_cases
"${valgrind[@]}" $out/contract "$CASES"/{e-lively.nnue,a-lively.nnue,bullet.bin} "$(<"$CASES/bullet.shape")"
check_seeded a-lively
check_seeded e-lively
check_seeded g-lively "${valgrind[@]}"
prints "$CASES/described.trees.txt" $out/replay "$CASES/described.nnue" "$CASES/trees.walk"
for net in "$CASES"/*.bin; do
    BULLET=$(<"${net%.bin}.shape") prints "${net%.bin}.trees.txt" $out/replay "$net" "$CASES/trees.walk"
done
if have_fixtures; then
    for net in sf12 sf17.1 sf18 sf19; do check_official $net; done
    check_official sf17-small "${valgrind[@]}"
else
    skip "the C library on official nets"
fi
