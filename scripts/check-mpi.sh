#!/usr/bin/env bash
# Two ranks over TCP on loopback: they hold the same weights, learn as one process does, end
# together when one dies, and resume without changing a bit.
set -euo pipefail
source .ci/lib.sh

need_packages openmpi-bin libopenmpi-dev libclang-dev
# As a test target, so that as much as possible of what the tests have built serves again.
cargo test --workspace --features nnue-tools/mpi --test train --no-run

work=$(mktemp -d)
launcher=
trap '[[ -z $launcher ]] || kill "$launcher"; rm -rf "$work"' EXIT
cp target/debug/nnue-tools "$work"
cd "$work"

# Containers run as root, and may have one core.
two_ranks=(timeout 600 mpirun -n 2 --host localhost:2 --bind-to none --allow-run-as-root
    --mca pml ob1 --mca btl tcp,self --mca btl_tcp_if_include lo --mca oob_tcp_if_include lo
    --mca mpi_yield_when_idle 1)
train=(./nnue-tools train games.binpack --l1 16 --threads 1 --no-skipping --optimizer adam --lr 3e-3
    --epoch-size 10k --batch-size 1000 --max-epochs 8 --validation-split 0.2 --shuffle-buffer 20k)

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# The validation loss in a run's first ("2") or last ("$") row.
loss() {
    sed -n "$2p" "$1/metrics.csv" | cut -d, -f5
}

./nnue-tools data generate games.binpack --material --depth 2 --positions 40000
"${train[@]}" -o alone
"${two_ranks[@]}" "${train[@]}" -o pair
awk -v start="$(loss alone 2)" -v alone="$(loss alone '$')" -v pair="$(loss pair '$')" 'BEGIN {
    print "validation loss: " start " at the start, " alone " alone, " pair " with two ranks"
    exit !(alone < start / 2 && (pair - alone) ^ 2 < ((start - alone) / 20) ^ 2)
}' || fail "two ranks do not learn as one process does"

# The ranks compare their weights before each checkpoint. This shows that the comparison works.
cp alone/last.safetensors 0.safetensors
cp pair/last.safetensors 1.safetensors
# shellcheck disable=SC2016 # Each rank expands its own number.
if "${two_ranks[@]}" sh -c 'exec "$@" --resume-from-model $OMPI_COMM_WORLD_RANK.safetensors' sh \
    "${train[@]}" -o apart 2>apart.log; then
    fail "ranks with different weights trained together"
fi
grep 'the ranks have different weights' apart.log

# One epoch, then a resumed job that loses a rank, then a third that finishes.
"${two_ranks[@]}" "${train[@]}" -o killed --max-time 00:00:00:00
resume=(./nnue-tools train --resume-from-checkpoint killed/last.safetensors --threads 1)
# shellcheck disable=SC2016
"${two_ranks[@]}" sh -c 'echo $$ >rank$OMPI_COMM_WORLD_RANK.pid; exec "$@"' sh \
    "${resume[@]}" --max-epochs 1000 2>killed.log &
launcher=$!
until grep -qs '^epoch 2/' killed.log; do
    kill -0 "$launcher" || fail "the job ended early: $(cat killed.log)"
    sleep 0.05
done
kill -KILL "$(cat rank1.pid)"
status=0
wait "$launcher" || status=$?
launcher=
((status == 137)) || fail "the job ended with status $status after a rank was killed"

epochs=$(($(wc -l <killed/metrics.csv) + 8))
"${two_ranks[@]}" "${resume[@]}" --max-epochs "$epochs"
"${two_ranks[@]}" "${resume[@]/killed/pair}" --max-epochs "$epochs"
cmp killed/last.safetensors pair/last.safetensors
echo "a job that lost a rank resumed to the same checkpoint"
