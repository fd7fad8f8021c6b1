# shellcheck shell=bash
# The init of the host named by the argument. It starts in the host's directory, in new namespaces.
set -eu

# Nothing mounted below reaches the machine.
mount --make-rprivate /
mount -t proc proc /proc
mount -t tmpfs -o mode=755 tmpfs /run
mount -t tmpfs tmpfs /dev/shm
mount -t overlay -o lowerdir=/etc,upperdir=etc,workdir=etc-work overlay /etc
for state in docker slurm; do
    mount --bind "$state" "/var/lib/$state"
done

# A new sysfs shows this host's interfaces. The cgroups stay the machine's.
mkdir /run/cgroup
mount --rbind /sys/fs/cgroup /run/cgroup
mount -t sysfs sysfs /sys
mount --move /run/cgroup /sys/fs/cgroup
rmdir /run/cgroup

# As under systemd. Docker needs it for a bind mount that is rslave.
mount --make-rshared /

mkdir -m 755 /run/munge /run/sshd
mkdir -m 1777 /run/lock
echo "$1" >/proc/sys/kernel/hostname
ip link set lo up
touch booted

# The shell reaps orphans while it waits.
while true; do
    sleep infinity || true
done
