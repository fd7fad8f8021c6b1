//! Tells damage that the experiment itself caused from damage that the host did.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use icn_control::Impairment;
use icn_network::replay::UnexplainedLoss;
use icn_network::{Event, Model};
use icn_protocol::options::{DEAD, HELLO};
use icn_topology::{PerLink, RouterId};
use icn_wire::Time;

pub struct Excuses {
    hello: Duration,
    dead: Duration,
    /// For each link, the times at which its impairment could cost it its adjacency.
    impaired: PerLink<Vec<Range<Time>>>,
    /// Routers whose sockets a pause may have filled, and whether they are still paused.
    paused: BTreeMap<RouterId, bool>,
}

impl Excuses {
    pub fn new(model: &Model) -> Excuses {
        let options = model.protocol.resolve(&model.options);
        let mut excuses = Excuses {
            hello: options.duration(&HELLO),
            dead: options.duration(&DEAD),
            impaired: model.topology.per_link(Vec::new()),
            paused: BTreeMap::new(),
        };
        for (id, link) in model.topology.links.iter_with_ids() {
            excuses.add_event(Time::ZERO, &Event::SetLink(id, link.cost, link.impairment));
        }
        excuses
    }

    pub fn add_event(&mut self, time: Time, event: &Event) {
        match *event {
            Event::SetLink(link, _, impairment) => {
                let is_harmful = self.can_silence(&impairment);
                let spells = &mut self.impaired[link];
                // Hellos that were lost before the change can still run the dead time out.
                if let Some(last) = spells.last_mut() {
                    last.end = last.end.min(time + self.dead);
                }
                spells.extend(is_harmful.then_some(time..Time::NEVER));
            }
            Event::Pause(router) => drop(self.paused.insert(router, true)),
            Event::Resume(router) | Event::Kill(router) => {
                self.paused.entry(router).and_modify(|is_paused| *is_paused = false);
            }
            _ => {}
        }
    }

    /// A rate limit loses what overflows its queue.
    fn can_silence(&self, impairment: &Impairment) -> bool {
        let Impairment { delay, jitter, loss, rate } = *impairment;
        loss > 0.0 || rate.is_some() || self.hello + delay + jitter >= self.dead
    }

    pub fn explains_loss(&self, loss: &UnexplainedLoss) -> bool {
        self.impaired[loss.link].iter().any(|spell| spell.contains(&loss.time))
    }

    pub fn explains_drops(&self, router: RouterId) -> bool {
        self.paused.contains_key(&router)
    }

    /// Call it once the routers that resumed have reported their drops.
    pub fn forget_resumed(&mut self) {
        self.paused.retain(|_, is_paused| *is_paused);
    }
}
