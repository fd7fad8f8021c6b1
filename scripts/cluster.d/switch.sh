# shellcheck shell=bash disable=SC2154 # scripts/test-cluster sets `dir`, and hosts.sh the rest.
# The network: a bridge in the outsider's namespace, with a port named after each host.

declare -A NUMBER=([host1]=1 [host2]=2 [host3]=3 [outsider]=9)

address_of() {
    echo "192.168.77.${NUMBER[$1]}"
}

# A host keeps its MAC address when it boots again, so its neighbours' ARP entries stay right.
bring_up_eth0() {
    on "$1" ip link set eth0 address "02:00:00:00:77:0${NUMBER[$1]}" mtu "$(<"$dir/mtu")" up
    on "$1" ip address add "$(address_of "$1")/24" dev eth0
}

make_switch() {
    echo 1500 >"$dir/mtu"
    boot outsider
    on outsider ip link add eth0 type bridge
    bring_up_eth0 outsider
    on outsider nft -f - <<'END'
table bridge switch {
    set cut { type ifname; }
    chain arriving { type filter hook prerouting priority 0; iifname @cut drop; }
    chain leaving { type filter hook postrouting priority 0; oifname @cut drop; }
}
END
}

plug_in() {
    local host=$1
    # The outsider cannot see the host's pid, so it is entered for its network alone.
    is_running "$host" || fail "$host is stopped"
    local host_init=$init
    is_running outsider || fail "the switch is gone"
    PATH=$SYSTEM_PATH nsenter --target "$init" --net \
        ip link add "$host" type veth peer name eth0 netns "$host_init"
    on outsider ip link set "$host" mtu "$(<"$dir/mtu")" master eth0 up
    bring_up_eth0 "$host"
    mend_host "$host"
}

unplug() {
    on outsider ip link delete "$1"
}

cut_host() {
    on outsider nft add element bridge switch cut "{ $1 }"
}

is_cut() {
    on outsider nft get element bridge switch cut "{ $1 }" >/dev/null 2>&1
}

mend_host() {
    if is_cut "$1"; then
        on outsider nft delete element bridge switch cut "{ $1 }"
    fi
}

set_mtu() {
    if ! [[ $1 =~ ^[1-9][0-9]{1,4}$ ]] || (($1 < 68 || $1 > 65535)); then
        fail "the MTU must be a number from 68 to 65535, not $1"
    fi
    echo "$1" >"$dir/mtu"
    local host
    for host in "${HOSTS[@]}"; do
        if is_running "$host"; then
            on "$host" ip link set eth0 mtu "$1"
            on outsider ip link set "$host" mtu "$1"
        fi
    done
    on outsider ip link set eth0 mtu "$1"
}
