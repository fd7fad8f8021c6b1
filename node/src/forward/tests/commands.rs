use icn_wire::management::ControlParameters;
use icn_wire::tlv::Reader;
use icn_wire::{Reach, nfd};

use super::*;

const MEMBER: App = (1, 1);
const OTHER: App = (0, 2);
const JOIN: [&str; 3] = ["mgmp", "join", "receiver"];

fn group() -> Parameters {
    Parameters::new(name("/icm/rim/g"))
}

#[test]
fn malformed_mgmp_is_explained_and_disturbs_no_group() {
    let mut line = Line::new(2);
    line.command(MEMBER, &group().command(&JOIN, None));
    line.wait(500);
    let before = [line.local(0), line.local(1)];
    let nobody = Parameters { reach: Reach::Anchors(0), ..group() };
    for (command, code, text) in [
        (Parameters::new(name("/icm/rim")).command(&JOIN, None), 400, "is not a group"),
        (group().command(&["mgmp", "join", "owner"], None), 400, "source or receiver"),
        (group().command(&["mgmp", "leave", "receiver", "junk"], None), 400, "ControlParameters"),
        (interest(&name("/localhost/mgmp/join/source")).encode(), 400, "ControlParameters"),
        (group().command(&["mgmp", "send"], None), 400, "ApplicationParameters"),
        (nobody.command(&["mgmp", "send"], Some(b"")), 400, "1 or more"),
        (group().command(&["mgmp", "leave", "receiver"], None), 404, "no such member"),
        (group().command(&["mgmp", "dance"], None), 501, "join/ROLE"),
        (group().command(&["nfd", "faces", "create"], None), 501, "harness link"),
    ] {
        let answer = line.command((1, 2), &command);
        assert!(answer.code == code && answer.text.contains(text), "{answer:?}");
    }
    let leave = group().command(&["mgmp", "leave", "source"], None);
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let mut damaged = leave.clone();
        damaged[random.usize(..leave.len())] = random.u8(..);
        line.write((1, 2), &damaged);
    }
    assert_eq!([line.local(0), line.local(1)], before);
    assert_eq!(line.command(OTHER, &group().command(&["mgmp", "send"], Some(b"x"))).code, 200);
    assert_eq!(line.read(MEMBER).len(), 1);
}

#[test]
fn the_delete_timer_ends_a_membership_unless_it_is_renewed() {
    let mut line = Line::new(2);
    let join = Parameters { expires: Some(ms(100)), ..group() }.command(&JOIN, None);
    for _ in 0..2 {
        line.command(MEMBER, &join);
        line.wait(90);
        assert_eq!(line.local(1).announced, [group().name]);
    }
    line.wait(10);
    assert_eq!(line.local(1).announced, []);
}

#[test]
fn only_a_lasting_membership_outlives_its_connection() {
    for lasting in [false, true] {
        let mut line = Line::new(2);
        line.command(MEMBER, &Parameters { lasting, ..group() }.command(&JOIN, None));
        line.routers[1].close_local(MEMBER.1, line.world.now);
        assert_eq!(line.local(1).announced.len(), usize::from(lasting));
    }
}

#[test]
fn an_interest_passes_to_the_next_anchor_when_its_producer_leaves() {
    let ((mut line, far), near) = (Line::with_producer(4), MEMBER);
    line.register(near, "/p");
    line.wait(500);
    line.ask(OTHER, interest(&name("/p/x")));
    assert_eq!([near, far].map(|app| line.read(app).len()), [1, 0]);
    line.routers[1].close_local(near.1, line.world.now);
    line.wait(100);
    line.ask(OTHER, interest(&name("/p/x")));
    assert_eq!(line.read(far), [Got::Interest(name("/p/x"))]);
}

#[test]
fn a_route_that_a_command_gives_to_a_link_is_used_and_not_advertised() {
    let mut line = Line::new(2);
    let to_the_right = ControlParameters {
        name: Some(name("/localhop/x")),
        face: Some(257),
        ..Default::default()
    };
    assert_eq!(
        line.command(OTHER, &nfd::command(["rib", "register"], &to_the_right, 0, 0)).code,
        200
    );
    line.register(MEMBER, "/localhop/x");
    line.ask(OTHER, interest(&name("/localhop/x/1")));
    assert_eq!(line.read(MEMBER), [Got::Interest(name("/localhop/x/1"))]);
    assert_eq!([line.local(0).announced, line.local(1).announced], [[], []]);
}

#[test]
fn a_long_dataset_comes_in_segments_from_one_moment() {
    let mut line = Line::new(1);
    (0..1000).for_each(|number| {
        assert_eq!(line.register(OTHER, &format!("/localhost/p/{number}")), 200)
    });
    line.write(
        OTHER,
        &Interest { can_be_prefix: true, ..interest(&name("/localhost/nfd/rib/list")) }.encode(),
    );
    let first = line.elements(OTHER).remove(0);
    let Ok(Packet::Data(first)) = Packet::decode(&first) else { panic!() };
    let version = Prefix::from_wire(first.name).unwrap().to_string().replace("/seg=0", "");
    line.register(OTHER, "/localhost/late");
    let mut content = first.content.to_vec();
    for segment in 1..=4 {
        content.extend(
            line.answer_to(OTHER, &interest(&name(&format!("{version}/seg={segment}"))).encode()),
        );
    }
    assert_eq!(Reader::new(&content).map(Result::unwrap).count(), 1000);
    assert_eq!(line.ask(OTHER, interest(&name(&format!("{version}/seg=5")))), []);
}
