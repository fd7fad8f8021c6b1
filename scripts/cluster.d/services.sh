# shellcheck shell=bash disable=SC2154 # scripts/test-cluster sets `dir`.
# Starts the hosts' daemons, forms the Swarm, and tells when all of them work.

# Usage: daemon HOST LOG COMMAND...
daemon() {
    on "$1" setsid --fork env --default-signal "${@:3}" </dev/null >>"$dir/$1/log/$2" 2>&1
}

start_daemons() {
    local host=$1
    daemon "$host" dockerd dockerd
    daemon "$host" sshd /usr/sbin/sshd -D -e
    daemon "$host" munged munged --foreground --force --seed-file /run/munge/seed
    wait_for "munged on $host" on "$host" munge --no-input
    if [ "$host" = host1 ]; then
        daemon host1 registry docker-registry serve /etc/docker/registry.yml
        daemon host1 slurmctld slurmctld -D
        wait_for slurmctld listens host1 6817
    fi
    # Slurm can overlook a quick reboot, and would go on listing the jobs that died in it.
    if (($(<"$dir/$host/boots") > 1)) && is_reachable host1; then
        on host1 scontrol update nodename="$host" state=down reason=rebooted
    fi
    daemon "$host" slurmd taskset --cpu-list "$(core_of "$host")" slurmd -D
}

# A node's jobs really have one core. With two cores, host3 shares host1's.
core_of() {
    python3 -c 'import os, sys
cores = sorted(os.sched_getaffinity(0))
print(cores[(int(sys.argv[1]) - 1) % len(cores)])' "${NUMBER[$1]}"
}

listens() {
    [ -n "$(on "$1" ss --no-header --listening --tcp sport "$2")" ]
}

form_swarm() {
    local host token
    for host in "${HOSTS[@]}"; do
        wait_for "the engine on $host" on "$host" docker version
    done
    # A node is down once it has missed three heartbeats.
    on host1 docker swarm init --advertise-addr eth0 --dispatcher-heartbeat 2s >/dev/null
    # The routing mesh needs IPVS and iptables.
    wait_for "the ingress network" on host1 docker network inspect ingress
    on host1 docker network rm ingress <<<y >/dev/null
    token=$(on host1 docker swarm join-token --quiet worker)
    for host in host2 host3; do
        on "$host" docker swarm join --token "$token" "$(address_of host1):2377" >/dev/null
    done
}

# Usage: prints PATTERN COMMAND...
prints() {
    local output
    output=$("${@:2}")
    echo "$output"
    [[ $output =~ ^($1)$ ]]
}

is_reachable() {
    is_running "$1" && ! is_cut "$1"
}

wait_until_ready() {
    local host
    for host in "${HOSTS[@]}"; do
        is_reachable "$host" || continue
        wait_for "the engine on $host" on "$host" docker version
        wait_for "sshd on $host" listens "$host" 22
        if is_reachable host1; then
            wait_until_member "$host"
        fi
    done
    if is_running host1; then
        wait_for "the registry" listens host1 5000
    fi
}

# Both sides are asked, since host1 may not yet have noticed that the host was away.
wait_until_member() {
    local host=$1
    wait_for "$host to find the Swarm" \
        prints active on "$host" docker info --format '{{.Swarm.LocalNodeState}}'
    wait_for "the Swarm to find $host" \
        prints ready on host1 docker node inspect --format '{{.Status.State}}' "$host"
    wait_for "slurmd on $host" listens "$host" 6818
    wait_for "Slurm to find $host" \
        prints 'idle|allocated' on host1 sinfo --noheader --nodes "$host" --format %T
}
