//! Takes frames from the kernel, on packet sockets in the containers of this host.

use std::collections::BTreeMap;
use std::io::IoSliceMut;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::time::Duration;
use std::{array, mem, thread};

use anyhow::{Context, Result};
use icn_linux::{now, sys};
use icn_topology::RouterId;
use icn_wire::Time;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::socket::{
    ControlMessageOwned, LinkAddr, MsgFlags, MultiHeaders, getsockopt, recvmmsg, setsockopt,
    sockopt,
};
use nix::sys::time::TimeSpec;

use super::epoch::Epoch;
use super::tap::{Arrival, Post, SNAP_LENGTH, Source};

/// A limit and not an allocation: the kernel uses memory only for frames that are waiting.
const BUFFER_BYTES: usize = 64 << 20;
/// No router takes in frames faster than this, in bytes of socket buffer a second.
const FILL_RATE: f64 = 300e6;
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(25);
const BATCH: usize = 32;
/// Bounds one turn at a socket, so that a flood cannot hold the reader. It empties a full buffer.
const MOST_BATCHES: usize = 2 * BUFFER_BYTES / 512 / BATCH;
const CLOSING_THREADS: usize = 128;

struct Listener {
    socket: OwnedFd,
    /// In one container, and all inward or all outward.
    posts: Vec<Post>,
}

/// What the kernel says of a frame that it hands over.
struct Received {
    ifindex: Option<u32>,
    stamp: Duration,
    length: usize,
}

pub struct Sockets {
    listeners: Vec<Listener>,
    pause: Duration,
    epoch: Epoch,
}

impl Sockets {
    /// `socket` makes an unbound packet socket in a router's container.
    pub fn open(
        posts: Vec<Post>,
        mut socket: impl FnMut(RouterId) -> Result<OwnedFd>,
    ) -> Result<Sockets> {
        let mut sockets =
            Sockets { listeners: Vec::new(), pause: LONGEST_PAUSE, epoch: Epoch::measure()? };
        let mut grouped: BTreeMap<(RouterId, bool), Vec<Post>> = BTreeMap::new();
        for post in posts {
            grouped.entry((post.router, post.is_outward)).or_default().push(post);
        }
        for ((router, _), posts) in grouped {
            sockets
                .add(Listener { socket: socket(router)?, posts })
                .context("cannot set up a capture")?;
        }
        // Only now, so that no buffer fills while the other sockets are being made.
        for Listener { socket, posts } in &sockets.listeners {
            match posts[0].is_outward {
                true => sys::listen_to_departures(socket.as_fd()),
                false => sys::listen_to_arrivals(socket.as_fd(), 0),
            }
            .context("cannot start a capture, which needs Linux 4.20 or later")?;
        }
        Ok(sockets)
    }

    fn add(&mut self, listener: Listener) -> Result<()> {
        let socket = &listener.socket;
        setsockopt(socket, sockopt::ReceiveTimestampns, &true)?;
        // Only root may go beyond net.core.rmem_max. A smaller buffer is read more often.
        setsockopt(socket, sockopt::RcvBufForce, &BUFFER_BYTES)
            .or_else(|_| setsockopt(socket, sockopt::RcvBuf, &BUFFER_BYTES))?;
        let lasts = getsockopt(socket, sockopt::RcvBuf)? as f64 / FILL_RATE;
        self.pause = self.pause.min(Duration::from_secs_f64(lasts)).max(SHORTEST_PAUSE);
        self.listeners.push(listener);
        Ok(())
    }
}

impl Source for Sockets {
    fn pause(&self) -> Duration {
        self.pause
    }

    fn read(&mut self, take: &mut dyn FnMut(Arrival)) -> Result<()> {
        let epochs = [self.epoch, self.epoch.follow()?];
        let mut ready: Vec<PollFd> = (self.listeners.iter())
            .map(|listener| PollFd::new(listener.socket.as_fd(), PollFlags::POLLIN))
            .collect();
        while let Err(error) = poll(&mut ready, PollTimeout::ZERO) {
            anyhow::ensure!(error == Errno::EINTR, "cannot poll the capture's sockets: {error}");
        }
        let mut batch = Batch::new(epochs);
        for (listener, ready) in self.listeners.iter().zip(&ready) {
            let turns = if ready.any() == Some(false) { 0 } else { MOST_BATCHES };
            for _ in 0..turns {
                if batch.read(listener, take).context("cannot read captured frames")? < BATCH {
                    break;
                }
            }
        }
        self.epoch = epochs[1];
        Ok(())
    }

    fn take_drops(&mut self) -> Result<Vec<(usize, u64)>> {
        let drops = |at: &Listener| {
            Ok((at.posts[0].direction, sys::take_packet_drops(at.socket.as_fd())?.into()))
        };
        let all: std::io::Result<_> = self.listeners.iter().map(drops).collect();
        all.context("cannot read the capture's count of drops")
    }
}

impl Drop for Sockets {
    /// Closing a packet socket waits some 10 ms for the kernel, and the waits can overlap.
    fn drop(&mut self) {
        let mut listeners = mem::take(&mut self.listeners);
        let share = listeners.len().div_ceil(CLOSING_THREADS);
        thread::scope(|scope| {
            while !listeners.is_empty() {
                let some = listeners.split_off(listeners.len().saturating_sub(share));
                // With no thread to be had, they are closed here.
                let _ = thread::Builder::new().spawn_scoped(scope, move || drop(some));
            }
        });
    }
}

/// Room for the frames of one system call.
struct Batch {
    headers: MultiHeaders<LinkAddr>,
    bytes: Vec<[u8; SNAP_LENGTH]>,
    /// Before and after any jump of the wall clock since the last reading.
    epochs: [Epoch; 2],
    now: Time,
}

impl Batch {
    fn new(epochs: [Epoch; 2]) -> Batch {
        let headers = MultiHeaders::preallocate(BATCH, Some(nix::cmsg_space!(TimeSpec)));
        Batch { headers, bytes: vec![[0; SNAP_LENGTH]; BATCH], epochs, now: now() }
    }

    /// Gives the number of frames read.
    fn read(&mut self, from: &Listener, take: &mut dyn FnMut(Arrival)) -> Result<usize> {
        let mut buffers = self.bytes.iter_mut();
        let mut slices: [[IoSliceMut; 1]; BATCH] =
            array::from_fn(|_| [IoSliceMut::new(buffers.next().map_or(&mut [], |buffer| buffer))]);
        let flags = MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_TRUNC;
        let socket = from.socket.as_raw_fd();
        let messages = match recvmmsg(socket, &mut self.headers, &mut slices, flags, None) {
            Err(Errno::EAGAIN) => return Ok(0),
            other => other?,
        };
        let mut frames = Vec::with_capacity(BATCH);
        for message in messages {
            let Some(ControlMessageOwned::ScmTimestampns(stamp)) = message.cmsgs()?.next() else {
                anyhow::bail!("the kernel gave a frame no time");
            };
            let ifindex = message.address.map(|address| address.ifindex() as u32);
            frames.push(Received { ifindex, stamp: Duration::from(stamp), length: message.bytes });
        }
        for (&Received { ifindex, stamp, length }, buffer) in frames.iter().zip(&self.bytes) {
            let post = from.posts.iter().find(|known| Some(known.ifindex) == ifindex);
            if let Some(&Post { direction, .. }) = post {
                let [old, new] = self.epochs.map(|epoch| epoch.time(stamp));
                let age = |time: Time| time.as_nanos().abs_diff(self.now.as_nanos());
                let time = if age(old) < age(new) { old } else { new };
                let bytes = buffer[..length.min(SNAP_LENGTH)].to_vec();
                take(Arrival { time, reading: None, direction, length, bytes });
            }
        }
        Ok(frames.len())
    }
}
