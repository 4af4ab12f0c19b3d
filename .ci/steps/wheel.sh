#!/usr/bin/env bash
# The Python package as a stranger gets it: built by pip from a git URL, and installed in a fresh
# environment outside the checkout. There it fits its stubs, and passes its tests and the manual's examples.
set -euo pipefail
source .ci/lib.sh
# PyPI's PyTorch brings gigabytes of CUDA. Debian's is for the CPU, and has the oldest numpy that we take.
need_packages git python3-torch python3-venv
write_cases

root=$PWD work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
snapshot "$work/repository"
/usr/bin/python3 -m venv "$work/venv"
python=$work/venv/bin/python
pip=("$python" -m pip --quiet --disable-pip-version-check)
printf '%s\n' maturin==1.16.0 numpy==2.4.6 >"$work/constraints.txt"
export PIP_CONSTRAINT=$work/constraints.txt

# PyO3 and numpy turn on features of once_cell and num-complex, so the users of those cannot share the
# tests' builds as other dependencies do. They are compiled in the quickest way.
cargo tree --locked -p nnue-python --features module -e normal --prefix none -i once_cell -i num-complex |
    awk 'NF && !seen[$1]++ { print "profile.dev.package." $1 ".opt-level = 0" }' >"$work/config.toml"
# Clippy's driver compiles as rustc does, so this build also lints the module. It also keeps the
# builds of the cloned crates apart from the checkout's.
CARGO_TARGET_DIR=$root/target CARGO_INCREMENTAL=0 RUSTC_WORKSPACE_WRAPPER=clippy-driver CLIPPY_ARGS=--no-deps \
    MATURIN_PEP517_ARGS="--profile dev --config $work/config.toml -- -D warnings" \
    "${pip[@]}" wheel --no-deps --wheel-dir "$work" "git+file://$work/repository"

cd "$work"
"${pip[@]}" install nnue_tools-*-cp310-abi3-*.whl
prints "$CASES/g-lively.trees.txt" venv/bin/nnue-tools eval --raw --net "$CASES/g-lively.nnue" --input "$CASES/trees.walk"

"${pip[@]}" install chess==2.0.0 mypy==2.5.0 pytest==9.2.0
"$python" -m mypy.stubtest nnue
have_fixtures || skip "the Python package on official nets, other engines' nets and real data"
# Some tests would wait for ever, if what they test were broken.
NNUE_CASES=$CASES timeout 900 "$python" -m pytest -q -p no:cacheprovider "$work/repository/nnue-tools/python/tests"

echo "The same wheel, with Debian's numpy and PyTorch"
"${pip[@]}" install --no-deps --target beside-torch nnue_tools-*.whl
PYTHONPATH=beside-torch OMP_NUM_THREADS=1 /usr/bin/python3 "$root/nnue-tools/python/examples/train_pytorch.py" \
    "$root/nnue-train/examples/games.binpack" | tee losses
awk '{ last = $4; if (!first) first = $4 } END { exit !(last < first / 2) }' losses ||
    { echo "the PyTorch example did not learn" >&2; exit 1; }
