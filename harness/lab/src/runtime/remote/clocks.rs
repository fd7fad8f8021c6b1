//! What the manager knows of each host's clock, and of the dilated clock that its routers keep.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use icn_cluster::{Estimate, Exchange, Offset};
use icn_control::{Clock, framing};
use icn_wire::Time;

/// In the lab's directory. Each command appends what it has learnt, so that a replay can date the past.
const FILE: &str = "clocks";

/// By host.
pub struct Clocks(Vec<HostClock>);

#[derive(Clone, Default)]
struct HostClock {
    offset: Offset,
    /// The host's time of the first exchange that is not in the file.
    unsaved: Option<Time>,
    /// From the host's time to its routers'.
    routers: Clock,
}

impl Clocks {
    pub fn load(lab: &Path, hosts: usize) -> Clocks {
        let mut clocks = Clocks(vec![HostClock::default(); hosts]);
        clocks.catch_up(lab);
        clocks
    }

    /// Takes in what other commands have saved.
    pub fn catch_up(&mut self, lab: &Path) {
        let bytes = fs::read(lab.join(FILE)).unwrap_or_default();
        let mut rest = &bytes[..];
        while let Ok((host, offset)) = framing::read::<(usize, Offset)>(&mut rest) {
            self.0.get_mut(host).into_iter().for_each(|clock| clock.offset.join(&offset));
        }
    }

    pub fn save(&mut self, lab: &Path) -> io::Result<()> {
        let mut bytes = Vec::new();
        for (host, clock) in self.0.iter_mut().enumerate() {
            if let Some(first) = clock.unsaved.take() {
                bytes.extend(framing::encode(&(host, clock.offset.since(first)))?);
            }
        }
        match bytes.is_empty() {
            true => Ok(()),
            false => {
                File::options().create(true).append(true).open(lab.join(FILE))?.write_all(&bytes)
            }
        }
    }

    pub fn add(&mut self, host: usize, exchange: Exchange) {
        let clock = &mut self.0[host];
        clock.offset.add(exchange);
        clock.unsaved =
            Some(clock.unsaved.map_or(exchange.heard, |first| first.min(exchange.heard)));
    }

    pub fn offset(&self, host: usize) -> &Offset {
        &self.0[host].offset
    }

    pub fn of_routers(&self, host: usize) -> &Clock {
        &self.0[host].routers
    }

    /// When, on the manager's own clock, a router of this host read this time.
    pub fn date(&self, host: usize, reading: Time) -> Estimate {
        self.offset(host).to_manager(self.of_routers(host).host(reading))
    }

    /// As [`Clock::set_factor`], for the routers of every host. `from` is the manager's time.
    pub fn set_factor(&mut self, from: Time, factor: f64) {
        self.0
            .iter_mut()
            .for_each(|clock| clock.routers.set_factor(clock.offset.to_host(from), factor));
    }

    pub fn end_dilation(&mut self) {
        self.0.iter_mut().for_each(|clock| clock.routers = Clock::default());
    }
}

/// For a lab's driver and its capture, which has a thread of its own.
#[derive(Clone)]
pub struct SharedClocks(Arc<Mutex<Clocks>>);

impl SharedClocks {
    pub fn new(clocks: Clocks) -> SharedClocks {
        SharedClocks(Arc::new(Mutex::new(clocks)))
    }

    pub fn lock(&self) -> MutexGuard<'_, Clocks> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
