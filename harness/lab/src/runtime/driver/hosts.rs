//! Takes each call to the host that it is for.

use anyhow::{Context, Result};

use crate::runtime::conversation::Question;
use crate::runtime::host::Host;
use crate::runtime::host::calls::Call;
use crate::runtime::remote::{Remote, unless_lost};

pub(super) enum Hosts {
    /// The lab is on this host alone, and this process reaches its containers.
    Here(Box<Host>),
    Remote(Box<Remote>),
}

impl Hosts {
    pub fn count(&self) -> usize {
        self.remote().map_or(1, |remote| remote.fleet.members.len())
    }

    pub fn remote(&self) -> Option<&Remote> {
        if let Hosts::Remote(remote) = self { Some(remote) } else { None }
    }

    pub fn remote_mut(&mut self) -> Option<&mut Remote> {
        if let Hosts::Remote(remote) = self { Some(remote) } else { None }
    }

    /// The hosts work at the same time.
    fn try_each<C: Call>(
        &mut self,
        calls: impl IntoIterator<Item = (usize, C)>,
    ) -> Vec<Result<C::Answer>> {
        let calls = calls.into_iter();
        match self {
            Hosts::Here(host) => calls.map(|(_, call)| call.serve(host)).collect(),
            Hosts::Remote(remote) => {
                remote.ask(calls.map(|(host, call)| (host, Question::Call(call.into()))).collect())
            }
        }
    }

    pub fn ask_each<C: Call>(
        &mut self,
        calls: impl IntoIterator<Item = (usize, C)>,
    ) -> Result<Vec<C::Answer>> {
        self.try_each(calls).into_iter().collect()
    }

    pub fn ask<C: Call>(&mut self, host: usize, call: C) -> Result<C::Answer> {
        self.try_each([(host, call)]).pop().context("a host gave no answer")?
    }

    pub fn ask_all<C: Call + Clone>(&mut self, call: C) -> Result<Vec<C::Answer>> {
        self.ask_each((0..self.count()).map(|host| (host, call.clone())))
    }

    /// Asks every host that is not lost, and gives each answer with its host's number.
    pub fn ask_living<C: Call>(
        &mut self,
        call: impl Fn(usize) -> C,
    ) -> Result<Vec<(usize, C::Answer)>> {
        let answers =
            self.try_each((0..self.count()).map(|host| (host, call(host)))).into_iter().enumerate();
        answers
            .filter_map(|(host, answer)| {
                unless_lost(answer.map(|answer| (host, answer))).transpose()
            })
            .collect()
    }
}
