//! The calls to Slurm's own commands.

use std::ffi::OsStr;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::Task;

/// Variables with these beginnings would change which jobs a command makes, lists or cancels.
const IGNORED: [&str; 6] =
    ["SQUEUE_", "SCANCEL_", "SINFO_", "SBATCH_ARRAY_INX", "SBATCH_WAIT", "SBATCH_CLUSTERS"];
/// In every other state, a job is running or may yet run.
const ENDED: [&str; 9] = [
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
];

/// A job, or one element of an array.
#[derive(Clone, Debug)]
pub struct Job {
    /// That of the whole array.
    pub id: u64,
    pub task: Task,
    pub state: String,
    /// Empty until it has run.
    pub node: String,
    /// Why it waits.
    pub reason: String,
}

impl Job {
    fn parse(line: &str) -> Option<Job> {
        let mut fields = line.trim().splitn(5, '|');
        Some(Job {
            id: fields.next()?.parse().ok()?,
            task: fields.next()?.parse().map_or(Task::Probe, Task::Shard),
            state: fields.next()?.to_owned(),
            node: fields.next()?.to_owned(),
            reason: fields.next()?.to_owned(),
        })
    }

    pub fn has_ended(&self) -> bool {
        ENDED.contains(&self.state.as_str())
    }
}

/// Gives the standard output of a command that succeeds.
fn call(program: &str, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Result<String> {
    let mut command = Command::new(program);
    // Ctrl-C must not cut a submission or a cancellation in half.
    command.args(arguments).stdin(Stdio::null()).process_group(0);
    for (name, _) in std::env::vars_os() {
        if IGNORED.iter().any(|start| name.to_string_lossy().starts_with(start)) {
            command.env_remove(name);
        }
    }
    let output = command.output().with_context(|| {
        format!("cannot run {program}; --on slurm needs Slurm's commands on PATH")
    })?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{program} failed: {}", complaint.trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

fn selecting(name: &str) -> [String; 2] {
    [format!("--name={name}"), format!("--user={}", nix::unistd::getuid())]
}

/// `script` is the script's path and its arguments. Gives the job's id.
pub fn submit(name: &str, options: &[String], script: &[&OsStr]) -> Result<u64> {
    let name = format!("--job-name={name}");
    let own = [name.as_str(), "--output=/dev/null", "--parsable"].map(OsStr::new);
    let options = own.into_iter().chain(options.iter().map(OsStr::new));
    let answer = call("sbatch", options.chain(script.iter().copied()))?;
    // A site may print a greeting first.
    let id = answer.lines().rev().find_map(|line| line.split(';').next()?.trim().parse().ok());
    id.with_context(|| format!("sbatch gave no job's number, but: {}", answer.trim()))
}

/// The jobs of this name. Slurm forgets one some minutes after it has ended.
pub fn jobs(name: &str) -> Result<Vec<Job>> {
    let shape = ["--noheader", "--all", "--array", "--states=all", "--format=%F|%K|%T|%N|%r"];
    let listed = call("squeue", shape.map(String::from).into_iter().chain(selecting(name)))?;
    Ok(listed.lines().filter_map(Job::parse).collect())
}

pub fn cancel(name: &str) -> Result<()> {
    call("scancel", selecting(name)).map(drop)
}

/// How many jobs an array may have, if its indexes begin at 1.
pub fn largest_array() -> Result<usize> {
    let configuration = call("scontrol", ["show", "config"])?;
    let largest = largest_array_of(&configuration).context("scontrol shows no MaxArraySize")?;
    ensure!(largest > 0, "this cluster allows no job arrays; run --shard I/N in jobs of your own");
    Ok(largest)
}

fn largest_array_of(configuration: &str) -> Option<usize> {
    let number = |key: &str| -> Option<usize> {
        let value = configuration.split_once(key)?.1.trim_start_matches([' ', '=']);
        value.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    };
    let highest_index = number("MaxArraySize")?.saturating_sub(1);
    Some(highest_index.min(number("max_array_tasks").unwrap_or(usize::MAX)))
}

/// The processors of each node of a partition.
pub fn processors(partition: &str) -> Result<Vec<usize>> {
    let partition = format!("--partition={partition}");
    let listed = call("sinfo", ["--noheader", "--Node", "--format=%c", &partition])?;
    Ok(listed.lines().filter_map(|line| line.trim().parse().ok()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_array_keeps_to_both_of_slurms_limits() {
        let size = "MaxArraySize            = 1001\nMaxDBDMsgs = 0\n";
        assert_eq!(largest_array_of(size), Some(1000));
        let tasks = format!("{size}SchedulerParameters     = max_array_tasks=50,defer\n");
        assert_eq!(largest_array_of(&tasks), Some(50));
        assert_eq!(largest_array_of("MaxArraySize = 0"), Some(0));
    }
}
