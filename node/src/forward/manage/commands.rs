//! NFD's control commands. The body of each answer has exactly the fields that ndn-cxx insists on.

use std::time::Duration;

use icn_wire::app::Answer;
use icn_wire::management::{CHILD_INHERIT, ControlParameters, ON_DEMAND, PERMANENT};
use icn_wire::{Prefix, Time};

use super::{CONFLICT, FULL, MALFORMED, Outcome, UNSUPPORTED, refusal};
use crate::forward::rib::Registration;
use crate::forward::strategy::{Choices, Refusal};
use crate::forward::{AppId, Face, Forwarder, View};

/// A face's flag. No other can be set here.
pub(super) const LOCAL_FIELDS: u64 = 1;
/// The content store's flags.
const ADMIT: u64 = 1;
const SERVE: u64 = 2;
/// The most packets that one command erases.
const ERASE_LIMIT: u64 = 256;

fn needed<T>(field: Option<T>, what: &str) -> Result<T, Answer> {
    field.ok_or_else(|| refusal(MALFORMED, format!("the ControlParameters have no {what}")))
}

/// A FaceId of 0, or none, stands for the face that sent the command.
fn face_id(asked: &ControlParameters, app: AppId) -> u64 {
    asked.face.filter(|&id| id != 0).unwrap_or(app)
}

impl Forwarder {
    /// `words` are the components after `/localhost/nfd`. Those after the parameters are ignored.
    pub(super) fn obey_nfd(&mut self, app: AppId, words: &[&[u8]], view: View<'_>) -> Outcome {
        let asked = || {
            ControlParameters::decode(words.get(2).copied().unwrap_or_default()).map_err(|error| {
                refusal(MALFORMED, format!("malformed ControlParameters: {error}"))
            })
        };
        match words {
            [b"rib", b"register", ..] => self.register(asked()?, app, view),
            [b"rib", b"unregister", ..] => self.unregister(asked()?, app, view),
            [b"strategy-choice", b"set", ..] => self.set_strategy(asked()?, view),
            [b"strategy-choice", b"unset", ..] => self.unset_strategy(asked()?, view),
            [b"cs", b"config", ..] => Ok(self.configure_store(&asked()?)),
            [b"cs", b"erase", ..] => self.erase(asked()?),
            [b"faces", b"update", ..] => self.update_face(&asked()?, app),
            [b"faces", b"create" | b"destroy", ..] => {
                Err(refusal(UNSUPPORTED, "a lab's faces are its links; use `harness link`"))
            }
            [b"fib", ..] => Err(refusal(UNSUPPORTED, "routes are added with rib/register")),
            _ => Err(refusal(UNSUPPORTED, "there is no such command")),
        }
    }

    fn register(&mut self, asked: ControlParameters, app: AppId, view: View<'_>) -> Outcome {
        let id = face_id(&asked, app);
        let prefix = needed(asked.name, "Name")?;
        let (origin, cost) = (asked.origin.unwrap_or(0), asked.cost.unwrap_or(0));
        let flags = asked.flags.unwrap_or(CHILD_INHERIT);
        let expires =
            asked.expiration.map_or(Time::NEVER, |millis| view.now + Duration::from_millis(millis));
        // NFD too answers before it finds that there is no such face.
        if let Some(face) = self.faces.with_id(id) {
            let route = Registration { face, origin, cost, flags, expires };
            if expires <= view.now {
                self.change_rib(view, |rib, out| rib.remove(&prefix, face, origin, out));
            } else if !self.change_rib(view, |rib, out| rib.add(prefix.clone(), route, out)) {
                return Err(refusal(FULL, "the router holds too many registrations"));
            }
        }
        Ok(ControlParameters {
            name: Some(prefix),
            face: Some(id),
            origin: Some(origin),
            cost: Some(cost),
            flags: Some(flags),
            expiration: asked.expiration,
            ..Default::default()
        })
    }

    /// It succeeds also where there is no such route.
    fn unregister(&mut self, asked: ControlParameters, app: AppId, view: View<'_>) -> Outcome {
        let (id, origin) = (face_id(&asked, app), asked.origin.unwrap_or(0));
        let prefix = needed(asked.name, "Name")?;
        if let Some(face) = self.faces.with_id(id) {
            self.change_rib(view, |rib, out| rib.remove(&prefix, face, origin, out));
        }
        Ok(ControlParameters {
            name: Some(prefix),
            face: Some(id),
            origin: Some(origin),
            ..Default::default()
        })
    }

    fn set_strategy(&mut self, asked: ControlParameters, view: View<'_>) -> Outcome {
        let (prefix, name) = (needed(asked.name, "Name")?, needed(asked.strategy, "Strategy")?);
        match self.change_strategy(&prefix, view, |choices| choices.set(&prefix, &name)) {
            Ok(name) => Ok(ControlParameters {
                name: Some(prefix),
                strategy: Some(name),
                ..Default::default()
            }),
            Err(Refusal::Unknown) => {
                Err(refusal(Answer::NOT_FOUND, format!("{name} is not a strategy")))
            }
            Err(Refusal::Parameters(why)) => Err(refusal(CONFLICT, format!("{name}: {why}"))),
            Err(Refusal::Full) => Err(refusal(FULL, "too many prefixes have a strategy")),
        }
    }

    fn unset_strategy(&mut self, asked: ControlParameters, view: View<'_>) -> Outcome {
        let prefix = needed(asked.name, "Name")?;
        if prefix.as_wire().is_empty() {
            return Err(refusal(MALFORMED, "the prefix / always has a strategy"));
        }
        self.change_strategy(&prefix, view, |choices| choices.unset(&prefix));
        Ok(ControlParameters { name: Some(prefix), ..Default::default() })
    }

    /// Pending Interests that get another kind of strategy lose what the old one noted on them.
    fn change_strategy<T>(
        &mut self,
        prefix: &Prefix,
        view: View<'_>,
        change: impl FnOnce(&mut Choices) -> T,
    ) -> T {
        let under = self.pit.take_where(view.now, |name, _| name.starts_with(prefix.as_wire()));
        let before: Vec<&str> = under.iter().map(|(name, _)| self.strategies.word(name)).collect();
        let outcome = change(&mut self.strategies);
        self.out.strategies_changed = true;
        for ((name, mut pending), before) in under.into_iter().zip(before) {
            if self.strategies.word(&name) != before {
                pending.repeats = 0;
                pending.upstreams.iter_mut().for_each(|upstream| upstream.repeats = 0);
            }
            self.pit.put(&name, pending, view.now);
        }
        outcome
    }

    fn configure_store(&mut self, asked: &ControlParameters) -> ControlParameters {
        if let Some(capacity) = asked.capacity {
            self.store.set_capacity(capacity, &mut self.out);
        }
        self.store.admits = asked.flag(ADMIT).unwrap_or(self.store.admits);
        self.store.serves = asked.flag(SERVE).unwrap_or(self.store.serves);
        let (capacity, flags) = (Some(self.store.capacity()), Some(self.store_flags()));
        ControlParameters { capacity, flags, ..Default::default() }
    }

    pub(super) fn store_flags(&self) -> u64 {
        u64::from(self.store.admits) * ADMIT + u64::from(self.store.serves) * SERVE
    }

    /// A Capacity in the answer tells the client that it must ask again for the rest.
    fn erase(&mut self, asked: ControlParameters) -> Outcome {
        let (prefix, wanted) = (needed(asked.name, "Name")?, asked.count.unwrap_or(u64::MAX));
        if wanted == 0 {
            return Err(refusal(MALFORMED, "Count must be 1 or more"));
        }
        let count =
            self.store.erase(prefix.as_wire(), wanted.min(ERASE_LIMIT) as usize, &mut self.out);
        let has_more = wanted > ERASE_LIMIT && self.store.has_any_under(prefix.as_wire());
        let (capacity, count) = (has_more.then_some(ERASE_LIMIT), Some(count as u64));
        Ok(ControlParameters { name: Some(prefix), capacity, count, ..Default::default() })
    }

    fn update_face(&mut self, asked: &ControlParameters, app: AppId) -> Outcome {
        let id = face_id(asked, app);
        let face = self
            .faces
            .with_id(id)
            .ok_or_else(|| refusal(Answer::NOT_FOUND, "there is no such face"))?;
        let (persistency, possible) =
            if face.is_link() { (PERMANENT, 0) } else { (ON_DEMAND, LOCAL_FIELDS) };
        let turned_on = asked.flags.unwrap_or(0) & asked.mask.unwrap_or(0);
        if turned_on & !possible != 0
            || asked.mtu.is_some()
            || asked.persistency.is_some_and(|asked| asked != persistency)
        {
            return Err(refusal(
                CONFLICT,
                "only the local fields of an application's face can be changed",
            ));
        }
        let mut flags = 0;
        if let Face::App(app) = face {
            let face = self.faces.app(app);
            face.local_fields = asked.flag(LOCAL_FIELDS).unwrap_or(face.local_fields);
            flags = u64::from(face.local_fields) * LOCAL_FIELDS;
        }
        Ok(ControlParameters {
            face: Some(id),
            flags: Some(flags),
            persistency: Some(persistency),
            ..Default::default()
        })
    }
}
