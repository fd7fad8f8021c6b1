# shellcheck shell=bash
# Installs what the cluster needs from Debian.

# Each line has a program, its package, and the services that the package would enable.
NEEDED='bird bird2 bird.service
dockerd docker.io docker.service docker.socket containerd.service
docker-registry docker-registry docker-registry.service
ip iproute2
munged munge munge.service
nft nftables
ping iputils-ping
ps procps
python3 python3
sbatch slurm-client
slurmctld slurmctld slurmctld.service
slurmd slurmd slurmd.service
ssh openssh-client
sshd openssh-server ssh.service ssh.socket
tshark tshark'

install_packages() {
    local program package units missing=() services=()
    while read -r program package units; do
        if ! PATH=$SYSTEM_PATH command -v "$program" >/dev/null; then
            missing+=("$package")
            read -ra units <<<"$units"
            services+=("${units[@]}")
        fi
    done <<<"$NEEDED"

    if [ ${#missing[@]} -gt 0 ]; then
        command -v apt-get >/dev/null || fail "install these packages: ${missing[*]}"
        echo "Installing: ${missing[*]}" >&2
        apt-get -o DPkg::Lock::Timeout=300 update -qq
        SYSTEMD_OFFLINE=1 DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 \
            install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
        # The daemons are for the cluster. They must not run on the machine, now or after a reboot.
        local service
        for service in "${services[@]}"; do
            SYSTEMD_OFFLINE=1 systemctl disable "$service" >/dev/null 2>&1 || true
        done
    fi
    # The hosts mount their own over these.
    mkdir -p /var/lib/docker /var/lib/slurm
}
