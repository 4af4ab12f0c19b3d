#!/usr/bin/env bash
# The crates as strangers get them: from their packages, and by git URL.
set -euo pipefail
source .ci/lib.sh
need_packages git jq zsh fish
write_cases

work=$(mktemp -d) cache=$PWD/target/packaging
# Our own crates have new paths in each run, so their builds are of no use to the next.
trap 'rm -rf "$work" "$cache"/{,*/,.fingerprint/}*nnue*' EXIT

# Outside the workspace the dependencies get other features, and cannot share the tests' builds.
# So they are compiled in the quickest way, once for everything below.
export CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0
# Cargo remembers what a target folder's packages held, by version. Only the builds are kept.
export CARGO_TARGET_DIR=$work/target
mkdir -p "$cache" "$CARGO_TARGET_DIR"
ln -s "$cache" "$CARGO_TARGET_DIR/debug"

# check_install NAME SOURCE...: installs nnue-tools, and runs it in an empty folder with no home.
check_install() {
    cargo install --debug --locked --root "$work/$1" "${@:2}"
    mkdir "$work/$1/empty"
    local run=(env -i -C "$work/$1/empty" "$work/$1/bin/nnue-tools")
    "${run[@]}" eval startpos | grep "^NNUE evaluation"
    prints "$CASES/g-lively.trees.txt" \
        "${run[@]}" eval --raw --net "$CASES/g-lively.nnue" --input "$CASES/trees.walk"
}

echo "A repository with the files as they are now"
snapshot "$work/repository"
cd "$work/repository"
url=file://$PWD

echo "The packages, each built from its archive"
published=$(cargo metadata --no-deps --format-version 1 | jq '.packages | map(select(.publish != []))')
jq -e 'all(.description and .license and .readme and .rust_version)' <<<"$published" >/dev/null ||
    { echo "a published crate lacks a description, licence, README or rust-version" >&2; exit 1; }
mapfile -t crates < <(jq -r '.[].name' <<<"$published")
cargo package --locked "${crates[@]/#/--package=}"
for crate in "${crates[@]}"; do
    mkdir "$work/$crate"
    tar -xmf "$CARGO_TARGET_DIR/package/$crate"-[0-9]*.crate --strip-components=1 -C "$work/$crate"
    ls "$work/$crate"/{README.md,LICENSE*}
done
cd "$work"
ls nnue-capi/include/nnue.h

echo "Installing from the packages"
# In place of a registry, the archives find each other through a patch.
printf 'patch.crates-io.%s.path = "%s"\n' nnue-core "$work/nnue-core" nnue-train "$work/nnue-train" >patch.toml
cargo update --config patch.toml --manifest-path nnue-tools/Cargo.toml --workspace
check_install from-packages --config patch.toml --path nnue-tools

echo "Installing by git URL"
check_install from-git --git "$url" nnue-tools

echo "A new crate, whose source is the example in nnue-core's README"
cargo new --quiet --vcs none newcomer
cd newcomer
cargo add --quiet nnue-core --git "$url"
awk '/^```rust/ { copying = 1; next } copying && /^```/ { exit } copying' "$work/nnue-core/README.md" >src/main.rs
cargo run -- "$CASES/e-lively.nnue" | grep -E '^-?[0-9]+ centipawns for Black$'

echo "Completions"
export PATH=$work/from-git/bin:$PATH
source <(nnue-tools completions bash)
# completes WORD... EXPECTED: what bash and fish offer for the last of the words.
completes() {
    local expected=${*: -1} COMP_WORDS=(nnue-tools "${@:1:$#-1}") COMP_CWORD=$(($# - 1))
    "$(complete -p nnue-tools | sed 's/.*-F \([^ ]*\).*/\1/')" nnue-tools "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
    prints <(echo "$expected") echo "${COMPREPLY[*]}"
    fish --no-config -c "nnue-tools completions fish | source; complete -C '${COMP_WORDS[*]}'" |
        cut -f1 | grep -x -- "$expected"
}
completes seri serialize
completes data conv convert
completes cross-check --hel --help
completes shogi eval --back --backend
nnue-tools completions zsh | zsh -n
