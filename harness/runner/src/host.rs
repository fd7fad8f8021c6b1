//! What machine a run is on.

use std::fs;

use icn_experiment::results::Host;

pub fn describe() -> Host {
    let cpuinfo = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = cpuinfo.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    let release =
        nix::sys::utsname::uname().map(|names| names.release().to_string_lossy().into_owned());
    Host {
        kernel: release.unwrap_or_default(),
        cores: std::thread::available_parallelism().map_or(0, usize::from),
        cpu: model.map_or("", |(_, name)| name.trim()).to_owned(),
    }
}
