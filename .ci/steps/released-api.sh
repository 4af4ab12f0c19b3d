#!/usr/bin/env bash
# A program that was written against the last release still builds.
set -euo pipefail
source .ci/lib.sh
need_packages git jq python3

release=a1fb4def096a63231bb66d36f4bdd8345366b34c
git cat-file -e "$release" || { echo "this step needs the commit $release: fetch the whole history" >&2; exit 1; }

root=$PWD work=$PWD/target/released-api
released=$work/$release
mkdir -p "$released"
git archive "$release" | tar -x -C "$released"

# keeps WHAT COMMAND...: each line that the command prints in the release, it prints today.
keeps() {
    (cd "$released" && "${@:2}") | sort -u >"$work/before"
    "${@:2}" | sort -u | comm -23 "$work/before" - >"$work/lost"
    [[ -s $work/before && ! -s $work/lost ]] || { echo "these $1 are gone:" | cat - "$work/lost" >&2; return 1; }
    echo "kept: $(wc -l <"$work/before") $1"
}
features() {
    cargo metadata --no-deps --format-version 1 | jq -r '.packages[] | select(.publish != [])
        | .name as $crate | .features | to_entries[]
        | "\($crate)/\(.key)", "\($crate)/\(.key) enables \(.value[] | select(test("[:/]") | not))"'
}
# One declaration, constant or macro to a line. A struct stays whole, since its layout counts.
declarations() {
    cc -fpreprocessed -dD -E -P nnue-core/capi/include/nnue.h |
        perl -0pe 's/\n +/ /g; s/\n\}/ }/g; s/ (NNUE_\w+ = \d+),/\n$1\n/g'
}
exports() {
    find nnue-core -path '*/wasm/src/*.rs' -exec grep -hA1 no_mangle {} + | grep -o 'extern "C" fn .*'
}
keeps "Cargo features" features
keeps "declarations of the C header" declarations
keeps "WebAssembly exports" exports

# rustdoc's JSON is unstable. Cargo must not see the variable, or it builds the dependencies anew.
cat >"$work/rustdoc" <<'END'
#!/bin/sh
RUSTC_BOOTSTRAP=1 exec rustdoc -Zunstable-options --output-format json --cap-lints allow "$@"
END
chmod +x "$work/rustdoc"

# user_cargo TREE FEATURES WITH_TRAIN ARGUMENT...: Cargo, in a crate that depends on those of the
# tree. It has the workspace's profile and build folder, and so shares the `features` step's work.
user_cargo() {
    mkdir -p "$work/user/src"
    touch "$work/user/src/lib.rs"
    cp "$1/Cargo.lock" "$work/user"
    # The other crates are those whose types are in the release's signatures, in its versions.
    cat - <(sed -n '/^\[profile\.dev/,/^$/p' Cargo.toml) >"$work/user/Cargo.toml" <<END
package = { name = "user", edition = "2024" }
[workspace]
[dependencies]
nnue-core = { path = "$1/nnue-core", default-features = false, features = $(jq -cR 'split(",")' <<<"$2") }
bytemuck = "1"
shakmaty = { version = "0.30", default-features = false }
${3:+nnue-train.path = \"$1/nnue-train\"
candle-core = \"0.11\"
serde = \"1\"}
END
    cargo "${@:4}" --quiet --manifest-path "$work/user/Cargo.toml" --target-dir target
}

# keeps_items FEATURES [nnue-train]: a user of all that the release had, in nnue-core with these
# features and in nnue-train, compiles today.
keeps_items() {
    local crates=(nnue-core "${@:2}") json=()
    for crate in "${crates[@]}"; do json+=("target/doc/${crate/-/_}.json"); done
    rm -f "${json[@]}"
    # Cargo does not look for those files, and would find a second run's documents up to date.
    touch "$released"/nnue-{core,train}/src/lib.rs
    # Nothing is linked, so the release's zstd need not be compiled.
    RUSTDOC=$work/rustdoc user_cargo "$released" "$1" "${2:-}" doc --no-deps "${crates[@]/#/--package=}" \
        --config "target.$(rustc --print host-tuple).zstd.rustc-link-lib=[]"
    python3 .ci/use_whole_api.py "${json[@]}" >"$work/user/src/lib.rs"
    user_cargo "$root" "$1" "${2:-}" check
    echo "kept: $(grep -c '^const' "$work/user/src/lib.rs") uses of ${crates[*]} [$1]"
}
keeps_items ""
keeps_items alloc,builtin-net,shogi
keeps_items std,builtin-net,shakmaty,shogi nnue-train
