use icn_wire::app::Marks;
use icn_wire::packet::{COMPONENT, full_name};
use icn_wire::tlv;

use super::*;

const ONE: App = (0, 1);
const TWO: App = (0, 2);

#[test]
fn stale_data_serves_only_those_who_do_not_insist_on_freshness() {
    let ((mut line, producer), object) = (Line::with_producer(1), name("/p/x"));
    let fresh = Interest { must_be_fresh: true, ..interest(&object) };
    line.cache(producer, &object, 100);
    line.wait(90);
    assert_eq!(line.ask(ONE, fresh), [Got::Data(object.clone())]);
    line.wait(10);
    assert_eq!(line.ask(ONE, interest(&object)), [Got::Data(object.clone())]);
    assert_eq!(line.ask(ONE, fresh), []);
    assert_eq!(line.read(producer), [Got::Interest(object)]);
}

#[test]
fn longer_names_satisfy_only_an_interest_that_can_be_a_prefix() {
    let ((mut line, producer), stem, object) =
        (Line::with_producer(2), name("/p/x"), name("/p/x/1"));
    let open = Interest { can_be_prefix: true, ..interest(&stem) };
    line.ask(ONE, open);
    line.ask(TWO, interest(&stem));
    line.write(producer, &data(&object, 0));
    assert_eq!((line.read(ONE), line.read(TWO)), (vec![Got::Data(object.clone())], vec![]));
    assert_eq!(line.ask(ONE, open), [Got::Data(object)]);
    assert_eq!(line.ask(ONE, interest(&stem)), []);
}

#[test]
fn an_implicit_digest_matches_one_packet_in_the_pit_and_in_the_store() {
    let ((mut line, producer), object) = (Line::with_producer(2), name("/p/x"));
    let [right, wrong] =
        [0, 1].map(|freshness| full_name(object.as_wire(), &data(&object, freshness)));
    let [right, wrong] = [&right, &wrong].map(|name| Interest { name, ..Interest::default() });
    line.ask(ONE, right);
    line.ask(TWO, wrong);
    line.write(producer, &data(&object, 0));
    assert_eq!((line.read(ONE), line.read(TWO)), (vec![Got::Data(object.clone())], vec![]));
    assert_eq!((line.ask(ONE, right), line.ask(ONE, wrong)), (vec![Got::Data(object)], vec![]));
}

#[test]
fn an_anchor_never_answers_with_a_packet_that_is_too_long_or_has_another_digest() {
    let (mut line, object) = (Line::new(1), name("/p/x"));
    line.routers[0].request(Request::AddPrefix(name("/p")), line.world.now);
    assert_eq!(line.ask(ONE, interest(&object)), [Got::Data(object.clone())]);
    let mut long = object.as_wire().to_vec();
    tlv::put(&mut long, COMPONENT, &[b'x'; 8760]);
    for name in [long, full_name(object.as_wire(), b"another packet")] {
        let got = line.ask(ONE, Interest { name: &name, ..Interest::default() });
        assert_eq!(got, [Got::Nack(NackReason::NoRoute)]);
    }
}

#[test]
fn a_hop_limit_is_the_number_of_routers_that_may_be_entered() {
    let ((mut line, producer), object) = (Line::with_producer(3), name("/p/x"));
    let limited = |limit| Interest { hop_limit: Some(limit), ..interest(&object) };
    for limit in [0, 1, 2] {
        assert_eq!((line.ask(ONE, limited(limit)), line.read(producer)), (vec![], vec![]));
        line.wait(5000);
    }
    line.ask(ONE, limited(3));
    assert_eq!(line.read(producer), [Got::Interest(object)]);
}

#[test]
fn an_interest_of_the_greatest_length_arrives_as_it_was_sent() {
    let (mut line, producer) = Line::with_producer(3);
    for nonce in [Some(1), None] {
        let sized = |padding: usize| {
            let (name, tail) = Interest::with_parameters(name("/p/x").as_wire(), &vec![0; padding]);
            Interest { name: &name, tail: &tail, nonce, ..Interest::default() }.encode()
        };
        let packet = sized(8000 + 8800 - sized(8000).len());
        line.write(ONE, &packet);
        assert_eq!((packet.len(), line.elements(producer)), (8800, vec![packet]));
    }
}

#[test]
fn a_hint_leads_to_the_anchor_of_its_name_and_is_removed_there() {
    let (mut line, producer) = (Line::new(3), (2, 1));
    line.routers[2].request(Request::AddPrefix(name("/site")), line.world.now);
    line.register(producer, "/files");
    line.register((1, 1), "/files");
    line.wait(500);
    let (mut hint, object) = (Vec::new(), name("/files/x"));
    ["/nowhere", "/site"].iter().for_each(|text| tlv::put(&mut hint, 7, name(text).as_wire()));
    let plain = Interest { nonce: Some(1), ..interest(&object) };
    line.ask(ONE, Interest { forwarding_hint: Some(&hint), ..plain });
    assert_eq!((line.elements((1, 1)), line.elements(producer)), (vec![], vec![plain.encode()]));
}

#[test]
fn a_congestion_mark_crosses_links_with_a_packet_of_several_fragments() {
    let ((mut line, producer), object) = (Line::with_producer(3), name("/p/x"));
    line.ask(ONE, interest(&object));
    let packet = &Data { name: object.as_wire(), content: &[0; 5000], ..Data::default() }.encode();
    let marked = Envelope {
        marks: Marks { congestion: Some(u64::MAX), ..Marks::default() },
        packet,
        ..Envelope::default()
    };
    line.write(producer, &marked.encode());
    assert_eq!(line.elements(ONE), [marked.encode()]);
}

#[test]
fn a_nonce_from_a_second_face_is_a_duplicate_and_a_new_nonce_is_aggregated() {
    let ((mut line, producer), object) = (Line::with_producer(2), name("/p/x"));
    let with = |nonce| Interest { nonce: Some(nonce), ..interest(&object) };
    line.ask(ONE, with(7));
    assert_eq!(line.ask(TWO, with(7)), [Got::Nack(NackReason::Duplicate)]);
    assert_eq!(line.ask(TWO, with(8)), []);
    assert_eq!(line.read(producer).len(), 1);
    line.write(producer, &data(&object, 0));
    assert_eq!([ONE, TWO].map(|app| line.read(app).len()), [1, 1]);
}

#[test]
fn a_producer_s_nack_reaches_the_consumer_with_its_reason() {
    let (mut line, producer) = Line::with_producer(3);
    for reason in [NackReason::Congestion, NackReason::Duplicate, NackReason::NoRoute] {
        line.ask(ONE, interest(&name("/p/x")));
        let (packet, header) = (&line.elements(producer).remove(0), Header::Nack(reason));
        line.write(producer, &Envelope { header, packet, ..Envelope::default() }.encode());
        assert_eq!(line.read(ONE), [Got::Nack(reason)]);
    }
}

#[test]
fn late_or_unasked_data_is_not_delivered_and_unasked_data_is_not_kept() {
    let ((mut line, producer), object) = (Line::with_producer(1), name("/p/x"));
    line.write(producer, &data(&object, 0));
    assert_eq!(line.ask(ONE, Interest { lifetime: Some(ms(50)), ..interest(&object) }), []);
    line.wait(50);
    line.write(producer, &data(&object, 0));
    assert_eq!(line.read(ONE), []);
}

#[test]
fn localhost_stays_on_its_router_even_with_a_default_route() {
    let (mut line, object, (near, far)) = (Line::new(2), name("/localhost/x"), (TWO, (1, 1)));
    assert_eq!([line.register(far, "/"), line.register(far, "/localhost/x")], [200; 2]);
    line.wait(500);
    assert_eq!(line.ask(ONE, interest(&object)), [Got::Nack(NackReason::NoRoute)]);
    line.register(near, "/localhost/x");
    line.ask(ONE, interest(&object));
    line.ask(ONE, interest(&name("/other")));
    assert_eq!(line.read(near), [Got::Interest(object)]);
    assert_eq!(line.read(far), [Got::Interest(name("/other"))]);
    assert_eq!(line.local(0).announced, []);
}

#[test]
fn a_pit_token_comes_back_on_data_and_on_a_nack() {
    let (mut line, producer) = Line::with_producer(2);
    for (token, text) in [(b"n", "/none"), (b"d", "/p/x")] {
        let packet = &interest(&name(text)).encode();
        line.write(ONE, &Envelope { token: Some(token), packet, ..Envelope::default() }.encode());
    }
    line.write(producer, &data(&name("/p/x"), 0));
    let elements = line.elements(ONE);
    let envelopes = elements.iter().map(|element| Envelope::decode(element).unwrap());
    let got: Vec<_> =
        envelopes.map(|envelope| (envelope.token.unwrap(), envelope.header)).collect();
    assert_eq!(got, [(&b"n"[..], Header::Nack(NackReason::NoRoute)), (b"d", Header::None)]);
}

#[test]
fn a_frame_of_an_earlier_adjacency_is_refused() {
    let (mut line, producer) = Line::with_producer(2);
    line.ask(ONE, Interest { lifetime: Some(ms(10)), ..interest(&name("/p/x")) });
    let (to, port, frame) = line.world.data_frames.remove(0);
    let deliveries = |line: &mut Line| {
        // Its nonce is remembered for 6 s.
        line.wait(6100);
        line.read(producer);
        line.routers[to].receive(port, &frame, line.world.now);
        line.run();
        line.read(producer).len()
    };
    assert_eq!(deliveries(&mut line), 1);
    for carrier in [false, true] {
        line.routers[0].set_carrier(1, carrier, line.world.now);
        line.routers[1].set_carrier(0, carrier, line.world.now);
        line.wait(2000);
        assert_eq!(deliveries(&mut line), 0);
    }
    line.cache(producer, &name("/p/y"), 0);
}
