#!/bin/bash
# Runs a command beside a one-node Slurm of its own, which it then stops. Needs root, and Debian's
# packages: slurmctld slurmd slurm-client munge iproute2.
set -euo pipefail

for program in slurmctld slurmd sbatch munged ip; do
    command -v "$program" >/dev/null ||
        { echo "error: no $program: apt-get install slurmctld slurmd slurm-client munge iproute2" >&2; exit 1; }
done
[ "$(id -u)" = 0 ] || { echo "error: the local cluster needs root" >&2; exit 1; }

# torch's rendezvous listens on every interface, so all this runs in a network that has only loopback.
if [ "${1:-}" != --isolated ]; then
    exec unshare --net --uts bash "$0" --isolated "$@"
fi
shift
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # With only 127.0.0.1, Slurm's name look-ups find no IPv4 at all.

state=$(mktemp -d)
export NOTEWRIGHT_TEST_SLURM=1 SLURM_CONF=$state/slurm.conf GLOO_SOCKET_IFNAME=lo
daemons=()
stop() {
    timeout 10 scancel --partition=local || true
    for _ in $(seq 30); do [ -n "$(timeout 5 squeue --noheader 2>/dev/null)" ] && sleep 1 || break; done
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$state"
}
trap stop EXIT

cat >"$SLURM_CONF" <<CONF
ClusterName=notewright
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket,cred_expire=10
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8
PartitionName=local Nodes=localhost Default=YES State=UP
CONF
mkdir "$state/controller" "$state/node"
(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
chmod 755 "$state"

munged --foreground --socket="$state/munge.socket" --key-file="$state/munge.key" \
    --pid-file="$state/munge.pid" --seed-file="$state/munge.seed" 2>"$state/munged.log" &
daemons+=($!)
for _ in $(seq 50); do [ -S "$state/munge.socket" ] || sleep 0.2; done
slurmctld -D >"$state/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N localhost >"$state/slurmd.log" 2>&1 &
daemons+=($!)

for _ in $(seq 15); do
    if [ "$(timeout 5 sinfo --noheader --format=%t 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 1
done
echo "error: the local cluster did not start" >&2
tail "$state"/*.log >&2
exit 1
