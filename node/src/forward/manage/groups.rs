//! MGMP: the commands with which an application joins a group, leaves it, or sends to it.

use icn_protocol::host::{Group, Role};
use icn_wire::app::{Answer, Parameters};
use icn_wire::management::{CHILD_INHERIT, ControlParameters};
use icn_wire::{Prefix, Reach, Time};

use super::{FULL, MALFORMED, Outcome, UNSUPPORTED, refusal};
use crate::forward::members::Membership;
use crate::forward::{AppId, Forwarder, View};

enum Verb {
    Join(Role),
    Leave(Role),
    Send,
}

/// Whatever follows the parameters, such as the four components of an old-style signature, is ignored.
fn parse(words: &[&[u8]]) -> Result<(Verb, Parameters), Answer> {
    let role = |word: &[u8]| match word {
        b"source" => Ok(Role::Source),
        b"receiver" => Ok(Role::Receiver),
        _ => Err(refusal(MALFORMED, "the role must be source or receiver")),
    };
    let (verb, rest) = match words {
        [b"join", word, rest @ ..] => (Verb::Join(role(word)?), rest),
        [b"leave", word, rest @ ..] => (Verb::Leave(role(word)?), rest),
        [b"send", rest @ ..] => (Verb::Send, rest),
        _ => return Err(refusal(UNSUPPORTED, "MGMP has join/ROLE, leave/ROLE and send")),
    };
    let parameters = Parameters::decode(rest.first().copied().unwrap_or_default())
        .map_err(|error| refusal(MALFORMED, format!("malformed ControlParameters: {error}")))?;
    Group::parse(&parameters.name).map_err(|error| refusal(MALFORMED, error))?;
    Ok((verb, parameters))
}

impl Forwarder {
    /// `words` are the components after `/localhost/mgmp`.
    pub(super) fn obey_mgmp(
        &mut self,
        app: AppId,
        words: &[&[u8]],
        content: Option<&[u8]>,
        view: View<'_>,
    ) -> Outcome {
        let (verb, Parameters { name, expires, lasting, reach }) = parse(words)?;
        match verb {
            Verb::Join(role) => {
                let expires = expires.map_or(Time::NEVER, |period| view.now + period);
                let membership = Membership { owner: (!lasting).then_some(app), role, expires };
                if !self.members.add(name.clone(), membership, &mut self.out) {
                    return Err(refusal(FULL, "the router holds too many memberships"));
                }
            }
            Verb::Leave(role) => {
                let is_meant = |group: &Prefix, member: &Membership| {
                    *group == name
                        && member.role == role
                        && member.owner.is_none_or(|owner| owner == app)
                };
                if !self.members.remove_where(is_meant, &mut self.out) {
                    return Err(refusal(
                        Answer::NOT_FOUND,
                        format!("no such member of {name} here"),
                    ));
                }
            }
            Verb::Send if reach == Reach::Anchors(0) => {
                return Err(refusal(MALFORMED, "Count must be 1 or more"));
            }
            Verb::Send => {
                let content = content
                    .ok_or_else(|| refusal(MALFORMED, "send needs ApplicationParameters"))?;
                self.push(&name, content, reach, view).map_err(|why| refusal(MALFORMED, why))?;
                if view.engine.state().route(name.as_wire()).is_none() {
                    return Err(refusal(
                        Answer::NOT_FOUND,
                        format!("no anchor of {name} can be reached"),
                    ));
                }
            }
        }
        // It has the fields of an answer to `rib/register`, so that a client can read it as one.
        let (origin, cost, flags) = (Some(0), Some(0), Some(CHILD_INHERIT));
        Ok(ControlParameters {
            name: Some(name),
            face: Some(app),
            origin,
            cost,
            flags,
            ..Default::default()
        })
    }
}
