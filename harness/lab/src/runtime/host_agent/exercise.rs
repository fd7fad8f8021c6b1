//! What must hold for anything that an agent reads. The fuzz target and a test both run this.

use std::io::{self, Cursor};
use std::path::Path;

use icn_cluster::channel::{self, Secret};
use icn_control::framing;
use icn_topology::{PerLink, PerRouter, RouterId};

use super::part::Part;
use super::serve::Caller;
use crate::runtime::conversation::{Piece, Program, Question};
use crate::runtime::fleet::{Charter, Image};
use crate::runtime::layout::Layout;

/// The bytes are taken for those of a stranger, who must be refused, and then for the questions of a
/// caller that has the secret, which must cause no panic. The agent has `lab` and no container. Gives
/// the number of questions that were answered.
pub fn exercise(bytes: &[u8], lab: &Path) -> usize {
    let secret = Secret([7; 32]);
    let admitted = channel::answer(Cursor::new(bytes), io::sink(), &secret);
    assert!(admitted.and_then(|(_, mut receiver)| receiver.receive::<Question>()).is_err());
    let _ = (
        framing::decode::<Piece>(bytes),
        framing::decode::<Program>(bytes),
        framing::decode::<Charter>(bytes),
    );

    let image = Image { tag: String::new(), library_path: String::new() };
    let charter = Charter {
        secret,
        container: String::new(),
        labels: <_>::default(),
        image,
        nodes: Vec::new(),
        variables: Vec::new(),
        port: 0,
        here: 0,
    };
    let (part, mut caller) = (Part::new(lab, charter), Caller::default());
    assert!(caller.answer(&part, Question::Attach { layout: layout(), consumes: true }).is_ok());
    let mut answered = 0;
    // Each question follows a length of one byte, which a fuzzer finds sooner than four.
    let mut rest = bytes;
    while let Some((question, later)) =
        rest.split_first().and_then(|(&length, rest)| rest.split_at_checked(length.into()))
    {
        rest = later;
        match framing::decode(question) {
            // These would use an engine, or run a program.
            Ok(Question::Create(_) | Question::Remove | Question::Run(_)) | Err(_) => {}
            Ok(question) => answered += usize::from(caller.answer(&part, question).is_ok()),
        }
    }
    answered
}

/// A line of three routers, of which the last is on another host.
fn layout() -> Layout {
    Layout {
        names: ["a", "b", "c"].iter().filter_map(|name| name.parse().ok()).collect(),
        ends: PerLink::from(vec![[0, 1].map(RouterId::new), [1, 2].map(RouterId::new)]),
        is_foreign: PerRouter::from(vec![false, true, false]),
        homes: PerRouter::from(vec![0, 0, 1]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::host::calls;
    use crate::runtime::shipment::Shipment;

    #[test]
    fn damaged_questions_are_refused_or_answered_and_never_panic() {
        let (lab, router, link) =
            (tempfile::tempdir().unwrap(), RouterId::new(1), icn_topology::LinkId::new(1));
        let questions = [
            Question::Greet,
            Question::Install(Shipment::default()),
            Question::Prefixes { from: 0, bytes: vec![1, 2, 3] },
            Question::Attach { layout: layout(), consumes: false },
            Question::Call(calls::Kill { routers: vec![router] }.into()),
            Question::Call(calls::Pid { router }.into()),
            Question::Call(calls::SetCarrier { link, carrier: true }.into()),
            Question::Call(calls::ReadJournal { router }.into()),
        ];
        let with_length = |question| {
            let record = framing::encode(question).unwrap();
            [&record[..1], &record[framing::HEADER..]].concat()
        };
        let whole: Vec<u8> = questions.iter().flat_map(with_length).collect();
        assert_eq!(exercise(&whole, lab.path()), 6, "the last two need a container");
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let mut damaged = whole.clone();
            for _ in 0..random.usize(1..4) {
                damaged[random.usize(..whole.len())] = random.u8(..30);
            }
            exercise(&damaged, lab.path());
        }
    }
}
