//! Tells damage that the experiment itself caused from damage that the host did.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use icn_catalogue::shared::{DEAD, HELLO};
use icn_control::Impairment;
use icn_network::replay::UnexplainedLoss;
use icn_network::{Event, Model};
use icn_topology::{PerLink, RouterId};
use icn_wire::Time;

/// The impairments and pauses of a trial, which can cost adjacencies and frames.
pub struct InjectedFaults {
    hello: Duration,
    dead: Duration,
    /// For each link, the times at which its impairment could cost it its adjacency.
    impaired: PerLink<Vec<Range<Time>>>,
    /// Routers whose sockets a pause may have filled, and whether they are still paused.
    paused: BTreeMap<RouterId, bool>,
}

impl InjectedFaults {
    pub fn new(model: &Model) -> InjectedFaults {
        let options = model.protocol.resolve(&model.options);
        let mut faults = InjectedFaults {
            hello: options.duration(&HELLO),
            dead: options.duration(&DEAD),
            impaired: model.topology.per_link(Vec::new()),
            paused: BTreeMap::new(),
        };
        for (id, link) in model.topology.links.iter_with_ids() {
            faults.add_event(Time::ZERO, &Event::set_link(id, link));
        }
        faults
    }

    pub fn add_event(&mut self, time: Time, event: &Event) {
        if let Some((link, _, directions)) = event.link_settings() {
            let is_harmful = directions.iter().any(|way| self.can_silence(way));
            let periods = &mut self.impaired[link];
            // Hellos that were lost before the change can still run the dead time out.
            if let Some(last) = periods.last_mut() {
                last.end = last.end.min(time + self.dead);
            }
            periods.extend(is_harmful.then_some(time..Time::NEVER));
        }
        match *event {
            Event::Pause(router) => drop(self.paused.insert(router, true)),
            Event::Resume(router) | Event::Kill(router) => {
                self.paused.entry(router).and_modify(|is_paused| *is_paused = false);
            }
            _ => {}
        }
    }

    /// A rate limit loses what overflows its queue.
    fn can_silence(&self, impairment: &Impairment) -> bool {
        let Impairment { delay, jitter, loss, byte_loss, rate, .. } = *impairment;
        loss + byte_loss > 0.0 || rate.is_some() || self.hello + delay + jitter >= self.dead
    }

    pub fn explains_loss(&self, loss: &UnexplainedLoss) -> bool {
        self.impaired[loss.link].iter().any(|period| period.contains(&loss.time))
    }

    pub fn explains_drops(&self, router: RouterId) -> bool {
        self.paused.contains_key(&router)
    }

    /// Call it once the routers that resumed have reported their drops.
    pub fn forget_resumed(&mut self) {
        self.paused.retain(|_, is_paused| *is_paused);
    }
}
