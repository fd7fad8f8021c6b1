//! Shows on standard error how far a sweep's jobs have got.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use super::Task;
use super::commands::Job;
use super::folder::Folder;

/// Where there is no terminal, progress is a line when it has changed, but no more often than this.
const LINE_INTERVAL: Duration = Duration::from_secs(5);

pub struct Progress {
    bar: Option<ProgressBar>,
    /// How many each task has.
    trials: BTreeMap<Task, usize>,
    last_line: Option<(Instant, String)>,
}

impl Progress {
    pub fn new(trials: BTreeMap<Task, usize>) -> Progress {
        let bar = icn_runner::progress_bar(trials.values().sum());
        Progress { bar, trials, last_line: None }
    }

    pub fn notice(&self, text: &str) {
        icn_runner::notice_above(self.bar.as_ref(), text);
    }

    /// `open` has the tasks that are unfinished, each with its job if one is listed.
    pub fn show(&mut self, folder: &Folder, open: BTreeMap<Task, Option<&Job>>) {
        let done = |(task, &trials): (&Task, &usize)| match task {
            Task::Shard(index) if open.contains_key(task) => folder.trials_done(*index),
            _ => trials,
        };
        let done: usize = self.trials.iter().map(done).sum();
        let mut states: BTreeMap<String, usize> = BTreeMap::new();
        for task in self.trials.keys() {
            let state = match open.get(task) {
                None => "finished".to_owned(),
                Some(None) => "ended".to_owned(),
                Some(Some(job)) if job.state == "PENDING" => format!("pending ({})", job.reason),
                Some(Some(job)) => job.state.to_lowercase(),
            };
            *states.entry(state).or_default() += 1;
        }
        let states = Vec::from_iter(states.iter().map(|(state, count)| format!("{count} {state}")));
        let line = match self.trials.values().sum() {
            0usize if open.is_empty() => return,
            0 => format!("the probe: {}", states.join(", ")),
            all => format!("{done} of {all} trials; jobs: {}", states.join(", ")),
        };
        let is_news =
            |(when, last): &(Instant, String)| when.elapsed() >= LINE_INTERVAL && *last != line;
        if let Some(bar) = &self.bar {
            bar.set_position(done as u64);
            bar.set_message(line);
        } else if self.last_line.as_ref().is_none_or(is_news) {
            let _ = writeln!(io::stderr(), "{line}");
            self.last_line = Some((Instant::now(), line));
        }
    }
}
