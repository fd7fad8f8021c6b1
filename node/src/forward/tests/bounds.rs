use super::*;

const ONE: App = (0, 1);

/// How many distinct Interests, with this much in their parameters, are taken before one is refused.
fn admitted(line: &mut Line, producer: App, padding: usize) -> Option<usize> {
    let stem = |number: usize| name(&format!("/p/{number}"));
    (0..20_000).position(|number| {
        let (name, tail) = Interest::with_parameters(stem(number).as_wire(), &vec![0; padding]);
        let got = line.ask(ONE, Interest { name: &name, tail: &tail, ..Interest::default() });
        line.elements(producer);
        got == [Got::Nack(NackReason::Congestion)]
    })
}

#[test]
fn a_router_that_cannot_finish_its_turn_keeps_its_neighbour_by_hellos_alone() {
    let mut line = Line::new(2);
    let adjacency = |line: &mut Line| match line.routers[1].request(Request::Status, line.world.now)
    {
        Response::Status(status) => status.ports[0].adjacency.clone(),
        other => panic!("{other:?}"),
    };
    let before = adjacency(&mut line).unwrap();
    for _ in 0..1000 {
        line.world.now = line.world.now + ms(10);
        line.world.current = 0;
        line.routers[0].keep_alive(&mut line.world);
        line.world.current = 1;
        line.routers[1].step(&mut line.world);
        for (to, port, frame) in line.world.frames.drain(..) {
            line.routers[to].receive(port, &frame, line.world.now);
        }
    }
    line.run();
    assert_eq!(adjacency(&mut line), Some(before));
}

#[test]
fn a_full_pit_answers_congestion_until_its_entries_expire() {
    let (mut line, producer) = Line::with_producer(1);
    assert_eq!(admitted(&mut line, producer, 0), Some(16_384));
    line.wait(4250);
    // Each of these is a little over 8 KiB, against 16 MiB in all.
    assert!(matches!(admitted(&mut line, producer, 8192), Some(2000..2048)));
}

#[test]
fn the_store_holds_1024_packets_and_spares_one_that_is_used() {
    let (mut line, producer) = Line::with_producer(1);
    let object = |number: usize| name(&format!("/p/{number}"));
    (0..1024).for_each(|number| line.cache(producer, &object(number), 0));
    assert_eq!(line.ask(ONE, interest(&object(0))).len(), 1);
    line.cache(producer, &object(1024), 0);
    let missing = (0..=1024).filter(|&number| line.ask(ONE, interest(&object(number))).is_empty());
    assert_eq!(missing.collect::<Vec<_>>(), [1]);
}

#[test]
fn registrations_are_refused_at_their_bound_until_an_application_leaves() {
    let mut line = Line::new(1);
    let refused = (0..20_000).position(|n| line.register(ONE, &format!("/localhost/{n}")) == 503);
    assert_eq!(refused, Some(16_384));
    assert_eq!(line.register(ONE, "/localhost/0"), 200);
    line.routers[0].close_local(ONE.1, line.world.now);
    assert_eq!(line.register((0, 2), "/p"), 200);
}
