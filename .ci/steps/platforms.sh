#!/usr/bin/env bash
# The crates and their tests pass `cargo check` for Windows and for macOS on Arm.
set -euo pipefail
source .ci/lib.sh
need_packages jq

# A check links nothing, so the build scripts that compile C for the target can be left out.
c_libraries=$(cargo metadata --locked --format-version 1 | jq -r '
    .packages[] | select(.links and any(.dependencies[]; .kind == "build" and .name == "cc")) | .links')
flags=()
for target in x86_64-pc-windows-msvc aarch64-apple-darwin; do
    flags+=(--target "$target")
    for library in $c_libraries; do
        flags+=(--config "target.$target.'$library'.rustc-link-lib=[]")
    done
done
# The standard library is compiled even for a check, so in the quickest way.
export CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false
cross_cargo check --locked --workspace --exclude nnue-benches --lib --bins --tests -Zbuild-std "${flags[@]}"
# Only Intel Macs ask the system about AVX-512.
cross_cargo check --locked -p nnue-core --no-default-features -Zbuild-std=core --target x86_64-apple-darwin
