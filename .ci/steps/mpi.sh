#!/usr/bin/env bash
# Two ranks over TCP on loopback: they hold the same weights, learn as one process does, end
# together when one fails or dies, and resume without changing a bit. Then the same run on two hosts.
set -euo pipefail
source .ci/lib.sh

need_packages openmpi-bin libopenmpi-dev libclang-dev iproute2
# As a test target, so that the dependencies are those that the tests have built.
cargo test --workspace --features nnue-tools/mpi --test train --no-run

work=$(mktemp -d)
launcher=
trap '[[ -z $launcher ]] || kill "$launcher"; rm -rf "$work"' EXIT
cp target/debug/nnue-tools scripts/two-hosts.sh "$work"
cd "$work"

# Containers run as root, may have one core, and often have little shared memory.
two_ranks=(timeout 600 mpirun -n 2 --host localhost:2 --bind-to none --allow-run-as-root
    --mca pml ob1 --mca btl tcp,self --mca btl_tcp_if_include lo --mca oob_tcp_if_include lo
    --mca mpi_yield_when_idle 1)
timed_out=124
# The labels count material. Later nets start out knowing that; sf12 has to learn it.
train=(./nnue-tools train games.binpack --arch sf12 --l1 16 --threads 1 --no-chance-skipping
    --optimizer adam --lr 3e-3 --epoch-size 20k --batch-size 1000 --max-epochs 6
    --validation-split 0.2 --shuffle-buffer 50k)

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# The validation loss in a run's first ("2") or last ("$") row.
loss() {
    sed -n "$2p" "$1/metrics.csv" | cut -d, -f5
}

./nnue-tools data generate games.binpack --material --depth 1 --positions 100000 --seed 1
"${train[@]}" -o alone
"${two_ranks[@]}" "${train[@]}" -o pair
# The ranks draw other batches than one process does, so the losses are close and not equal.
awk -v start="$(loss alone 2)" -v alone="$(loss alone '$')" -v pair="$(loss pair '$')" 'BEGIN {
    print "validation loss: " start " at the start, " alone " alone, " pair " with two ranks"
    exit !(alone < start / 2 && (pair - alone) ^ 2 < ((start - alone) / 10) ^ 2)
}' || fail "two ranks do not learn as one process does"

# The ranks have compared their weights before each checkpoint. This shows that it can fail.
cp alone/last.safetensors 0.safetensors
cp pair/last.safetensors 1.safetensors
# shellcheck disable=SC2016 # Each rank expands its own number.
if "${two_ranks[@]}" sh -c 'exec "$@" --resume-from-model $OMPI_COMM_WORLD_RANK.safetensors 2>>apart.log' \
    sh "${train[@]}" -o apart &>/dev/null; then
    fail "ranks with different weights trained together"
fi
grep -m1 'the ranks have different weights' apart.log || fail "$(cat apart.log)"

# The failing rank's shell lives on, so that the launcher has only MPI_Abort to go by.
status=0
# shellcheck disable=SC2016
"${two_ranks[@]}" sh -c '[ "$OMPI_COMM_WORLD_RANK" = 0 ] && exec "$@"; "$@" missing.bin 2>failed.log; sleep 700' \
    sh "${train[@]}" -o failed &>/dev/null || status=$?
((status == 1)) || fail "status $status after a rank failed"
grep -m1 '^error: .*missing.bin' failed.log || fail "$(cat failed.log)"

# Ranks that planned or paced themselves apart would be refused, or would hang.
"${two_ranks[@]}" ./nnue-tools train games.binpack --threads 1 --budget 3s -o budget
[[ -e budget/training_finished ]] || fail "two ranks did not finish within a budget"

# A sum of two is the same by any route, so the link must not change a bit.
if ./two-hosts.sh --check 1gbit; then
    timeout 600 ./two-hosts.sh 1gbit "${train[@]}" -o hosts 2>&1 | tee hosts.log
    cmp hosts/last.safetensors pair/last.safetensors
    steps=$(tail -1 hosts/metrics.csv | cut -d, -f2)
    tr -d , <hosts.log | awk -v steps="$steps" '
        /^each rank contributed/ { estimate = $4 * steps }
        /^host . sent/ { hosts++; wrong += $4 < estimate || $4 > 1.5 * estimate }
        END { exit hosts != 2 || wrong }' || fail "the link did not carry what the manual estimates"
else
    skip "two ranks on two hosts" "network namespaces or tc are not permitted"
fi

# The same run once more, now without an end, loses a rank in the middle.
"${two_ranks[@]}" "${train[@]}" -o killed --max-time 00:00:00:00
resume=(./nnue-tools train --threads 1 --resume-from-checkpoint)
# shellcheck disable=SC2016
"${two_ranks[@]}" sh -c 'echo $$ >rank$OMPI_COMM_WORLD_RANK.pid; exec "$@"' sh \
    "${resume[@]}" killed/last.safetensors --max-epochs 1000000 2>killed.log &
launcher=$!
until grep -qs '^epoch 2/' killed.log; do
    kill -0 "$launcher" || fail "the job ended early: $(cat killed.log)"
    sleep 0.05
done
kill -KILL "$(cat rank1.pid)"
status=0
wait "$launcher" || status=$?
launcher=
((status != 0 && status != timed_out)) || fail "status $status after a rank was killed"
# A process that has ended has no command line, whether or not it has been reaped.
for ((tries = 0; ; tries++)); do
    grep -qs nnue-tools "/proc/$(cat rank0.pid)/cmdline" || break
    ((tries < 600)) || fail "the other rank outlived the job"
    sleep 0.1
done

# However far that job got, both runs have some epochs to go.
epochs=$(($(wc -l <killed/metrics.csv) + 4))
for run in killed pair; do
    "${two_ranks[@]}" "${resume[@]}" "$run/last.safetensors" --max-epochs "$epochs"
done
cmp killed/last.safetensors pair/last.safetensors
echo "a job that lost a rank resumed to the same checkpoint"
