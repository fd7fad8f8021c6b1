# shellcheck shell=bash disable=SC2154 # scripts/test-cluster sets `dir`.
# Writes each host's disk. Its directory `etc` is laid over the machine's /etc, in that host alone.

configure() (
    umask 022
    cd "$dir" || exit
    mkdir -p etc/{docker,munge,pam.d,slurm,ssh}
    configure_names
    configure_ssh
    configure_slurm
    local host
    for host in "${HOSTS[@]}" outsider; do
        mkdir -p "$host"/{docker,etc-work,log,slurm}
        cp -a etc "$host/"
        echo "$host" >"$host/etc/hostname"
        tr -d - </proc/sys/kernel/random/uuid >"$host/etc/machine-id"
        configure_docker "$host"
    done
    rm -r etc outsider/etc/ssh/cluster_key outsider/etc/munge/munge.key
    configure_registry
)

configure_names() {
    echo "127.0.0.1 localhost" >etc/hosts
    local host
    for host in "${HOSTS[@]}" outsider; do
        echo "$(address_of "$host") $host" >>etc/hosts
    done
    : >etc/resolv.conf
}

configure_docker() {
    # It hides the machine's, from which an old engine takes its ID.
    mknod "$1/etc/docker/key.json" c 0 0
    cat >"$1/etc/docker/daemon.json" <<END
{
    "bridge": "none",
    "iptables": false,
    "ip-masq": false,
    "exec-opts": ["native.cgroupdriver=cgroupfs"],
    "cgroup-parent": "$(cluster_cgroup)/$1",
    "insecure-registries": ["host1:5000"]
}
END
}

configure_registry() {
    cat >host1/etc/docker/registry.yml <<'END'
version: 0.1
storage:
  filesystem: {rootdirectory: /var/lib/docker/test-registry}
http: {addr: ":5000"}
END
}

# One key serves as every host's and as root's.
configure_ssh() {
    ssh-keygen -q -t ed25519 -N '' -C test-cluster -f etc/ssh/cluster_key
    echo "host? $(<etc/ssh/cluster_key.pub)" >etc/ssh/ssh_known_hosts
    cat >etc/ssh/ssh_config <<'END'
IdentityFile /etc/ssh/cluster_key
IdentitiesOnly yes
IdentityAgent none
UserKnownHostsFile /dev/null
StrictHostKeyChecking yes
BatchMode yes
END
    cat >etc/ssh/sshd_config <<'END'
HostKey /etc/ssh/cluster_key
AuthorizedKeysFile /etc/ssh/cluster_key.pub
AuthenticationMethods publickey
UsePAM yes
END
    # Without PAM, sshd would refuse a root whose password is locked.
    printf '%s required pam_permit.so\n' auth account session >etc/pam.d/sshd
}

configure_slurm() {
    head -c 128 /dev/urandom >etc/munge/munge.key
    chmod -R go= etc/munge
    cat >etc/slurm/slurm.conf <<'END'
ClusterName=test
SlurmctldHost=host1
SlurmUser=root
StateSaveLocation=/var/lib/slurm/controller
SlurmdSpoolDir=/var/lib/slurm/node
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0,bf_interval=1
# A requeued job waits until its credential has expired, and this is the least that Slurm takes.
AuthInfo=cred_expire=5
KillWait=5
SlurmdTimeout=15
ReturnToService=2
SlurmdParameters=config_overrides
NodeName=host[1-3] CPUs=1 RealMemory=4096
PartitionName=test Nodes=ALL Default=YES State=UP
END
}
