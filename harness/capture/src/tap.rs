//! The frames of a lab's links, wherever its routers run.

use std::time::Duration;

use anyhow::Result;
use icn_network::{End, Model};
use icn_topology::{LinkId, RouterId};
use icn_wire::Time;
use serde::{Deserialize, Serialize};

use super::epoch::Epoch;
use super::format;

/// More than the links' MTU allows.
pub const SNAP_LENGTH: usize = 2048;

/// One direction of a link, and one interface of the capture file.
pub struct Direction {
    pub name: String,
    pub from: End,
}

#[derive(Serialize, Deserialize)]
pub struct Arrival {
    pub time: Time,
    /// The time on the clock of its sender's log, if `time` was converted from a host's.
    pub reading: Option<Time>,
    /// Its place in [`Tap::directions`].
    pub direction: usize,
    /// On the wire.
    pub length: usize,
    pub bytes: Vec<u8>,
}

/// The interface at which a direction is captured.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Post {
    pub router: RouterId,
    pub ifindex: u32,
    pub direction: usize,
    /// Its frames are taken as they leave, and not as they arrive.
    pub is_outward: bool,
}

/// A lab, as a capture sees it.
pub trait Tappable {
    fn crosses_hosts(&self, link: LinkId) -> bool;

    fn listen(&self, posts: Vec<Post>) -> Result<Box<dyn Source>>;
}

pub trait Source: Send {
    /// How long the buffers may be left between two calls of [`Source::read`].
    fn pause(&self) -> Duration;

    /// Gives `take` every frame that is waiting, in order for each direction.
    fn read(&mut self, take: &mut dyn FnMut(Arrival)) -> Result<()>;

    /// The frames that the kernel dropped since the last call. It counts them for a container, so
    /// they are given for the first direction that is captured there.
    fn take_drops(&mut self) -> Result<Vec<(usize, u64)>>;

    /// Why some of the links are no longer captured, if that is so, and the removal of the lab is not why.
    fn loss(&self, _is_lab_gone: bool) -> Option<anyhow::Error> {
        None
    }
}

pub struct Tap {
    pub source: Box<dyn Source>,
    directions: Vec<Direction>,
    epoch: Epoch,
}

impl Tap {
    pub fn open(
        model: &Model,
        links: impl IntoIterator<Item = LinkId>,
        lab: &dyn Tappable,
    ) -> Result<Tap> {
        let (mut posts, mut directions) = (Vec::new(), Vec::new());
        for from in links.into_iter().flat_map(|link| model.wiring().ends(link)) {
            let to = model.wiring().opposite(from);
            // Every frame is then stamped by its sender's clock, and can be set against its sender's log.
            let is_outward = lab.crosses_hosts(from.link);
            let at = if is_outward { from } else { to };
            posts.push(Post {
                router: at.router,
                ifindex: at.ifindex(),
                direction: directions.len(),
                is_outward,
            });
            let name = format::direction(model.name(from.router), model.name(to.router));
            directions.push(Direction { name, from });
        }
        Ok(Tap { epoch: Epoch::measure()?, source: lab.listen(posts)?, directions })
    }

    pub fn directions(&self) -> &[Direction] {
        &self.directions
    }

    pub fn epoch(&self) -> Epoch {
        self.epoch
    }

    pub fn read(&mut self, mut take: impl FnMut(Arrival)) -> Result<()> {
        self.epoch = self.epoch.follow()?;
        self.source.read(&mut take)
    }
}
