//! A capture that an agent holds for the manager to fetch.

use std::collections::VecDeque;

use anyhow::Result;
use icn_capture::{Arrival, Sockets, Source};

/// Frames in one answer.
const PAGE: usize = 8192;

pub struct Capture {
    pub sockets: Sockets,
    waiting: VecDeque<Arrival>,
}

impl Capture {
    pub fn new(sockets: Sockets) -> Capture {
        Capture { sockets, waiting: VecDeque::new() }
    }

    /// Says too whether more are waiting. The sockets are read only when none is, so a manager that
    /// falls behind causes drops, which are counted, and no growth.
    pub fn next_page(&mut self) -> Result<(Vec<Arrival>, bool)> {
        if self.waiting.is_empty() {
            self.sockets.read(&mut |frame| self.waiting.push_back(frame))?;
        }
        let page = self.waiting.drain(..self.waiting.len().min(PAGE)).collect();
        Ok((page, !self.waiting.is_empty()))
    }
}
