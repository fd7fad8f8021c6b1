//! How busy the host's processors are.

use std::collections::{BTreeMap, VecDeque};
use std::fs;
use std::time::{Duration, Instant};

use icn_linux::processes::{descendants, time_of_ended_children};
use nix::sched::{CpuSet, sched_getaffinity};
use nix::time::{clock_getcpuclockid, clock_gettime};
use nix::unistd::Pid;
use serde::{Deserialize, Serialize};

/// The kernel counts in hundredths of a second, so a shorter time gives no usable share.
const SHORTEST_WINDOW: Duration = Duration::from_millis(250);
/// The unit of `/proc/stat`, which is the same on every architecture that Rust supports.
const TICK: Duration = Duration::from_millis(10);

/// Shares of the time of the processors that the lab may use.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Load {
    pub lab: f64,
    pub other: f64,
    /// The part of `lab` that was not the harness's own.
    pub routers: f64,
}

impl Load {
    /// Many routers on few cores use them all, and that is part of what is measured. It is others'
    /// use of cores which the routers wanted that spoils a time.
    pub fn is_spoiled(self) -> bool {
        self.other >= 0.2 && self.lab + self.other >= 0.85
    }
}

/// What a lab's routers run beside themselves, which is the lab's load too.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Processes {
    None,
    /// Each has started its protocol's program.
    Programs,
    /// Programs that come and go.
    Foreign,
}

struct Sample {
    time: Instant,
    processors: Processors,
    /// What the harness and the routers have used.
    own: Duration,
    harness: Duration,
}

#[derive(Debug, Default, PartialEq)]
struct Processors {
    count: u32,
    idle: Duration,
    /// Mostly spent on the lab's frames, though the kernel charges it to no process.
    interrupts: Duration,
}

#[derive(Default)]
pub(crate) struct LoadMeter {
    samples: VecDeque<Sample>,
    /// Each process's time when it was last seen. One that has gone keeps its share.
    used: BTreeMap<i32, Duration>,
    /// The routers' processes when their programs were last looked for, and those programs.
    families: (Vec<i32>, Vec<i32>),
}

impl LoadMeter {
    /// Reads the clocks. This process counts as the harness, and so does `harness`.
    pub fn sample_lab(&mut self, kind: Processes, routers: Vec<i32>, harness: Option<i32>) {
        let others = match kind {
            Processes::None => Vec::new(),
            Processes::Programs => {
                if routers != self.families.0 {
                    self.families = (routers.clone(), descendants(&routers));
                }
                self.families.1.clone()
            }
            Processes::Foreign => {
                // Commands that have ended left their time to their agents. It goes under an id that no process has.
                for &agent in &routers {
                    self.used.extend(time_of_ended_children(agent).map(|time| (-agent, time)));
                }
                descendants(&routers)
            }
        };
        let harness: Vec<i32> = harness.into_iter().chain([Pid::this().as_raw()]).collect();
        for &pid in routers.iter().chain(&others).chain(&harness) {
            if let Ok(time) = clock_getcpuclockid(Pid::from_raw(pid)).and_then(clock_gettime) {
                let used = self.used.entry(pid).or_default();
                *used = Duration::from(time).max(*used);
            }
        }
        let allowed = sched_getaffinity(Pid::from_raw(0)).ok();
        let stat = fs::read_to_string("/proc/stat").unwrap_or_default();
        let processors = parse_stat(&stat, allowed.as_ref());
        let own = self.used.values().sum();
        let harness = harness.iter().filter_map(|pid| self.used.get(pid)).sum();
        self.samples.push_back(Sample { time: Instant::now(), processors, own, harness });
    }

    /// The load between the last two samples, or from an earlier one if those are too close.
    pub fn load(&mut self) -> Option<Load> {
        let last = self.samples.back()?.time;
        let far_enough =
            self.samples.iter().rposition(|sample| last - sample.time >= SHORTEST_WINDOW)?;
        self.samples.drain(..far_enough);
        between(self.samples.front()?, self.samples.back()?)
    }
}

fn between(first: &Sample, last: &Sample) -> Option<Load> {
    let (before, after) = (&first.processors, &last.processors);
    let capacity = ((last.time - first.time) * after.count).as_secs_f64();
    let share = |later: Duration, earlier| later.saturating_sub(earlier).as_secs_f64() / capacity;
    let lab = (share(last.own, first.own) + share(after.interrupts, before.interrupts)).min(1.0);
    let routers = share(last.own - last.harness, first.own - first.harness);
    let other = (1.0 - share(after.idle, before.idle) - lab).max(0.0);
    (after.count > 0 && after.count == before.count).then_some(Load { lab, other, routers })
}

fn parse_stat(stat: &str, allowed: Option<&CpuSet>) -> Processors {
    let mut processors = Processors::default();
    for line in stat.lines() {
        let mut words = line.split_whitespace();
        let number = words.next().and_then(|word| word.strip_prefix("cpu")?.parse().ok());
        if number.is_some_and(|number| allowed.is_none_or(|set| set.is_set(number) == Ok(true))) {
            let ticks: Vec<u32> =
                words.map(|word| word.parse::<u64>().unwrap_or(0) as u32).collect();
            if let [_user, _nice, _system, idle, iowait, hard, soft, ..] = ticks[..] {
                processors.count += 1;
                processors.idle += TICK * idle + TICK * iowait;
                processors.interrupts += TICK * hard + TICK * soft;
            }
        }
    }
    processors
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The load over one second on two processors, given in hundredths of a second.
    fn load(own: u32, idle: u32) -> Load {
        let stat =
            |idle| format!("cpu 9 9 9 9 9 9 9\ncpu0 1 0 1 {idle} 0 0 0\ncpu1 1 0 1 7 0 0 0\n");
        let sample = |time, idle, own| Sample {
            time,
            processors: parse_stat(&stat(idle), None),
            own,
            harness: Duration::ZERO,
        };
        let began = Instant::now();
        let last = sample(began + TICK * 100, 500 + idle, TICK * own);
        between(&sample(began, 500, Duration::ZERO), &last).unwrap()
    }

    #[test]
    fn the_programs_that_routers_have_started_count_as_the_lab() {
        let mut cat = std::process::Command::new("cat");
        let mut child = cat.stdin(std::process::Stdio::piped()).spawn().unwrap();
        let mut meter = LoadMeter::default();
        meter.sample_lab(Processes::Programs, vec![Pid::this().as_raw()], None);
        assert!(meter.used.contains_key(&(child.id() as i32)) && !meter.used.contains_key(&1));
        child.wait().unwrap();
    }

    #[test]
    fn only_saturation_by_other_processes_spoils_a_step() {
        assert_eq!(load(100, 50), Load { lab: 0.5, other: 0.25, routers: 0.5 });
        assert!(load(100, 0).is_spoiled());
        assert!(!load(195, 0).is_spoiled(), "the lab alone fills the processors");
        assert!(!load(10, 90).is_spoiled(), "the lab had a processor to spare");
    }
}
