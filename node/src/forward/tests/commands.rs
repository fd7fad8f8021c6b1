use icn_wire::Reach;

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
        (group().command(&["nfd", "faces", "create"], None), 501, "rib/register"),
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
fn an_interest_passes_to_a_second_producer_when_the_first_leaves() {
    let ((mut line, first), second) = (Line::with_producer(2), MEMBER);
    line.register(second, "/p");
    line.ask(OTHER, interest(&name("/p/x")));
    assert_eq!([first, second].map(|app| line.read(app).len()), [1, 0]);
    line.routers[1].close_local(first.1, line.world.now);
    line.run();
    assert_eq!(line.read(second), [Got::Interest(name("/p/x"))]);
}
