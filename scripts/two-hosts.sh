#!/usr/bin/env bash
# Runs a command as two ranks of Open MPI, on two hosts that are network namespaces with a
# rate-limited link between them, and prints what each host sent. It needs root.
# usage: scripts/two-hosts.sh RATE COMMAND...    RATE is tc's, such as 100mbit
#        scripts/two-hosts.sh --check RATE       only finds out whether the hosts can be made
set -euo pipefail
if [[ ${1:-} == --check ]]; then
    rate=${2:?usage: scripts/two-hosts.sh --check RATE} command=()
else
    : "${2:?usage: scripts/two-hosts.sh RATE COMMAND...}"
    rate=$1 command=("${@:2}")
fi

# Addresses that are reserved for examples. The link is the hosts' only way out.
subnet=192.0.2
prefix=nnue-$$
agent=$(mktemp)
made=()
clean_up() {
    local host
    for host in "${made[@]}"; do
        ip netns pids "$host" | xargs -r kill -KILL 2>/dev/null || true
        ip netns delete "$host"
    done
    rm -f "$agent"
}
trap clean_up EXIT

for number in 1 2; do
    ip netns add "$prefix-$number"
    made+=("$prefix-$number")
done
ip -n "$prefix-1" link add wire type veth peer name wire netns "$prefix-2"
for number in 1 2; do
    ip -n "$prefix-$number" address add "$subnet.$number/24" dev wire
    ip -n "$prefix-$number" link set lo up
    ip -n "$prefix-$number" link set wire up
    tc -n "$prefix-$number" qdisc add dev wire root tbf rate "$rate" burst 128kb limit 16mb
done

# Takes the place of ssh: runs a line on the host with this address. Open MPI tells hosts apart by name.
cat >"$agent" <<END
number=\${1##*.}
shift
exec ip netns exec "$prefix-\$number" unshare --uts sh -c "hostname host\$number && \$*"
END
if ((${#command[@]} == 0)); then
    sh "$agent" "$subnet.2" true
    exit
fi

ip netns exec "$prefix-1" unshare --uts sh -c 'hostname host1 && exec "$@"' sh \
    mpirun -n 2 --host "$subnet.1,$subnet.2" --bind-to none --allow-run-as-root \
    --mca plm_rsh_agent "sh $agent" --mca pml ob1 --mca btl tcp,self --mca mpi_yield_when_idle 1 \
    --mca btl_tcp_if_include wire --mca oob_tcp_if_include wire "${command[@]}"
for number in 1 2; do
    tc -n "$prefix-$number" -s qdisc show dev wire | awk -v host="$number" '$1 == "Sent" { print "host", host, "sent", $2, "bytes" }'
done
