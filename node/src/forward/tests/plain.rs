//! A link to a foreign forwarder. The frames in hex are ones that NFD 24.07 sent to this router.

use icn_wire::tlv::Reader;

use super::*;

const OURS: [u8; 6] = [2, 0, 0, 1, 0, 1];
const THEIRS: [u8; 6] = [2, 0, 0, 2, 0, 0];
/// For /ours/ping/9daad66c55f52f9d, with no LpPacket round it, and padded.
const BARE_INTEREST: &str = "052a071e08046f757273080470696e670810396461616436366335356635326639640a04\
                             08fc6b520c0207d00000";
const NACK: &str = "643dfd032005fd0321019650320530072108076e6f7768657265080470696e670810633864333337\
                    626339363837386366380a0460f8bedc0c0207d02201fd";

/// One router, with the anchor `/ours` and static routes through port 1.
fn edge() -> Line {
    let port = |foreign_peer| PortConfig {
        ifindex: 0,
        mac: OURS,
        cost: Cost::ONE,
        impairment: Default::default(),
        outward_rate: None,
        silenced: false,
        crosses_hosts: false,
        foreign_peer,
    };
    let config = RouterConfig {
        coordinates: Vec::new(),
        name: "b".parse().unwrap(),
        protocol: "dnrp".parse().unwrap(),
        options: Default::default(),
        seed: 1,
        ports: vec![port(None), port(Some(THEIRS))],
        prefixes: vec![name("/ours")],
        subscriptions: Vec::new(),
        static_routes: vec![(name("/theirs"), 1), (name("/nowhere"), 1)],
    };
    let mut router = Router::new(config, None, 1000, Time::ZERO).unwrap();
    router.set_carrier(1, true, Time::ZERO);
    let mut line = Line { routers: vec![router], world: World::default() };
    // A hello would be given to a router that is not there.
    line.wait(5000);
    line
}

fn hex(text: &str) -> Vec<u8> {
    (0..text.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap())
        .collect()
}

impl Line {
    /// What the router then sends on the link, less each Ethernet header.
    fn sent(&mut self) -> Vec<Vec<u8>> {
        self.routers[0].step(&mut self.world);
        let header = [&THEIRS[..], &OURS, &[0x86, 0x24]].concat();
        let frames = self.world.frames.drain(..);
        frames.map(|(_, _, frame)| frame.strip_prefix(&header[..]).unwrap().to_vec()).collect()
    }

    fn hear(&mut self, body: &[u8]) -> Vec<Vec<u8>> {
        let frame = [&OURS[..], &THEIRS, &[0x86, 0x24], body].concat();
        self.routers[0].receive(1, &frame, self.world.now);
        self.sent()
    }

    fn ask_across(&mut self, interest: Interest<'_>) -> Vec<Vec<u8>> {
        self.routers[0].receive_local(7, &interest.encode(), self.world.now);
        self.sent()
    }
}

/// The types of an LpPacket's fields.
fn fields(body: &[u8]) -> Vec<u64> {
    let value = icn_wire::tlv::Reader::new(body).expect(100).unwrap();
    icn_wire::tlv::Reader::new(value).map(|field| field.unwrap().0).collect()
}

#[test]
fn a_bare_interest_is_answered_with_no_field_of_our_own() {
    let [answer] = &edge().hear(&hex(BARE_INTEREST))[..] else { panic!() };
    assert_eq!(fields(answer), [80]);
    assert!(
        answer.ends_with(
            &crate::anchor_answer(
                &"b".parse().unwrap(),
                name("/ours/ping/9daad66c55f52f9d").as_wire()
            )
            .unwrap()
        )
    );
}

#[test]
fn nacks_cross_in_both_directions() {
    let mut line = edge();
    let asked = name("/nowhere/ping/c8d337bc96878cf8");
    assert_eq!(line.ask_across(Interest { nonce: Some(0x60f8_bedc), ..interest(&asked) }).len(), 1);
    line.hear(&hex(NACK));
    assert_eq!(line.read((0, 7)), [Got::Nack(NackReason::NoRoute)]);

    // It is not sent back to where it came from.
    let [nack] = &line.hear(&interest(&name("/theirs/x")).encode())[..] else { panic!() };
    assert_eq!(fields(nack), [800, 80]);
}

#[test]
fn fragments_are_joined_although_their_numbers_wrap_as_nfds_first_do() {
    let (mut line, asked) = (edge(), name("/theirs/big"));
    line.ask_across(interest(&asked));
    let packet = Data { name: asked.as_wire(), content: &[7; 4000], ..Data::default() }.encode();
    for (index, payload) in (0..).zip(packet.chunks(1450)) {
        let sequence = u64::MAX.wrapping_add(index);
        let fragment = Some(icn_wire::DataFragment { sequence, index, count: 3 });
        let mut frame = Vec::new();
        DataFrame { fragment, payload, ..DataFrame::default() }.encode(&mut frame);
        line.hear(&frame[14..]);
    }
    assert_eq!(line.elements((0, 7)), [packet]);
}

#[test]
fn a_static_route_is_announced_to_the_other_routers() {
    let local = edge().local(0);
    assert_eq!(local.static_routes, [(name("/theirs"), 1), (name("/nowhere"), 1)]);
    assert_eq!(local.announced, [name("/theirs"), name("/nowhere")]);
}

/// ndn-cxx 0.9 refuses an answer with any other fields, and its applications then never end.
#[test]
fn the_answers_to_registration_have_exactly_nfds_fields() {
    let (name_field, face, origin, cost, flags) = (7, 105, 111, 106, 108);
    let mut line = Line::new(1);
    for (verb, wanted) in [
        ("register", &[name_field, face, origin, cost, flags][..]),
        ("unregister", &[name_field, face, origin]),
    ] {
        let command = Parameters::new(name("/p")).command(&["nfd", "rib", verb], None);
        let content = line.answer_to((0, 1), &command);
        let response = Reader::new(&content).expect(101).unwrap();
        let (_, body) = Reader::new(response).flatten().last().unwrap();
        assert_eq!(Vec::from_iter(Reader::new(body).flatten().map(|(kind, _)| kind)), wanted);
    }
}
