#!/usr/bin/env bash
# The crates as strangers get them: from their packages, and by git URL.
set -euo pipefail
source .ci/lib.sh
need_packages git zsh fish

root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
version=$(sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
crates=(nnue-core nnue-capi nnue-train nnue-tools)
write_cases

# Everything below reuses the dependencies that the tests have built, so the profile must be the
# workspace's. Our own crates are compiled afresh each time, without optimisation.
export CARGO_TARGET_DIR=$root/target CARGO_INCREMENTAL=0
mkdir "$work/.cargo"
{
    sed -n '/^\[profile\.dev/,/^$/p' Cargo.toml
    printf '\n[profile.dev.package.%s]\nopt-level = 0\ndebug = false\n' "${crates[@]}"
} >"$work/profile.toml"
cargo() {
    command cargo "$1" --config "$work/profile.toml" "${@:2}"
}

# check_install NAME SOURCE...: installs nnue-tools, and runs it in an empty folder with no home.
check_install() {
    # There are no examples, but asking for them gives the dependencies the tests' features.
    cargo install --debug --locked --bins --examples --root "$work/$1" "${@:2}"
    mkdir "$work/$1/empty"
    local run=(env -i -C "$work/$1/empty" "$work/$1/bin/nnue-tools")
    prints "$CASES/g-lively.trees.txt" "${run[@]}" eval --raw --net "$CASES/g-lively.nnue" --input "$CASES/trees.walk"
}

echo "A repository with the files as they are now, committed or not"
mkdir "$work/repository"
git ls-files -z --cached --others --exclude-standard |
    tar -c --null --ignore-failed-read -T - | tar -x -C "$work/repository"
cd "$work/repository"
git init --quiet
git add --all
git -c user.name=ci -c user.email=ci@example.invalid -c commit.gpgsign=false commit --quiet -m Snapshot
url=file://$PWD

echo "The packages"
# Verifying would build candle once more for each crate. Building from the archives does as much.
cargo package --locked --no-verify "${crates[@]/#/--package=}"
cd "$work"
for crate in "${crates[@]}"; do
    tar -xmf "$root/target/package/$crate-$version.crate"
    (cd "$crate-$version" && grep -q '^readme = ' Cargo.toml && test -s README.md && grep -qi license LICENSE*)
done
test -s "nnue-capi-$version/include/nnue.h"
# In place of a registry, the archives find each other through a patch.
printf 'patch.crates-io.%s.path = "%s"\n' \
    nnue-core "$work/nnue-core-$version" nnue-train "$work/nnue-train-$version" >.cargo/config.toml
cargo check --manifest-path "nnue-capi-$version/Cargo.toml"
cargo update --manifest-path "nnue-tools-$version/Cargo.toml" --workspace
check_install from-packages --path "nnue-tools-$version"
rm .cargo/config.toml

echo "By git URL"
check_install from-git --git "$url" nnue-tools

echo "A new crate, whose source is the example in nnue-core's README"
cargo new --quiet --vcs none newcomer
cd newcomer
cargo add --quiet nnue-core --git "$url"
sed -n '/^```rust/,/^```$/{/^```/!p}' "$root/nnue-core/README.md" >src/main.rs
cargo run -- "$CASES/e-lively.nnue" | grep -E '^-?[0-9]+ centipawns for Black$'

echo "Completions"
export PATH=$work/from-git/bin:$PATH
source <(nnue-tools completions bash)
COMP_WORDS=(nnue-tools eval --back) COMP_CWORD=2
"$(complete -p nnue-tools | sed 's/.*-F \([^ ]*\).*/\1/')" nnue-tools --back eval
[[ ${COMPREPLY[*]} == --backend ]]
fish --no-config -c 'nnue-tools completions fish | source; complete -C "nnue-tools data conv"' | grep ^convert
nnue-tools completions zsh | zsh -n
