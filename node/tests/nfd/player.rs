//! Plays a scenario to a forwarder, and writes down what each step makes it send.

use std::time::{Duration, Instant, SystemTime};

use icn_wire::app::{Envelope, Marks};
use icn_wire::management::{ControlParameters, FACE_ID};
use icn_wire::packet::{self, COMPONENT, Data, Interest, NAME, Packet};
use icn_wire::tlv::{self, Reader};
use icn_wire::{Header, Prefix, nfd};

use crate::describe::{self, numbers};
use crate::scenario::{Ask, Content, FACES, Reply, Step};

/// Stands in a transcript where ASF has sent a probe.
pub const PROBE: &str = "probe";
/// Two more faces, with which the player finds out whether the forwarder has finished.
const CONTROL: usize = FACES;
const SENTINEL: usize = FACES + 1;
pub const CONNECTIONS: usize = FACES + 2;
const STEP: Duration = Duration::from_millis(2);
const PATIENCE: Duration = Duration::from_secs(60);

/// A forwarder, whose clock moves only when it is told to.
pub trait Subject {
    fn write(&mut self, face: usize, element: &[u8]);
    /// Waits for the next element.
    fn read(&mut self, face: usize) -> Vec<u8>;
    fn reconnect(&mut self, face: usize);
    fn advance(&mut self, time: Duration);
    /// Whether its RIB runs apart from its forwarding, and so takes a moment to begin.
    fn has_rib_thread(&self) -> bool;
}

struct Player<'a> {
    subject: &'a mut dyn Subject,
    /// What has come in this step, with the face.
    got: Vec<(usize, Vec<u8>)>,
    /// By face.
    last_interests: [Vec<u8>; FACES],
    ids: [u64; FACES],
    /// Makes every name of the player's own a new one.
    count: u64,
    last_signed: u64,
    routes_expire: bool,
}

/// Gives one text for each step.
pub fn play(steps: &[Step], subject: &mut dyn Subject) -> Vec<String> {
    let (got, last_interests, ids) = Default::default();
    let mut player = Player {
        subject,
        got,
        last_interests,
        ids,
        count: 0,
        last_signed: 0,
        routes_expire: false,
    };
    if player.subject.has_rib_thread() {
        player.await_rib();
    }
    (0..FACES).for_each(|face| player.learn_id(face));
    let is_asf = steps.iter().any(|step| step.to_string().contains("strategy/asf)"));
    steps.iter().map(|step| player.take(step, is_asf)).collect()
}

fn wire(text: &str) -> Vec<u8> {
    text.parse::<Prefix>().unwrap().as_wire().to_vec()
}

fn data(name: &[u8], Content { byte, freshness }: Content) -> Vec<u8> {
    Data { name, freshness: Duration::from_millis(freshness), content: &[byte] }.encode()
}

fn name_of(packet: &[u8]) -> &[u8] {
    match Packet::decode(packet).unwrap() {
        Packet::Interest(interest) => interest.name,
        Packet::Data(data) => data.name,
    }
}

impl Player<'_> {
    fn take(&mut self, step: &Step, is_asf: bool) -> String {
        self.subject.advance(if let Step::Wait(millis) = step {
            Duration::from_millis(*millis)
        } else {
            STEP
        });
        // NFD sees the time at one turn of its loop, runs its timers at the next, and may then have more.
        (0..3).for_each(|_| self.barrier(CONTROL));
        if self.routes_expire {
            (0..2).for_each(|_| self.await_routes());
        }
        let mut texts: Vec<String> = self.act(step).into_iter().collect();
        (0..=CONTROL).for_each(|face| self.barrier(face));
        // NFD goes through its PIT in the order of a hash, which must not decide what came last.
        self.got.sort_by_cached_key(|(_, element)| describe::element(element, &self.ids));
        for (face, element) in std::mem::take(&mut self.got) {
            let Envelope { header, packet, .. } = Envelope::decode(&element).unwrap();
            if header == Header::None && matches!(Packet::decode(packet), Ok(Packet::Interest(_))) {
                self.last_interests[face] = packet.to_vec();
            }
            let is_probe = is_asf && describe::has_new_nonce(&element);
            texts.push(if is_probe {
                PROBE.to_owned()
            } else {
                format!("{face}:{}", describe::element(&element, &self.ids))
            });
        }
        texts.sort();
        texts.join("; ")
    }

    /// Gives the answer, if it is a command or a question.
    fn act(&mut self, step: &Step) -> Option<String> {
        match *step {
            Step::Interest(face, ref ask) => self.send(face, &self.interest(ask)),
            Step::Data(face, ref reply) => self.send(face, &self.reply(face, reply)?),
            Step::Nack(face, reason) => {
                let packet =
                    Some(&self.last_interests[face]).filter(|packet| !packet.is_empty())?;
                self.send(
                    face,
                    &Envelope { header: Header::Nack(reason), packet, ..Envelope::default() }
                        .encode(),
                );
            }
            Step::Command(face, words, ref asked) => {
                self.routes_expire |= asked.expiration.is_some();
                let asked = ControlParameters {
                    face: asked.face.map(|face| self.ids[face as usize]),
                    ..asked.clone()
                };
                let answer = self.command(face, words, &asked);
                if words[0] == "rib" {
                    self.await_routes();
                }
                return Some(describe::answer(&answer, &self.ids));
            }
            Step::Dataset(module) => {
                return Some(describe::dataset(module, &self.list(module), &self.ids));
            }
            Step::Reconnect(face) => self.reconnect(face),
            Step::Wait(_) => {}
        }
        None
    }

    fn send(&mut self, face: usize, element: &[u8]) {
        self.subject.write(face, element);
        self.barrier(face);
    }

    fn interest(&self, ask: &Ask) -> Vec<u8> {
        let (mut name, mut tail, mut hint) = (wire(&ask.name), Vec::new(), Vec::new());
        if let Some(content) = ask.digest_of {
            name = packet::full_name(&name, &data(&name, content));
        }
        if let Some(is_right) = ask.parameters {
            (name, tail) = Interest::with_parameters(&name, b"p");
            *name.last_mut().unwrap() ^= u8::from(!is_right);
        }
        ask.hints.iter().for_each(|text| tlv::put(&mut hint, NAME, &wire(text)));
        let interest = Interest {
            name: &name,
            can_be_prefix: ask.can_be_prefix,
            must_be_fresh: ask.must_be_fresh,
            forwarding_hint: (!hint.is_empty()).then_some(&hint),
            nonce: ask.nonce,
            lifetime: ask.lifetime.map(Duration::from_millis),
            hop_limit: ask.hop_limit,
            tail: &tail,
        };
        let marks = Marks {
            congestion: ask.mark,
            next_hop: ask.next_hop.map(|face| self.ids[face]),
            ..Marks::default()
        };
        let token = ask.token.as_ref().map(std::slice::from_ref);
        Envelope { token, marks, packet: &interest.encode(), ..Envelope::default() }.encode()
    }

    /// `None` if it is to answer an Interest, and none has come.
    fn reply(&self, face: usize, reply: &Reply) -> Option<Vec<u8>> {
        let asked = Some(&self.last_interests[face]).filter(|packet| !packet.is_empty());
        let asked = asked.map(|packet| packet::split_digest(name_of(packet)).0.to_vec());
        let mut name = reply.name.as_deref().map(wire).or(asked)?;
        if reply.is_longer {
            tlv::put(&mut name, COMPONENT, b"z");
        }
        let marks = Marks { congestion: reply.mark, no_cache: reply.no_cache, ..Marks::default() };
        Some(
            Envelope { marks, packet: &data(&name, reply.content), ..Envelope::default() }.encode(),
        )
    }

    /// Sends an Interest, and gives the packet that answers it. What comes before that is kept.
    fn exchange(&mut self, face: usize, interest: &[u8]) -> Vec<u8> {
        self.subject.write(face, interest);
        loop {
            let element = self.subject.read(face);
            let packet = Envelope::decode(&element).unwrap().packet;
            if name_of(packet).starts_with(name_of(interest)) {
                return packet.to_vec();
            }
            self.got.push((face, element));
        }
    }

    fn unique(&mut self, stem: &str) -> Vec<u8> {
        self.count += 1;
        let (name, nonce) = (wire(&format!("{stem}/{}", self.count)), Some(self.count as u32));
        Interest { name: &name, can_be_prefix: true, nonce, ..Interest::default() }.encode()
    }

    /// An Interest with no route gets a Nack, which comes after all that was sent to the face before.
    fn barrier(&mut self, face: usize) {
        let interest = self.unique("/barrier");
        self.exchange(face, &interest);
    }

    fn content(&mut self, face: usize, interest: &[u8]) -> Vec<u8> {
        match Packet::decode(&self.exchange(face, interest)) {
            Ok(Packet::Data(data)) => data.content.to_vec(),
            other => panic!("{other:?}"),
        }
    }

    fn command(&mut self, face: usize, words: [&str; 2], asked: &ControlParameters) -> Vec<u8> {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as u64;
        (self.last_signed, self.count) = (now.max(self.last_signed + 1), self.count + 1);
        self.content(face, &nfd::command(words, asked, self.last_signed, self.count))
    }

    /// NFD would give an old dataset again for a name that it has seen.
    fn list(&mut self, module: &str) -> Vec<u8> {
        let interest = self.unique(&format!("/localhost/nfd/{module}/list"));
        self.content(CONTROL, &interest)
    }

    fn learn_id(&mut self, face: usize) {
        let answer = self.command(face, ["faces", "update"], &ControlParameters::default());
        self.ids[face] = describe::body(&answer).face.unwrap();
    }

    fn until(&mut self, what: &str, mut condition: impl FnMut(&mut Self) -> bool) {
        let began = Instant::now();
        while !condition(self) {
            assert!(began.elapsed() < PATIENCE, "gave up waiting for {what}");
        }
    }

    fn await_rib(&mut self) {
        self.until("the RIB", |player| {
            describe::entries(&player.list("fib"))
                .iter()
                .any(|(name, _)| name == "/localhost/nfd/rib")
        });
    }

    /// NFD answers a command before its FIB has changed, but makes the changes in order.
    fn await_routes(&mut self) {
        let stem = format!("/sentinel/{}", self.count);
        let asked = ControlParameters { name: stem.parse().ok(), ..Default::default() };
        self.command(SENTINEL, ["rib", "register"], &asked);
        self.until("a route", |player| {
            let interest = player.unique(&stem);
            player.send(CONTROL, &interest);
            player.got.extract_if(.., |(face, _)| *face == CONTROL).count() == 0
        });
        self.command(SENTINEL, ["rib", "unregister"], &asked);
        self.got.retain(|(face, _)| *face < FACES);
    }

    fn reconnect(&mut self, face: usize) {
        let old = self.ids[face];
        self.subject.reconnect(face);
        self.last_interests[face].clear();
        let has_old = |fields: &[u8]| numbers(fields, FACE_ID).any(|id| id == old);
        self.until("the face to close", |player| {
            !Reader::new(&player.list("faces")).flatten().any(|(_, status)| has_old(status))
        });
        self.until("its routes to go", |player| {
            let rib = player.list("rib");
            !describe::entries(&rib)
                .iter()
                .flat_map(|(_, routes)| routes)
                .any(|(_, route)| has_old(route))
        });
        self.await_routes();
        self.learn_id(face);
    }
}
