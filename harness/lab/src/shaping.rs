//! Joins a foreign router's interfaces to its wires, and impairs what comes in.
//!
//! The kernel carries frames both ways, by `mirred`. It also impairs them if it has netem. If not,
//! it leaves the inward direction of an impaired link to the agent's relay.

use std::fmt;
use std::io;
use std::time::Duration;

use icn_agent::Interfaces;
use icn_control::{Impairment, Queue};
use icn_linux::netlink::{Change, Netem, Netlink, TrafficChange};
use icn_network::End;
use icn_wire::MAX_FRAME;
use nix::errno::Errno;
use serde::{Deserialize, Serialize};

pub const MODULES: &str = "the kernel's sch_ingress, cls_u32 and act_mirred";
/// Set to `relay`, it keeps netem from being used.
pub const CHOICE: &str = "HARNESS_SHAPER";
/// These two give netem about the queue that our own router has for data.
const MOST_FRAMES: u32 = 2048;
const LONGEST_WAIT: Duration = Duration::from_millis(500);
/// A slow link must still take a burst of small frames.
const FEWEST_FRAMES: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Shaper {
    Netem,
    Relay,
}

impl fmt::Display for Shaper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Shaper::Netem => "netem",
            Shaper::Relay => "relay",
        })
    }
}

/// Tries netem on an interface that needs none, such as a container's loopback.
pub fn find_shaper(netlink: &Netlink, ifindex: u32) -> Shaper {
    let netem = netem(&Impairment::default());
    let trial =
        [TrafficChange::SetNetem { ifindex, netem }, TrafficChange::RemoveNetem { ifindex }];
    let is_refused = std::env::var_os(CHOICE).is_some_and(|choice| choice == "relay");
    match !is_refused && netlink.apply(&trial.map(Change::Traffic)).is_ok() {
        true => Shaper::Netem,
        false => Shaper::Relay,
    }
}

pub fn join_outward(netlink: &Netlink, end: End) -> io::Result<()> {
    let Interfaces { wire, port, .. } = Interfaces::of_wire(end.ifindex());
    join(netlink, port, wire)
}

/// Whether the kernel carries what arrives on the wire to the router.
pub fn set_inward(netlink: &Netlink, wire: u32, is_carried: bool) -> io::Result<()> {
    match is_carried {
        true => join(netlink, wire, Interfaces::of_wire(wire).port),
        false => remove(netlink, TrafficChange::RemoveIngress { ifindex: wire }),
    }
}

pub fn join(netlink: &Netlink, from: u32, to: u32) -> io::Result<()> {
    match netlink.apply(&[Change::Traffic(TrafficChange::AddIngress { ifindex: from })]) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
        added => added
            .and_then(|()| netlink.apply(&[Change::Traffic(TrafficChange::Redirect { from, to })])),
    }
}

/// With `None` it is removed, and the frames that it holds are lost.
pub fn set_netem(netlink: &Netlink, wire: u32, impairment: Option<&Impairment>) -> io::Result<()> {
    let ifindex = Interfaces::of_wire(wire).port;
    match impairment.map(netem) {
        Some(netem) => {
            netlink.apply(&[Change::Traffic(TrafficChange::SetNetem { ifindex, netem })])
        }
        None => remove(netlink, TrafficChange::RemoveNetem { ifindex }),
    }
}

/// What is not there is no error.
fn remove(netlink: &Netlink, removal: TrafficChange) -> io::Result<()> {
    match netlink.apply(&[Change::Traffic(removal)]) {
        Err(error)
            if matches!(
                error.raw_os_error().map(Errno::from_raw),
                Some(Errno::ENOENT | Errno::EINVAL)
            ) =>
        {
            Ok(())
        }
        outcome => outcome,
    }
}

/// netem counts frames, those in flight too, and drops them singly. It loses all alike, so each is
/// taken to be full.
fn netem(impairment: &Impairment) -> Netem {
    let Impairment { delay, jitter, rate, queue, .. } = *impairment;
    let loss = impairment.frame_loss(MAX_FRAME);
    let bytes_a_second = rate.map_or(0, |bits| (bits / 8).max(1));
    let full_frames =
        |time: Duration| (bytes_a_second as f64 * time.as_secs_f64() / MAX_FRAME as f64) as u32;
    let limit = match queue {
        _ if rate.is_none() => MOST_FRAMES,
        None => full_frames(delay + LONGEST_WAIT).clamp(FEWEST_FRAMES, MOST_FRAMES),
        Some(Queue::Time(wait)) => full_frames(delay + wait).saturating_add(1),
        Some(Queue::Packets(packets)) => full_frames(delay).saturating_add(packets as u32 + 1),
        Some(Queue::Bytes(bytes)) => {
            full_frames(delay).saturating_add((bytes / MAX_FRAME as u64) as u32 + 1)
        }
    };
    Netem { delay, jitter, loss, bytes_a_second, limit }
}
