//! Runs a protocol as a program, which the testbed talks to on its standard input and output.

use std::io::{self, Write};
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::time::Duration;

use serde::Serialize;

use crate::host::channel::{
    Answer, Passes, RECORD_SEPARATOR, RouteChange, Send, Start, Turn, TurnInput,
};
use crate::host::{Declaration, Operations, OptionType, RouterSide, Surroundings, Vocabulary};
use crate::options::{DEAD, HELLO};
use crate::{
    Cause, Context, Delivery, Descriptor, Entry, Input, Map, Neighbour, Options, Port, Prefix,
    Protocol, Route, Set, Time,
};

/// The whole `main` of a protocol's program. The protocol may print as it likes.
pub fn serve(descriptor: &Descriptor) -> ExitCode {
    match converse(descriptor) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn converse(descriptor: &Descriptor) -> io::Result<()> {
    let declaration = Declaration::of(descriptor);
    print_record(&declaration)?;
    let mut instance = None;
    for line in io::stdin().lines() {
        let mut turn: Turn = serde_json::from_str(&line?)?;
        if let Some(start) = turn.start.take() {
            instance = Some(Instance::new(descriptor, declaration.vocabulary(), start));
        }
        let instance =
            instance.as_mut().ok_or(io::Error::other("the first turn has no `start`"))?;
        let answer = match catch_unwind(AssertUnwindSafe(|| instance.take_turn(turn))) {
            Ok(answer) => answer,
            Err(_) => {
                let error = Some("it panicked".to_owned());
                Answer { error, input: instance.handling, ..Answer::default() }
            }
        };
        print_record(&answer)?;
    }
    Ok(())
}

fn print_record(value: &impl Serialize) -> io::Result<()> {
    let mut record = vec![RECORD_SEPARATOR];
    serde_json::to_writer(&mut record, value)?;
    record.push(b'\n');
    let mut output = io::stdout().lock();
    output.write_all(&record)?;
    output.flush()
}

/// One router's protocol, and what it knows of that router.
struct Instance<'a> {
    protocol: Box<dyn Protocol>,
    surroundings: Surroundings,
    operations: Operations,
    router: Mirror<'a>,
    /// The place of the input in hand.
    handling: Option<usize>,
}

/// Stands in for the router, and gathers the answer.
struct Mirror<'a> {
    vocabulary: Vocabulary<'a>,
    routes: Map<Prefix, Route>,
    roots: Map<Prefix, Route>,
    deliveries: Vec<Delivery>,
    random: Option<fastrand::Rng>,
    answer: Answer,
}

impl<'a> Instance<'a> {
    fn new(descriptor: &Descriptor, vocabulary: Vocabulary<'a>, start: Start) -> Instance<'a> {
        let mut options = Options::default();
        for spec in descriptor.options.iter().chain([&HELLO, &DEAD]) {
            let option_type = OptionType::of(&options.get(spec));
            if let Some(value) = start.options.get(spec.name).and_then(|v| option_type.read(v)) {
                options.set(spec.name, value);
            }
        }
        let ports = usize::from(start.ports);
        Instance {
            protocol: (descriptor.build)(&options),
            surroundings: Surroundings {
                name: start.name,
                neighbours: vec![None; ports],
                anchored: Set::default(),
                coordinates: start.coordinates,
            },
            operations: Operations::default(),
            router: Mirror {
                vocabulary,
                routes: Map::default(),
                roots: Map::default(),
                deliveries: vec![Delivery::default(); ports],
                random: descriptor.uses_random.then(|| fastrand::Rng::with_seed(start.seed)),
                answer: Answer::default(),
            },
            handling: None,
        }
    }

    fn take_turn(&mut self, turn: Turn) -> Answer {
        for (port, sent, acknowledged) in turn.delivery {
            self.router.deliveries[usize::from(port)] = Delivery { sent, acknowledged };
        }
        let was_rung = turn.inputs.iter().any(|input| matches!(input, TurnInput::Timer));
        let mut events = 0;
        for (place, input) in turn.inputs.into_iter().enumerate() {
            self.handling = Some(place);
            if let Some(input) = self.take_in(input) {
                self.act(turn.now, |protocol, cx| protocol.handle(input, cx));
            }
        }
        self.handling = None;
        if turn.settle {
            if self.protocol.deadline() <= turn.now {
                events = u32::from(!was_rung);
                self.act(turn.now, |protocol, cx| protocol.handle(Input::Timer, cx));
            }
            self.act(turn.now, |protocol, cx| protocol.settle(cx));
        }
        let Operations { paths, prefixes, database, .. } = mem::take(&mut self.operations);
        let [paths, prefixes, database] = [paths, prefixes, database]
            .map(|passes| u32::try_from(passes).expect("one turn has under 2^32 operations"));
        Answer {
            turn: Some(turn.turn),
            timer: Some(self.protocol.deadline()).filter(|&time| time != Time::NEVER),
            busy: self.protocol.is_busy(),
            refreshing: self.protocol.is_refreshing(),
            operations: Passes { events, paths, prefixes, database },
            stored: if turn.report { self.protocol.stored() } else { None },
            ..mem::take(&mut self.router.answer)
        }
    }

    fn act(&mut self, now: Time, action: impl FnOnce(&mut dyn Protocol, &mut Context<'_>)) {
        let mut cx = Context::new(&self.surroundings, now, &mut self.operations, &mut self.router);
        action(self.protocol.as_mut(), &mut cx);
    }

    /// Makes the surroundings show the input.
    fn take_in(&mut self, input: TurnInput) -> Option<Input> {
        let Surroundings { neighbours, anchored: prefixes, .. } = &mut self.surroundings;
        Some(match input {
            TurnInput::Up { port, name, cost } => {
                neighbours[usize::from(port)] = Some(Neighbour { name, cost });
                Input::NeighbourUp(port)
            }
            TurnInput::Down { port } => {
                neighbours[usize::from(port)] = None;
                Input::NeighbourDown(port)
            }
            TurnInput::Cost { port, cost } => {
                neighbours[usize::from(port)].as_mut()?.cost = cost;
                Input::CostChanged
            }
            TurnInput::Entry { port, entry } => {
                Input::Entry(port, self.router.vocabulary.entry(&entry).ok()?)
            }
            TurnInput::Prefix { prefix, anchored } => {
                match anchored {
                    true => prefixes.insert(prefix.clone()),
                    false => prefixes.swap_remove(&prefix),
                };
                Input::Local(prefix)
            }
            // The inputs before it may have moved the deadline, so that is looked at again.
            TurnInput::Timer => return None,
        })
    }
}

impl Mirror<'_> {
    fn queue(&mut self, port: Port, entry: &Entry, after_leaves: bool) {
        let named = self.vocabulary.name(entry);
        let entry = named.expect("the descriptor lists the entry's kind, and its reals are finite");
        self.deliveries[usize::from(port)].sent += 1;
        self.answer.send.push(Send { ports: vec![port], entry, after_leaves });
    }
}

/// Gives `true` if the table changed.
fn update(table: &mut Map<Prefix, Route>, prefix: &Prefix, route: &Option<Route>) -> bool {
    let old = match route {
        Some(route) => table.insert(prefix.clone(), route.clone()),
        None => table.swap_remove(prefix),
    };
    old != *route
}

impl RouterSide for Mirror<'_> {
    fn route(&self, prefix: &Prefix) -> Option<&Route> {
        self.routes.get(prefix)
    }

    fn root(&self, prefix: &Prefix) -> Option<&Route> {
        self.roots.get(prefix)
    }

    fn delivery(&self, port: Port) -> Delivery {
        self.deliveries[usize::from(port)]
    }

    fn send(&mut self, port: Port, entry: &Entry) {
        self.queue(port, entry, false);
    }

    fn send_after_leaves(&mut self, port: Port, entry: Entry) {
        self.queue(port, &entry, true);
    }

    fn set_route_for(&mut self, cause: Cause, prefix: &Prefix, route: Option<Route>) {
        if update(&mut self.routes, prefix, &route) {
            self.answer.routes.push(RouteChange::new(prefix, route.as_ref(), cause.is_refresh()));
        }
    }

    fn set_root(&mut self, prefix: &Prefix, route: Option<Route>) {
        if update(&mut self.roots, prefix, &route) {
            self.answer.roots.push(RouteChange::new(prefix, route.as_ref(), false));
        }
    }

    fn reject(&mut self) {
        self.answer.rejected += 1;
    }

    fn jitter(&mut self, most: Duration) -> Duration {
        let random = self.random.as_mut().expect("the descriptor has `uses_random: true`");
        most.mul_f64(random.f64())
    }
}
