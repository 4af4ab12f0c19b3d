#!/usr/bin/env bash
# The WebAssembly example uses SIMD128 and is exact under Node. The shogi net compiles for it.
set -euo pipefail
source .ci/lib.sh
need_packages rust-web-llvm lld-22
command -v node >/dev/null || need_packages nodejs

example=nnue-core/examples/wasm out=target/wasm
cargo fmt --manifest-path $example/Cargo.toml --check
mkdir -p $out

build() {
    RUSTFLAGS="-D warnings -Ctarget-feature=+simd128" cross_cargo build --locked --release \
        -Zbuild-std=core,alloc --target wasm32-unknown-unknown "$@"
}
build -p nnue-core --no-default-features --features alloc,shogi
build --manifest-path $example/Cargo.toml
cp target/cross/wasm32-unknown-unknown/release/nnue.wasm $out/simd128.wasm

write_cases
replay=(node $example/replay.mjs $out/simd128.wasm)
"${replay[@]}" "$CASES/e-lively.nnue" "$CASES/trees.walk" 1 | grep 'backend simd128$'
{ "${replay[@]}" LICENSE.md "$CASES/trees.walk" 2>&1 || true; } | grep '^error: .*text'
for net in "$CASES"/*.nnue; do
    prints "${net%.nnue}.trees.txt" "${replay[@]}" "$net" "$CASES/trees.walk"
done
for net in "$CASES"/*.bin; do
    BULLET=$(<"${net%.bin}.shape") prints "${net%.bin}.trees.txt" "${replay[@]}" "$net" "$CASES/trees.walk"
done

if have_fixtures; then
    golden=$NNUE_FIXTURES/golden
    cat "$golden"/{positions.fen,stress.walk} >$out/golden.walk
    while read -r name _ checksum _; do
        [[ $name == sf* ]] || continue
        replay=(node $example/replay.mjs $out/simd128.wasm "$(official_net "$name")")
        prints <(cat "$golden/$name".{positions,stress}.txt) "${replay[@]}" $out/golden.walk
        "${replay[@]}" "$golden/search.walk" 1 | grep -q "checksum $checksum "
        echo "exact: $name"
    done <"$golden/search.tsv"
else
    skip "WebAssembly on official nets"
fi
