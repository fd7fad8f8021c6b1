//! What the host itself says of a lab, without asking the harness.

use std::collections::{BTreeSet, HashMap};
use std::fmt::Display;
use std::fs;
use std::path::Path;

use bollard::Docker;
use bollard::query_parameters::ListContainersOptions;

use super::Bench;
use crate::support::wait_for;

/// A field of `/proc/PID/status`, or `None` if the process is gone.
pub fn process_field(pid: u64, name: &str) -> Option<String> {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    let value = status.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
    value.map(|value| value.trim().to_owned())
}

pub fn parent(pid: u64) -> u64 {
    process_field(pid, "PPid").unwrap().parse().unwrap()
}

pub fn is_running(pid: u64) -> bool {
    process_field(pid, "State").is_some_and(|state| !state.starts_with(['Z', 'X']))
}

/// The interfaces in the network namespace of a process, given by its pid or as "self".
pub fn interfaces(process: impl Display) -> BTreeSet<String> {
    let table = fs::read_to_string(format!("/proc/{process}/net/dev")).unwrap();
    table.lines().filter_map(|line| Some(line.split_once(':')?.0.trim().to_owned())).collect()
}

pub fn engine_socket() -> String {
    let host = std::env::var("DOCKER_HOST").unwrap_or("/var/run/docker.sock".into());
    host.trim_start_matches("unix://").to_owned()
}

impl Bench {
    /// Supervisors, native containers and routers work in the state directory, and guards name it.
    fn processes(&self) -> Vec<u64> {
        let state = self.0.state_dir();
        let belongs = |pid: &u64| {
            let arguments = fs::read_to_string(format!("/proc/{pid}/cmdline")).unwrap_or_default();
            fs::read_link(format!("/proc/{pid}/cwd")).is_ok_and(|cwd| cwd.starts_with(&state))
                || arguments.split('\0').any(|argument| Path::new(argument).starts_with(&state))
        };
        let entries = fs::read_dir("/proc").unwrap().flatten();
        entries.filter_map(|e| e.file_name().to_str()?.parse().ok()).filter(belongs).collect()
    }

    /// The processes of its native labs that have this name.
    pub fn processes_named(&self, name: &str) -> Vec<u64> {
        let mut processes = self.processes();
        processes.retain(|&pid| process_field(pid, "Name").as_deref() == Some(name));
        processes
    }

    /// How many containers the engine has for this sandbox, running or not.
    pub fn containers(&self) -> usize {
        let label = format!("icn-harness.state={}", self.0.state_dir().display());
        let filters = Some(HashMap::from([("label".to_owned(), vec![label])]));
        let options = ListContainersOptions { all: true, filters, ..Default::default() };
        let tasks = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        tasks.block_on(async {
            let docker =
                Docker::connect_with_unix(&engine_socket(), 120, bollard::API_DEFAULT_VERSION);
            let docker = docker.unwrap().negotiate_version().await.unwrap();
            docker.list_containers(Some(options)).await.unwrap().len()
        })
    }

    /// Whether any router's directory has a file of this name yet.
    pub fn has_router_file(&self, name: &str) -> bool {
        let children = |path: &Path| fs::read_dir(path).into_iter().flatten().flatten();
        let mut routers = children(&self.0.state_dir()).flat_map(|lab| children(&lab.path()));
        routers.any(|router| router.path().join(name).exists())
    }

    /// The files, processes and containers of this sandbox's labs.
    pub fn traces(&self, runtime: &str) -> Vec<String> {
        let files = fs::read_dir(self.0.state_dir()).into_iter().flatten().flatten();
        let mut traces: Vec<String> = files.map(|file| format!("{:?}", file.path())).collect();
        traces.extend(self.processes().iter().map(|pid| format!("process {pid}")));
        if runtime == "docker" {
            traces.extend((0..self.containers()).map(|_| "a container".to_owned()));
        }
        traces
    }

    #[track_caller]
    pub fn assert_no_trace(&self, runtime: &str) {
        assert_eq!(self.traces(runtime), [""; 0]);
    }

    #[track_caller]
    pub fn await_no_trace(&self, runtime: &str) {
        wait_for("the lab to be gone", || self.traces(runtime).is_empty());
    }
}
