#!/usr/bin/env bash
# The npm package, installed from its tarball, equals the native results, and its page works in Chromium.
# Version 0.1.0's example still runs, and the shogi net compiles. The products stay in target/wasm.
set -euo pipefail
source .ci/lib.sh
need_packages rustc-web cargo-web rust-web-src rust-web-clippy rust-web-llvm lld-22 chromium
node -e 'process.getBuiltinModule("fs")' || { echo "this step needs Node 20.16 or later, with npm" >&2; exit 1; }

root=$PWD package=$PWD/nnue-core/wasm example=nnue-core/examples/wasm out=$PWD/target/wasm
installed=$(mktemp -d)
trap 'rm -rf "$installed"' EXIT
rm -rf "$out"
mkdir -p "$out"

for crate in "$package" $example; do cargo fmt --manifest-path "$crate/Cargo.toml" --check; done
if grep -q '"resolved"' "$package/package-lock.json"; then echo "package-lock.json names a registry" >&2; exit 1; fi

# As `cross_cargo`, but for the Cargo that the package's build starts. Clippy sees the module as it is compiled.
(
    cd "$package"
    npm ci --ignore-scripts
    RUSTC_BOOTSTRAP=1 RUSTC=/usr/bin/rustc CARGO=/usr/bin/cargo CARGO_TARGET_DIR=$root/target/cross \
        CARGO_UNSTABLE_BUILD_STD=core,alloc RUSTFLAGS="-D warnings" RUSTC_WORKSPACE_WRAPPER=/usr/bin/clippy-driver \
        npm pack --pack-destination "$out"
    cp site/index.html "$out"
    npm run lint
)

write_cases
# Builds the binary with the features that the tests use, so that nothing is compiled twice.
cargo test --workspace --test eval --no-run
if have_fixtures; then NNUE_SF19=$(official_net sf19); else skip "the npm package and its page on sf19"; fi
(
    cd "$installed"
    echo '{ "type": "module" }' >package.json
    npm install --offline "$out"/nnue-core-*.tgz
    ls node_modules/nnue-core/{README.md,LICENSE-MIT,LICENSE-APACHE}
    ln -s "$package"/node_modules/{chess.js,playwright-core,@types} node_modules
    cp "$package"/test/* .
    NNUE_ROOT=$root NNUE_SF19=${NNUE_SF19:-} node --test --test-reporter=spec ./*.test.js
)

build() {
    RUSTFLAGS="-D warnings -Ctarget-feature=+simd128" cross_cargo build --locked --release \
        -Zbuild-std=core,alloc --target wasm32-unknown-unknown "$@"
}
build -p nnue-core --no-default-features --features alloc,shogi
build --manifest-path $example/Cargo.toml

replay=(node $example/replay.mjs target/cross/wasm32-unknown-unknown/release/nnue.wasm)
"${replay[@]}" "$CASES/e-lively.nnue" "$CASES/trees.walk" 1 | grep 'backend simd128$'
{ "${replay[@]}" LICENSE.md "$CASES/trees.walk" 2>&1 || true; } | grep '^error: .*text'
prints "$CASES/g-lively.trees.txt" "${replay[@]}" "$CASES/g-lively.nnue" "$CASES/trees.walk"
BULLET=$(<"$CASES/bullet.shape") prints "$CASES/bullet.trees.txt" "${replay[@]}" "$CASES/bullet.bin" "$CASES/trees.walk"

if have_fixtures; then
    golden=$NNUE_FIXTURES/golden
    cat "$golden"/{positions.fen,stress.walk} >"$installed/golden.walk"
    while read -r name _ checksum _; do
        [[ $name == sf* ]] || continue
        replay=(node $example/replay.mjs "$package/dist/simd128.wasm" "$(official_net "$name")")
        prints <(cat "$golden/$name".{positions,stress}.txt) "${replay[@]}" "$installed/golden.walk"
        "${replay[@]}" "$golden/search.walk" 1 | grep -q "checksum $checksum "
        echo "exact: $name"
    done <"$golden/search.tsv"
else
    skip "WebAssembly on official nets"
fi
