//! What `/proc` tells of processes.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

/// All the processes that these have started, and that those have.
pub fn descendants(ancestors: &[i32]) -> Vec<i32> {
    let mut children: BTreeMap<i32, Vec<i32>> = BTreeMap::new();
    for entry in fs::read_dir("/proc").into_iter().flatten().flatten() {
        let Ok(pid) = entry.file_name().to_string_lossy().parse::<i32>() else { continue };
        let stat = fs::read_to_string(entry.path().join("stat")).unwrap_or_default();
        // After the name, which may hold any character, come the state and the parent.
        let parent = stat.rsplit(')').next().and_then(|rest| rest.split_whitespace().nth(1));
        if let Some(Ok(parent)) = parent.map(str::parse) {
            children.entry(parent).or_default().push(pid);
        }
    }
    let (mut found, mut waiting) = (Vec::new(), ancestors.to_vec());
    while let Some(pid) = waiting.pop() {
        let own = children.remove(&pid).unwrap_or_default();
        found.extend(&own);
        waiting.extend(own);
    }
    found
}

/// The id that a process has in its own pid namespace.
pub fn inner_pid(pid: i32) -> Option<i32> {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    let ids = status.lines().find_map(|line| line.strip_prefix("NSpid:"))?;
    ids.split_whitespace().last()?.parse().ok()
}

/// How many threads on the host are running, or waiting for a processor.
pub fn runnable() -> Option<usize> {
    let load = fs::read_to_string("/proc/loadavg").ok()?;
    load.split_whitespace().nth(3)?.split('/').next()?.parse().ok()
}

/// How long this thread has waited for a processor, in all.
pub fn time_kept_waiting() -> Option<Duration> {
    let statistics = fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    statistics.split_whitespace().nth(1)?.parse().ok().map(Duration::from_nanos)
}

/// The processor time of the children that a process has waited for.
pub fn time_of_ended_children(pid: i32) -> Option<Duration> {
    const TICK: Duration = Duration::from_millis(10);
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let user_and_system = stat.rsplit(')').next()?.split_whitespace().skip(13).take(2);
    user_and_system.map(|ticks| Some(TICK * ticks.parse::<u32>().ok()?)).sum()
}

/// As a shell gives it: for a process that a signal ended, 128 and the signal's number.
pub fn shell_status(status: ExitStatus) -> u8 {
    status.code().unwrap_or(128 + status.signal().unwrap_or(0)) as u8
}
