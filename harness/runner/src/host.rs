//! What machine a run is on.

use std::ffi::OsStr;
use std::fs;

use icn_experiment::results::{Host, NamedHost};

pub fn describe(lab_hosts: Vec<String>) -> NamedHost {
    let cpuinfo = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = cpuinfo.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    let names = nix::sys::utsname::uname().ok();
    let text = |name: &OsStr| name.to_string_lossy().into_owned();
    let kind = Host {
        kernel: names.map(|names| text(names.release())).unwrap_or_default(),
        cores: std::thread::available_parallelism().map_or(0, usize::from),
        cpu: model.map_or("", |(_, name)| name.trim()).to_owned(),
    };
    NamedHost {
        name: names.map(|names| text(names.nodename())).unwrap_or_default(),
        kind,
        lab_hosts,
    }
}

/// The nodes of a cluster may share a state directory, and a process's id is unique only on one.
pub fn lab_name() -> String {
    let job = std::env::var("SLURM_JOB_ID").ok().and_then(|id| id.parse::<u64>().ok());
    let job = job.map_or_else(String::new, |id| format!("-job-{id}"));
    format!("run-{}{job}", std::process::id())
}
