//! The Linux capabilities that an adapter can name.

/// In the order of their bits.
pub const NAMES: [&str; 25] = [
    "CHOWN",
    "DAC_OVERRIDE",
    "DAC_READ_SEARCH",
    "FOWNER",
    "FSETID",
    "KILL",
    "SETGID",
    "SETUID",
    "SETPCAP",
    "LINUX_IMMUTABLE",
    "NET_BIND_SERVICE",
    "NET_BROADCAST",
    "NET_ADMIN",
    "NET_RAW",
    "IPC_LOCK",
    "IPC_OWNER",
    "SYS_MODULE",
    "SYS_RAWIO",
    "SYS_CHROOT",
    "SYS_PTRACE",
    "SYS_PACCT",
    "SYS_ADMIN",
    "SYS_BOOT",
    "SYS_NICE",
    "SYS_RESOURCE",
];

pub fn bits(names: &[String]) -> u32 {
    let named = NAMES.iter().zip(0..).filter(|(name, _)| names.iter().any(|given| given == *name));
    named.map(|(_, bit)| 1 << bit).sum()
}
