//! Commands on the local socket: NFD's prefix registration, and MGMP.
//!
//! Signatures are not checked: only the lab's owner can open the socket.

use std::time::Duration;

use icn_protocol::host::{Group, Role};
use icn_wire::app::{Answer, Parameters};
use icn_wire::packet::{Data, Interest};
use icn_wire::tlv::Reader;
use icn_wire::{Header, Prefix, Reach, Time};

use super::apps::{Part, Registration};
use super::{AppId, Asker, Forwarder, View};

const MALFORMED: u64 = 400;
const UNSUPPORTED: u64 = 501;
const FULL: u64 = 503;

enum Verb {
    Add(Part),
    Remove(Part),
    Send,
}

fn refusal(code: u64, text: impl ToString) -> Answer {
    Answer { code, text: text.to_string() }
}

/// Whatever follows the parameters, such as the four components of an old-style signature, is ignored.
fn parse(words: &[&[u8]]) -> Result<(Verb, Parameters), Answer> {
    let role = |word: &[u8]| match word {
        b"source" => Ok(Part::Member(Role::Source)),
        b"receiver" => Ok(Part::Member(Role::Receiver)),
        _ => Err(refusal(MALFORMED, "the role must be source or receiver")),
    };
    let (verb, rest) = match words {
        [b"nfd", b"rib", b"register", rest @ ..] => (Verb::Add(Part::Producer), rest),
        [b"nfd", b"rib", b"unregister", rest @ ..] => (Verb::Remove(Part::Producer), rest),
        [b"nfd", ..] => {
            return Err(refusal(UNSUPPORTED, "only rib/register and rib/unregister are supported"));
        }
        [_, b"join", word, rest @ ..] => (Verb::Add(role(word)?), rest),
        [_, b"leave", word, rest @ ..] => (Verb::Remove(role(word)?), rest),
        [_, b"send", rest @ ..] => (Verb::Send, rest),
        _ => return Err(refusal(UNSUPPORTED, "MGMP has join/ROLE, leave/ROLE and send")),
    };
    let parameters = Parameters::decode(rest.first().copied().unwrap_or_default())
        .map_err(|error| refusal(MALFORMED, format!("malformed ControlParameters: {error}")))?;
    if words[0] != b"nfd" {
        Group::parse(&parameters.name).map_err(|error| refusal(MALFORMED, error))?;
    }
    Ok((verb, parameters))
}

impl Forwarder {
    /// Answers an Interest under `/localhost/nfd` or `/localhost/mgmp`. Gives `false` for any other.
    pub(super) fn on_command(
        &mut self,
        app: AppId,
        asker: &Asker,
        command: &[u8],
        interest: Interest<'_>,
        view: View<'_>,
    ) -> bool {
        let words: Vec<&[u8]> = Reader::new(command).flatten().map(|(_, word)| word).collect();
        if !matches!(words[..], [b"nfd" | b"mgmp", ..]) {
            return false;
        }
        let outcome = parse(&words).and_then(|(verb, parameters)| {
            self.obey(app, verb, &parameters, interest.parameters(), view).map(|()| parameters.name)
        });
        let done = Answer { code: Answer::OK, text: "OK".to_owned() };
        let content = match &outcome {
            Ok(prefix) if matches!(words[..], [b"nfd", b"rib", b"unregister", ..]) => {
                done.encode_unregistered(prefix, app)
            }
            Ok(prefix) => done.encode(Some(prefix), app),
            Err(answer) => answer.encode(None, app),
        };
        let data =
            Data { name: interest.name, freshness: Duration::from_secs(1), content: &content };
        self.send(asker, Header::None, &data.encode().into(), view.now);
        true
    }

    fn obey(
        &mut self,
        app: AppId,
        verb: Verb,
        parameters: &Parameters,
        content: Option<&[u8]>,
        view: View<'_>,
    ) -> Result<(), Answer> {
        let Parameters { name, expires, lasting, reach } = parameters;
        match verb {
            Verb::Add(part) => {
                let owner = (!lasting || part == Part::Producer).then_some(app);
                let expires = expires.map_or(Time::NEVER, |period| view.now + period);
                let added = self.apps.add(
                    name.clone(),
                    Registration { owner, part, expires },
                    &mut self.out,
                );
                added
                    .then_some(())
                    .ok_or_else(|| refusal(FULL, "the router holds too many registrations"))
            }
            Verb::Remove(part) => {
                let is_meant = |prefix: &Prefix, registration: &Registration| {
                    prefix == name
                        && registration.part == part
                        && registration.owner.is_none_or(|o| o == app)
                };
                // As in NFD, unregistering what was not registered succeeds.
                let done =
                    self.apps.remove_where(is_meant, &mut self.out) || part == Part::Producer;
                done.then_some(()).ok_or_else(|| {
                    refusal(Answer::NOT_FOUND, format!("no such member of {name} here"))
                })
            }
            Verb::Send if *reach == Reach::Anchors(0) => {
                Err(refusal(MALFORMED, "Count must be 1 or more"))
            }
            Verb::Send => {
                let content = content
                    .ok_or_else(|| refusal(MALFORMED, "send needs ApplicationParameters"))?;
                self.push(name, content, *reach, view).map_err(|why| refusal(MALFORMED, why))?;
                let routed = view.engine.state().route(name.as_wire()).is_some();
                routed.then_some(()).ok_or_else(|| {
                    refusal(Answer::NOT_FOUND, format!("no anchor of {name} can be reached"))
                })
            }
        }
    }
}
