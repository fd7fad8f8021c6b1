//! Fetches the frames that the hosts' agents capture.

use std::time::Duration;

use anyhow::Result;
use icn_capture::{Arrival, Source};

use super::clocks::SharedClocks;
use super::session::{HostLost, Session};
use crate::runtime::conversation::Question;

/// An agent has buffers for far longer.
const PAUSE: Duration = Duration::from_millis(50);

pub struct Frames {
    /// Of the hosts that still answer.
    sessions: Vec<Session>,
    clocks: SharedClocks,
    lost: Vec<HostLost>,
}

impl Frames {
    pub fn new(mut sessions: Vec<Session>, clocks: SharedClocks) -> Frames {
        // Ctrl-C ends a capture, which then reads its last frames.
        sessions.iter_mut().for_each(|session| session.heeds_interrupt = false);
        Frames { sessions, clocks, lost: Vec::new() }
    }

    /// A host that is lost is left out from then on.
    fn with_each(&mut self, mut work: impl FnMut(&mut Session) -> Result<()>) -> Result<()> {
        for mut session in std::mem::take(&mut self.sessions) {
            match work(&mut session) {
                Ok(()) => self.sessions.push(session),
                Err(error) => self.lost.push(error.downcast()?),
            }
        }
        Ok(())
    }
}

impl Source for Frames {
    fn pause(&self) -> Duration {
        PAUSE
    }

    /// A frame gets the latest time at which it can have passed. So one that an event caused is never
    /// counted before that event.
    fn read(&mut self, take: &mut dyn FnMut(Arrival)) -> Result<()> {
        let clocks = self.clocks.clone();
        self.with_each(|session| {
            loop {
                let (mut frames, has_more): (Vec<Arrival>, bool) =
                    session.ask(&Question::Frames)?;
                let clocks = clocks.lock();
                for frame in &mut frames {
                    let estimate = clocks.offset(session.host).to_manager(frame.time);
                    frame.reading = Some(clocks.of_routers(session.host).network(frame.time));
                    frame.time = estimate.time + estimate.error;
                }
                drop(clocks);
                frames.into_iter().for_each(&mut *take);
                if !has_more {
                    return Ok(());
                }
            }
        })
    }

    fn take_drops(&mut self) -> Result<Vec<(usize, u64)>> {
        let mut drops = Vec::new();
        self.with_each(|session| {
            session.ask::<Vec<(usize, u64)>>(&Question::Drops).map(|some| drops.extend(some))
        })?;
        Ok(drops)
    }

    fn loss(&self, is_lab_gone: bool) -> Option<anyhow::Error> {
        self.lost.iter().find(|lost| lost.is_silent || !is_lab_gone).map(|lost| lost.clone().into())
    }
}
