#!/usr/bin/env bash
# The shogi network on NEON under emulation, on targets without an operating system, and its benchmark.
set -euo pipefail
source .ci/lib.sh

cargo test --workspace --bench shogi

for target in thumbv7em-none-eabihf wasm32-unknown-unknown; do
    cross_cargo rustc -p nnue-core --no-default-features --features shogi -Zbuild-std=core \
        --target "$target" -- -D warnings
done

need_packages qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu"
export QEMU_CPU=neoverse-n1
test=(some_tests cross_cargo test -p nnue-core -Zbuild-std --target aarch64-unknown-linux-gnu)
"${test[@]}" --test shogi -- nets_of_any_size
if have_fixtures; then
    "${test[@]}" --test conformance_shogi -- --ignored every_backend --nocapture
else
    skip "PyTorch's shogi outputs on NEON"
fi
