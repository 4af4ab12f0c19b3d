#!/usr/bin/env bash
# What can be checked of the `cuda` feature without a GPU. See docs/candle.md.
set -euo pipefail
source .ci/lib.sh

need_packages g++
need_python_packages nvidia-cuda-nvrtc-cu12==12.9.86
nvrtc=$(echo "$VENV"/../lib/python3*/site-packages/nvidia/cuda_nvrtc)
ops=nnue-train/src/train/sparse/ops work=$(mktemp -d)
# A real build must not find the empty kernels that are made below.
trap 'rm -rf "$work"; cargo clean --quiet -p candle-kernels' EXIT

echo "The kernels compile to PTX, and that to machine code for two generations of GPU."
g++ -std=c++17 -Wall -Werror .ci/compile_ptx.cpp -I "$nvrtc/include" -o "$work/compile-ptx" \
    "$nvrtc/lib/libnvrtc.so.12" -Wl,-rpath,"$nvrtc/lib"
for gpu in sm_75 sm_120; do
    LD_LIBRARY_PATH=$nvrtc/lib "$work/compile-ptx" --fmad=false --gpu-architecture=$gpu \
        <$ops/kernels.cu >"$work/kernels.ptx"
    diff <(sed -n 's/^KERNEL \(\w*\).*/\1/p' $ops/kernels.cu) <(sed -n 's/.*\.entry \(\w*\).*/\1/p' "$work/kernels.ptx")
done

echo "On the host, thread by thread, they give the CPU's values."
g++ -std=c++17 -O1 -ffp-contract=off -fsanitize=address,undefined -fno-sanitize-recover=all \
    -Wall -Wextra -Werror $ops/emulator.cpp -o "$work/emulator"
NNUE_CUDA_EMULATOR=$work/emulator some_tests cargo test --workspace --lib -- --ignored ops::tests

echo "The feature passes Clippy."
# nvcc takes many minutes over candle's own kernels. Nothing is linked, so empty files will do.
cat >"$work/nvcc" <<'EOF'
#!/usr/bin/env bash
source=$(basename -- "${*: -1}" .cu)
while (($#)); do
    case $1 in
    -o) : >"$2" ;;
    --output-directory) : >"$2/$source.ptx" ;;
    esac
    shift
done
EOF
chmod +x "$work/nvcc"
# With `--workspace` and an example, the other dependencies are those of the `clippy` step.
NVCC=$work/nvcc CUDA_COMPUTE_CAP=80 CUDARC_CUDA_VERSION=12090 \
    cargo clippy --locked --workspace --lib --example 4_own_head --features nnue-tools/cuda -- -D warnings
