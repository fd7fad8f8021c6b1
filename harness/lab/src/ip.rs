//! What a lab sets up for the IP plane, and its list of prefixes, before a router's container is made.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use icn_control::addresses::written_block;
use icn_control::{DIRECTORY_FILE, DirectoryFile, IpSetup};
use icn_network::Model;
use icn_topology::RouterId;
use icn_wire::Prefix;

use crate::layout::router_directory;

const NDN_SETTINGS: [(&str, &str); 1] = [("net.ipv6.conf.default.disable_ipv6", "1")];
const IP_SETTINGS: [(&str, &str); 17] = [
    ("net.ipv4.conf.all.forwarding", "1"),
    ("net.ipv4.conf.default.forwarding", "1"),
    ("net.ipv6.conf.all.forwarding", "1"),
    ("net.ipv6.conf.default.forwarding", "1"),
    // The way back to a packet's source need not be the way that it came.
    ("net.ipv4.conf.all.rp_filter", "0"),
    ("net.ipv4.conf.default.rp_filter", "0"),
    ("net.ipv4.conf.all.send_redirects", "0"),
    ("net.ipv4.conf.default.send_redirects", "0"),
    // A packet may come from another anchor of an address that this router holds too.
    ("net.ipv4.conf.all.accept_local", "1"),
    // `traceroute` gets all its answers.
    ("net.ipv4.icmp_ratemask", "0"),
    ("net.ipv6.icmp.ratelimit", "0"),
    ("net.ipv6.conf.lo.disable_ipv6", "0"),
    ("net.ipv6.conf.default.disable_ipv6", "0"),
    // A link has no address of its own, so nothing is detected or solicited on it.
    ("net.ipv6.conf.default.addr_gen_mode", "1"),
    ("net.ipv6.conf.default.accept_dad", "0"),
    // A flow is the two addresses, the protocol and the two ports.
    ("net.ipv4.fib_multipath_hash_fields", "55"),
    ("net.ipv6.fib_multipath_hash_fields", "55"),
];

pub fn host_has_ipv6() -> bool {
    Path::new("/proc/sys/net/ipv6").exists()
}

pub fn setting_path(name: &str) -> PathBuf {
    Path::new("/proc/sys").join(name.replace('.', "/"))
}

/// The sysctls for the container of the router that has this directory, less those that this kernel lacks.
pub fn settings(router: &Path) -> io::Result<Vec<(&'static str, String)>> {
    let owned = |(name, value): (&'static str, &str)| (name, value.to_owned());
    let mut all = Vec::new();
    match IpSetup::of(router)? {
        None => all.extend(NDN_SETTINGS.map(owned)),
        Some(setup) => {
            all.extend(IP_SETTINGS.map(owned));
            // Policy 1 takes the hash that a packet's socket gave it, which is the same at every router.
            // With that, or with one seed, the flows that take one branch would all take the same next one.
            let policy =
                if setting_path("net.ipv4.fib_multipath_hash_fields").exists() { "3" } else { "1" };
            all.push(owned(("net.ipv4.fib_multipath_hash_policy", policy)));
            all.push(owned(("net.ipv6.fib_multipath_hash_policy", policy)));
            all.push(("net.ipv4.fib_multipath_hash_seed", (setup.index + 1).to_string()));
            if crate::foreign::Needs::of(router)?.is_some() {
                all.retain(|(name, _)| !name.starts_with("net.ipv6"));
                all.extend(NDN_SETTINGS.map(owned));
            }
        }
    }
    all.retain(|(name, _)| setting_path(name).exists());
    Ok(all)
}

/// Whether the lab's prefixes stand for blocks of addresses.
pub fn has_blocks(model: &Model) -> bool {
    model.is_ip() || model.foreign_protocol().is_some()
}

/// Gives each prefix that is new its block.
pub fn list<'a>(
    directory: &mut DirectoryFile,
    prefixes: impl IntoIterator<Item = &'a Prefix> + Clone,
) -> Result<()> {
    for block in prefixes.clone().into_iter().filter_map(written_block) {
        ensure!(
            block.network().is_ipv4() || host_has_ipv6(),
            "{block} is of IPv6, which this host's kernel lacks"
        );
    }
    Ok(directory.add(prefixes)?)
}

pub fn install(lab: &Path, model: &Model) -> Result<()> {
    if !has_blocks(model) {
        return Ok(());
    }
    let static_routes = model.topology.mixed.iter().flat_map(|mixed| &mixed.routes);
    let placed = model.placement.keys().chain(model.receivers.keys());
    list(&mut DirectoryFile::new(lab), placed.chain(static_routes.map(|route| &route.prefix)))?;
    model.router_ids().try_for_each(|router| furnish(lab, router, model))
}

/// Writes into a router's directory. Doing so twice does no harm.
pub fn furnish(lab: &Path, router: RouterId, model: &Model) -> Result<()> {
    let directory = lab.join(router_directory(router));
    let write = || {
        match fs::hard_link(lab.join(DIRECTORY_FILE), directory.join(DIRECTORY_FILE)) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            linked => linked?,
        }
        let setup = IpSetup {
            index: router.index(),
            has_ipv6: host_has_ipv6() && !model.is_foreign(router),
        };
        if model.is_ip() { setup.write(&directory) } else { Ok(()) }
    };
    match has_blocks(model) {
        true => write().with_context(|| format!("cannot write to {}", directory.display())),
        false => Ok(()),
    }
}
