//! Submits the tasks that have no job, and follows them until each has finished or failed.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use icn_experiment::shard::ranges;
use icn_network::interrupt;

use super::Task;
use super::commands::{self, Job};
use super::folder::{Folder, Record};
use super::progress::Progress;

const TICK: Duration = Duration::from_millis(50);
/// A job that Slurm is about to requeue can look as if it had ended.
const REQUEUE_TIME: Duration = Duration::from_secs(2);
/// NFS may take a minute to show what a job wrote.
const NFS_TIME: Duration = Duration::from_secs(75);
const MOST_FAILURES_SHOWN: usize = 5;
const MOST_LINES_SHOWN: usize = 10;

/// A task that has not finished.
#[derive(Default)]
struct Open {
    /// The id of the job that this command submitted. It submits each task at most once.
    submitted: Option<u64>,
    /// As it was last listed.
    job: Option<Job>,
    ended: Option<Instant>,
    failure: Option<String>,
}

struct Watch<'a> {
    folder: &'a Folder,
    record: &'a Record,
    open: BTreeMap<Task, Open>,
    progress: Progress,
    is_queue_silent: bool,
}

/// Each task comes with the number of its trials.
pub fn complete(folder: &Folder, record: &Record, tasks: BTreeMap<Task, usize>) -> Result<()> {
    let open = tasks.keys().map(|&task| (task, Open::default())).collect();
    let progress = Progress::new(tasks);
    let mut watch = Watch { folder, record, open, progress, is_queue_silent: false };
    let began = Instant::now();
    let (mut next_query, mut next_look) = (began, began);
    while watch.open.values().any(|open| open.failure.is_none()) {
        interrupt::check()?;
        // The longer a sweep lasts, the less often it troubles the controller and the file server.
        let pause =
            |part: u32, least| (began.elapsed() / part).clamp(least, Duration::from_secs(30));
        if Instant::now() >= next_query {
            watch.query()?;
            next_query = Instant::now() + pause(30, Duration::from_secs(1));
        } else if Instant::now() >= next_look {
            watch.close_finished();
            next_look = Instant::now() + pause(200, TICK);
        } else {
            std::thread::sleep(TICK);
        }
    }
    let mut failures: Vec<String> =
        watch.open.into_values().flat_map(|open| open.failure).collect();
    if failures.len() > MOST_FAILURES_SHOWN {
        let more = failures.split_off(MOST_FAILURES_SHOWN).len();
        failures.push(format!("and {more} more"));
    }
    if !failures.is_empty() {
        bail!("{}", failures.join("\n"));
    }
    Ok(())
}

impl Watch<'_> {
    fn close_finished(&mut self) {
        let finished = self.folder.finished();
        self.open.retain(|task, _| !finished.contains(task));
    }

    fn query(&mut self) -> Result<()> {
        let listed = commands::jobs(&self.record.job_name);
        // After the listing, so that a job which has just ended well is not taken for a failure.
        self.close_finished();
        match listed {
            Ok(jobs) => {
                self.is_queue_silent = false;
                self.take_in(jobs);
                // The next listing is the first to have what is submitted now.
                if !self.submit_missing()? {
                    let open = self.open.iter().map(|(&task, open)| (task, open.job.as_ref()));
                    self.progress.show(self.folder, open.collect());
                }
            }
            Err(_) if self.is_queue_silent => {}
            Err(error) => {
                self.is_queue_silent = true;
                self.progress.notice(&format!("{error:#}; the sweep goes on, and asks again"));
            }
        }
        Ok(())
    }

    fn take_in(&mut self, mut jobs: Vec<Job>) {
        // The last of a task's jobs in this order is the one that counts.
        jobs.sort_by_key(|job| (!job.has_ended(), job.id));
        let mut jobs: BTreeMap<Task, Job> = jobs.into_iter().map(|job| (job.task, job)).collect();
        for (&task, open) in &mut self.open {
            let is_current = |job: &Job| !job.has_ended() || Some(job.id) == open.submitted;
            open.job = jobs.remove(&task).filter(is_current);
            if open.job.as_ref().is_some_and(|job| !job.has_ended()) {
                (open.ended, open.failure) = (None, None);
                continue;
            }
            let Some(id) = open.submitted.filter(|_| open.failure.is_none()) else { continue };
            let may_have_finished = open.job.as_ref().is_some_and(|job| job.state == "COMPLETED");
            let patience = if may_have_finished { NFS_TIME } else { REQUEUE_TIME };
            if open.ended.get_or_insert_with(Instant::now).elapsed() >= patience {
                let failure = explain(self.folder, task, id, open.job.as_ref());
                if task != Task::Probe {
                    self.progress.notice(failure.lines().next().unwrap_or_default());
                }
                open.failure = Some(failure);
            }
        }
    }

    /// Says whether there was any.
    fn submit_missing(&mut self) -> Result<bool> {
        let mut missing = Vec::from_iter(&mut self.open);
        missing.retain(|(_, open)| open.submitted.is_none() && open.job.is_none());
        let Some(&(&first, _)) = missing.first() else { return Ok(false) };
        interrupt::check()?;
        let indexes = ranges(&Vec::from_iter(missing.iter().map(|(task, _)| task.number())));
        let Record { job_name, runtime, .. } = self.record;
        let mut options = self.record.options.clone();
        let mut shards = 0;
        if first != Task::Probe {
            options.insert(0, format!("--array={indexes}"));
            shards = self.record.shards.unwrap_or_default();
        }
        let (script, count) = (self.folder.script(), shards.to_string());
        let line: [&OsStr; 4] =
            [script.as_ref(), self.folder.run.as_ref(), runtime.as_ref(), count.as_ref()];
        let id = commands::submit(job_name, &options, &line)?;
        missing.iter_mut().for_each(|(_, open)| open.submitted = Some(id));
        self.progress.notice(&match first {
            Task::Probe => format!("job {id} checks a node before the sweep is submitted"),
            Task::Shard(_) => {
                format!("job {id} runs shards {indexes} of {shards} ({runtime} runtime)")
            }
        });
        Ok(true)
    }
}

/// A line on how a job ended without finishing its task, and then the end of what it printed.
fn explain(folder: &Folder, task: Task, id: u64, job: Option<&Job>) -> String {
    let (state, node) = job.map_or(("no longer listed", ""), |job| (&job.state, &job.node));
    let place = if node.is_empty() { String::new() } else { format!(" on {node}") };
    let headline = match task {
        Task::Probe => {
            format!("the sweep was not submitted: its probe, job {id}{place}, is {state}")
        }
        Task::Shard(index) => {
            format!("shard {index} is unfinished: job {id}_{index}{place} is {state}")
        }
    };
    let Some(file) = folder.output(id, task) else {
        return match state {
            "FAILED" | "COMPLETED" => format!(
                "{headline}\n  The node cannot see {}, or cannot write there. The run's directory must \
                 be on a file system that the nodes share, at the same path.",
                folder.run.display()
            ),
            _ => headline,
        };
    };
    let printed = fs::read(&file).unwrap_or_default();
    let printed = String::from_utf8_lossy(&printed);
    let lines: Vec<&str> = printed.lines().collect();
    let error = lines.iter().rposition(|line| line.starts_with("error: "));
    let from = error.filter(|_| state == "FAILED");
    let shown = &lines[from.unwrap_or(lines.len().saturating_sub(MOST_LINES_SHOWN))..];
    shown.iter().fold(headline, |text, line| text + "\n  " + line.trim_start_matches("error: "))
}
