#!/bin/bash
# Starts Ray on every node of the allocation, and runs a command on it. With Cochannel's environment active:
#
#     sbatch --nodes=4 --cpus-per-task=32 study.sbatch cochannel capacity fh-mfsk --ber 1e-5 --out runs/hop
#
# Shortly before the time limit it stops the command and requeues the job, which continues from --out.
#
#SBATCH --job-name=cochannel
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=1G
#SBATCH --time=4:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

fail() {
    echo "error: $1" >&2
    exit "$2"
}

[ $# -gt 0 ] || fail "give a command after the script's name, such as: cochannel sweep ... --out FOLDER" 2
if [ "$(basename "$1")" = cochannel ] && [[ " $* " != *" --out"[\ =]* ]]; then
    fail "give --out FOLDER, or a requeued job would start again from nothing" 2
fi
python -c 'import cochannel.orchestrator' || fail "activate Cochannel's environment before sbatch" 2

# Nodes are shared, so each job has its own token, ports and folder. The token is never written down.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
read -r head_port client_port < <(python -c '
import socket
servers = [socket.create_server(("", 0)) for _ in range(2)]
print(*(server.getsockname()[1] for server in servers))')
head_node=$SLURMD_NODENAME
head_address=$(scontrol show node "$head_node" | grep -o 'NodeAddr=[^ ]*' | cut -d= -f2)
# Ray puts sockets here, so the path must be short and on the node's own disk.
scratch=${COCHANNEL_SCRATCH:-/tmp}/cochannel-$SLURM_JOB_ID-$RANDOM
export RAY_AUTH_TOKEN head_port client_port head_node head_address scratch
export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=off
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
unset RAY_ADDRESS RAY_AUTH_TOKEN_PATH

# One node's part of Ray. It lasts until standard input closes, and then ends its own processes and no others.
# shellcheck disable=SC2317 # srun calls it
serve_ray() {
    mkdir -m 700 "$scratch" || exit
    trap 'ps -o pid= --sid "${ray_process:-}" | xargs -r kill -KILL; rm -rf "$scratch"' EXIT
    {
        read -r cores memory
        read -r COCHANNEL_CACHE_DIR
        read -r PYTHONUSERBASE
    } < <(python -c '
import site
from cochannel.numerics.cache import cache_folder
from cochannel.orchestrator.execution import machine
print(machine.cores(), machine.free_memory())
print(cache_folder())
print(site.getuserbase())')
    # Ray asks cloud-metadata addresses, unless it finds this file in its home.
    echo '{}' > "$scratch/ray_bootstrap_config.yaml"
    export COCHANNEL_CACHE_DIR PYTHONUSERBASE HOME=$scratch

    if [ "$SLURMD_NODENAME" = "$head_node" ]; then
        role=(--head --port="$head_port" --ray-client-server-port="$client_port" --temp-dir="$scratch"
            --include-dashboard=false)
    else
        role=(--address="$head_address:$head_port")
        for _ in {1..300}; do
            (: < "/dev/tcp/$head_address/$head_port") 2>/dev/null && break
            sleep 1
        done
    fi
    # A study sends no frames, so the object store can be small.
    store=$((memory / 10 > 100000000 ? memory / 10 : 100000000))
    # All that it starts stays in this new session, by which it is found at the end.
    setsid ray start "${role[@]}" --block --disable-usage-stats --include-log-monitor=false \
        --num-cpus="$cores" --num-gpus=0 --resources='{"TPU": 0}' \
        --memory=$((memory - store)) --object-store-memory="$store" \
        --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0 \
        > "$scratch/ray.log" 2>&1 < /dev/null &
    ray_process=$!
    disown
    # `read` returns more than 128 when it has only timed out.
    while read -r -t 1 || [ $? -gt 128 ]; do
        if ! kill -0 "$ray_process" 2>/dev/null; then
            echo "error: Ray ended on $SLURMD_NODENAME:" >&2
            tail -n 20 "$scratch/ray.log" >&2
            exit 1
        fi
    done
}
export -f serve_ray

out_of_time=false
driver=
trap 'out_of_time=true; [ -z "$driver" ] || kill -TERM "$driver"' USR1

# A lost node does not end the step: the study goes on without it.
exec 3> >(exec srun --ntasks-per-node=1 ${SLURM_CPUS_PER_TASK:+--cpus-per-task="$SLURM_CPUS_PER_TASK"} \
    --no-kill --kill-on-bad-exit=0 --wait=0 --export=ALL bash -c serve_ray)
step=$!
stop_ray() {
    exec 3>&-
    while kill -0 "$step" 2>/dev/null; do sleep 0.2; done
}
trap stop_ray EXIT

head_was_started=false
until [ -s "$scratch/ray_current_cluster" ] || $out_of_time; do
    if [ -d "$scratch" ]; then
        head_was_started=true
    elif $head_was_started || ! kill -0 "$step" 2>/dev/null; then
        fail "Ray's head did not start" 1
    fi
    sleep 0.2
done

status=1
if ! $out_of_time; then
    RAY_ADDRESS=$(cat "$scratch/ray_current_cluster") "$@" 3>&- &
    driver=$!
    # The signal ends a `wait`, while the command still has its counts to write.
    while kill -0 "$driver" 2>/dev/null; do wait "$driver" || true; done
    status=0
    wait "$driver" || status=$?
fi
stop_ray
if $out_of_time && [ "$status" -ne 0 ]; then
    echo "The time limit is near. The job is requeued, and will continue." >&2
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
