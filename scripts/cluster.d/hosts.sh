# shellcheck shell=bash disable=SC2154 # scripts/test-cluster sets `dir` and `parts`.
# Boots, enters and kills hosts. A host is a set of namespaces, which lasts as long as its init.

HOSTS=(host1 host2 host3)
SYSTEM_PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
# Only a cluster that is failing waits this many seconds.
PATIENCE=120

# How far each monotonic clock is ahead of the machine's. None is behind it, since the kernel refuses
# a clock that would be negative, and the machine may have just booted.
declare -A CLOCK_OFFSET_NS=(
    [host1]=11113370000019
    [host2]=3671810000457
    [host3]=29347590000873
    [outsider]=0
)
# Each boot sets the clock back by this much more, up to 50 minutes.
REBOOT_STEP_NS=607130000311
REBOOT_RANGE_NS=3000000000000

check_host() {
    [[ $1 == host[123] ]] || fail "there is no host $1. The hosts are ${HOSTS[*]}"
}

# Polls a command until it succeeds.
wait_for() {
    local what=$1 deadline=$((SECONDS + PATIENCE)) output
    until output=$("${@:2}" 2>&1); do
        if ((SECONDS > deadline)); then
            tail -n 15 "$dir"/*/log/* >&2 || true
            fail "gave up waiting for $what. $output"
        fi
        sleep 0.1
    done
}

# Sets `init` to the pid of the host's init. The start time tells it from a later use of that pid.
is_running() {
    local recorded current
    { read -ra recorded <"$dir/$1/init.stat"; } 2>/dev/null || return 1
    init=${recorded[0]}
    { read -ra current <"/proc/$init/stat"; } 2>/dev/null || return 1
    [ "${current[21]}" = "${recorded[21]}" ] && [ "${current[2]}" != Z ]
}

is_gone() {
    ! is_running "$1"
}

# This process becomes nsenter, whose only child is the command.
become_command_on() {
    is_running "$1" || fail "$1 is stopped"
    exec nsenter --target "$init" --mount --uts --ipc --net --pid --time -W "$PWD" -- "${@:2}"
}

# For the script's own commands, which the caller's DOCKER_HOST or SLURM_CONF must not redirect.
on() {
    (cd / && become_command_on "$1" env -i PATH="$SYSTEM_PATH" DOCKER_CONFIG=/etc/docker "${@:2}")
}

# Starts the host's init. Its daemons start once it has an interface.
boot() {
    local host=$1 boots=0
    [ ! -f "$dir/$host/boots" ] || boots=$(<"$dir/$host/boots")
    echo $((boots + 1)) >"$dir/$host/boots"
    local offset=$((CLOCK_OFFSET_NS[$host] - boots * REBOOT_STEP_NS % REBOOT_RANGE_NS))
    rm -f "$dir/$host/booted"
    python3 "$parts/spawn.py" "$dir/$host" "$offset" \
        env -i PATH="$SYSTEM_PATH" bash "$parts/init.sh" "$host"
    wait_for "$host to boot" test -e "$dir/$host/booted"
}

power_on() {
    boot "$1"
    plug_in "$1"
    start_daemons "$1"
}

# The kernel kills all the other processes of a pid namespace before its init has ended.
kill_host() {
    if is_running "$1"; then
        kill -KILL "$init"
        wait_for "$1 to die" is_gone "$1"
    fi
}

# Prints the cgroup under which the engines put their containers.
cluster_cgroup() {
    echo "/icn-cluster-$(<"$dir/cluster-id")"
}

# Removes a host's cgroups, or with no name the cluster's, from each hierarchy of either version.
remove_cgroups() {
    local name cgroup
    name=$(cluster_cgroup)/$1
    for cgroup in /sys/fs/cgroup"$name" /sys/fs/cgroup/*"$name"; do
        if [ -d "$cgroup" ]; then
            wait_for "$cgroup to empty" find "$cgroup" -depth -type d -delete
        fi
    done
}

stop_host() {
    is_running "$1" || fail "$1 is already stopped"
    # Unplugged first, or its kernel would tell the peers that each connection has closed.
    unplug "$1"
    kill_host "$1"
    remove_cgroups "$1"
}

start_host() {
    is_gone "$1" || fail "$1 is already running"
    power_on "$1"
    wait_until_ready
}
