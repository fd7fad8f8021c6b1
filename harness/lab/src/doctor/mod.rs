//! Whether this host can hold a lab, and how to mend what it lacks. Nothing is changed.

mod limits;

use std::fs;
use std::process::Stdio;

use anyhow::{Context, Result};
use icn_adapter::host;
use icn_catalogue::ProtocolName;
use icn_docker::Address;
use icn_linux::sys::PidFd;
use nix::sys::utsname::uname;
use nix::unistd::{geteuid, getpid};
use serde::Serialize;

use crate::container::{PROBE_ENTRY, READY};
use crate::runtime::{self, Found, Kind};

const BOTH: &[Kind] = &[Kind::Native, Kind::Docker];
const NATIVE: &[Kind] = &[Kind::Native];

/// Each sysctl that can deny user namespaces, with the value that does and one that does not.
const USER_NAMESPACE_SWITCHES: [(&str, u64, u64); 3] = [
    ("user.max_user_namespaces", 0, 15000),
    ("kernel.unprivileged_userns_clone", 0, 1),
    ("kernel.apparmor_restrict_unprivileged_userns", 1, 0),
];

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    /// Labs work, but something may go wrong, or could not be tried.
    Warning,
    Failed,
}

#[derive(Serialize)]
pub struct Check {
    pub name: &'static str,
    pub status: Status,
    pub detail: String,
    pub fix: Option<String>,
    /// The runtimes that cannot work while it fails.
    pub rules_out: &'static [Kind],
}

impl Check {
    fn found(name: &'static str, detail: impl Into<String>) -> Check {
        Check { name, status: Status::Ok, detail: detail.into(), fix: None, rules_out: &[] }
    }

    fn warns(self, fix: impl Into<String>) -> Check {
        Check { status: Status::Warning, fix: Some(fix.into()), ..self }
    }

    fn fails(self, rules_out: &'static [Kind], fix: impl Into<String>) -> Check {
        Check { status: Status::Failed, fix: Some(fix.into()), rules_out, ..self }
    }
}

/// Every check, for a lab of so many routers, and for these foreign ones.
pub fn examine(routers: usize, foreign: &[ProtocolName]) -> Result<Vec<Check>> {
    let mut checks = vec![kernel()?, privileges(), user_namespaces()];
    checks.extend(trial_container());
    checks.push(engine());
    checks.extend(limits::examine(routers)?);
    checks.extend(foreign.iter().filter_map(|&protocol| programs_of(protocol)));
    Ok(checks)
}

fn read_number(path: impl AsRef<std::path::Path>) -> Option<u64> {
    fs::read_to_string(path).ok()?.trim().parse().ok()
}

fn sysctl(name: &str) -> Option<u64> {
    read_number(format!("/proc/sys/{}", name.replace('.', "/")))
}

fn kernel() -> Result<Check> {
    let release = format!("Linux {}", uname()?.release().to_string_lossy());
    Ok(match PidFd::open(getpid().as_raw()) {
        Ok(_) => Check::found("kernel", release),
        Err(error) => Check::found("kernel", format!("{release} gives no pidfd: {error}"))
            .fails(BOTH, "use Linux 5.3 or later"),
    })
}

fn privileges() -> Check {
    let detail = match geteuid() {
        user if user.is_root() => "root".to_owned(),
        user => format!("user {user}, whose labs need user namespaces"),
    };
    Check::found("privileges", detail)
}

/// Only a warning: root does without them, and an AppArmor profile can make an exception. The trial
/// container has the last word.
fn user_namespaces() -> Check {
    let found = |detail: String| Check::found("user namespaces", detail);
    match USER_NAMESPACE_SWITCHES.iter().find(|&&(name, off, _)| sysctl(name) == Some(off)) {
        Some((name, off, on)) => found(format!("{name}={off} denies them to ordinary users"))
            .warns(format!("sudo sysctl -w {name}={on}")),
        None => found("no sysctl denies them to ordinary users".to_owned()),
    }
}

fn trial_container() -> Vec<Check> {
    let probe = runtime::reenter(PROBE_ENTRY).stdin(Stdio::null()).output();
    let report = match probe.context("cannot start a process") {
        Ok(output) => String::from_utf8_lossy(&output.stdout).into_owned(),
        Err(error) => format!("{error:#}"),
    };
    let mut lines = report.lines().chain(report.is_empty().then_some("the trial was killed"));
    let namespaces = "use sudo, or allow user namespaces; inside a container, that container must \
                      be allowed to make namespaces";
    let checks = [
        ("namespaces", "made net, mount, pid, uts and ipc", NATIVE, namespaces),
        ("veth", "made a pair", BOTH, "sudo modprobe veth"),
        ("packet sockets", "opened one", BOTH, "sudo modprobe af_packet"),
    ]
    .map(|(name, success, rules_out, fix)| match lines.next() {
        Some(READY) => Check::found(name, success),
        Some(error) => Check::found(name, error).fails(rules_out, fix),
        None => Check::found(name, "not tried").warns("mend the namespaces first"),
    });
    checks.into_iter().chain([traffic_control(lines.next())]).collect()
}

/// Only foreign routers need it.
fn traffic_control(report: Option<&str>) -> Check {
    let found = |detail: &str| Check::found("foreign links", detail);
    match report.map(|line| (line, line.strip_prefix(READY).map(str::trim))) {
        Some((_, Some("netem"))) => found("netem impairs them"),
        Some((_, Some(_))) => found("a relay impairs them, since netem is absent or turned off"),
        Some((error, None)) => found(error)
            .warns("for foreign routers: sudo modprobe -a sch_ingress cls_u32 act_mirred"),
        None => found("not tried").warns("mend the namespaces first"),
    }
}

/// Only a warning, since no other protocol needs them.
fn programs_of(protocol: ProtocolName) -> Option<Check> {
    let (adapter, name) = (protocol.adapter()?, protocol.as_str());
    Some(match (&adapter.image, host::missing(adapter).join(", ").as_str()) {
        (Some(image), _) if runtime::has_image(image) => {
            Check::found(name, format!("the engine has {image}"))
        }
        (Some(image), _) => {
            Check::found(name, format!("no engine with the image {image} can be used"))
                .warns("pull it or build it")
        }
        (None, "") => Check::found(name, format!("found {}", adapter.programs.join(", "))),
        (None, missing) => Check::found(name, format!("not on PATH: {missing}"))
            .warns(format!("to run {name}, install them, or give an `image` that has them")),
    })
}

fn engine() -> Check {
    let found = |detail: String| Check::found("docker", detail);
    match Found::for_new_lab() {
        Ok(engine) => {
            let mut detail = match &engine.address {
                Address::Unix(path) => format!("an engine answers at {}", path.display()),
                remote => format!("an engine answers at {remote}"),
            };
            if engine.info.swarm.as_ref().is_some_and(|node| node.is_manager) {
                detail += ", and manages a Swarm";
            }
            found(if engine.into_direct().is_ok() { detail } else { detail + "; its labs get an agent" })
        }
        Err(error) => found(format!("{error:#}")).fails(
            &[Kind::Docker],
            "for Docker labs, start an engine and join its group, or set DOCKER_HOST; native labs need none",
        ),
    }
}
