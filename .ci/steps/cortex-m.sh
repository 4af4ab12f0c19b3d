#!/usr/bin/env bash
# The bare-metal example boots on an emulated board, and prints the plain evaluator's outputs.
set -euo pipefail
source .ci/lib.sh
need_packages qemu-system-arm binutils rust-web-llvm lld-22

manifest=nnue-core/examples/cortex-m/Cargo.toml
firmware=target/cross/thumbv7em-none-eabihf/release/nnue-cortex-m-example
cargo fmt --manifest-path $manifest --check

write_cases
NET=$CASES/bullet.bin SHAPE=$(<"$CASES/bullet.shape") WALK=$CASES/trees.walk RUSTFLAGS="-D warnings" \
    cross_cargo build --locked --release -Zbuild-std=core --manifest-path $manifest \
    --target thumbv7em-none-eabihf
size -A $firmware | grep -E '^\.(vector_table|text|rodata|data|bss) '

prints "$CASES/bullet.trees.txt" timeout 120 qemu-system-arm -machine netduinoplus2 \
    -display none -monitor none -serial none -semihosting-config enable=on,target=native -kernel $firmware
echo "exact: $(wc -l <"$CASES/bullet.trees.txt") evaluations"
