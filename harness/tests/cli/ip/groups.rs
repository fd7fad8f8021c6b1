//! Multicast, between ordinary UDP sockets.

use super::*;

fn await_anchors(bench: &Bench, group: &str, count: usize) {
    wait_for("the members' reports", || {
        let tables = bench.json(&format!("routes --prefix {group}"))["routers"].take();
        tables.as_object().unwrap().values().filter(|table| table[group]["distance"] == 0).count()
            == count
    });
    bench.verify();
}

/// What a member has printed before `end`, which is sent last and on the same paths.
fn received(member: &mut Background) -> Vec<String> {
    std::iter::repeat_with(|| member.line()).take_while(|line| line != "end").collect()
}

on_both_runtimes! {
    fn each_member_gets_each_packet_once_before_and_after_the_root_dies(runtime: &str) {
        for (protocol, group) in [("dcr", "239.1.2.3"), ("dnrp", "ff0e::7")] {
            let bench = up_in(Sandbox::new(), KITE, runtime, &format!("--protocol {protocol}"));
            let mut members = ["b", "d", "e"].map(|router| start(&bench, router, &format!("join {group}")));
            await_anchors(&bench, group, 3);
            for source in ["a", "e"] {
                host(&bench, source, &format!("send {group} 9:one 9:two 9:two 9:end"));
                members.iter_mut().for_each(|member| assert_eq!(received(member), ["one", "two", "two"]));
            }
            bench.ok("router kill b");
            bench.verify();
            for text in ["three", "four"] {
                host(&bench, "a", &format!("send {group} 9:{text} 9:end"));
                members[1..].iter_mut().for_each(|member| assert_eq!(received(member), [text]));
            }
            // The new router asks its host, which has been a member all along.
            bench.ok("router start b");
            await_anchors(&bench, group, 3);
            members[2].finish();
            await_anchors(&bench, group, 2);
        }
    }
}

#[test]
fn a_hop_limit_of_n_reaches_n_less_one_links() {
    if !has_tools(&[]) {
        return;
    }
    let bench = up("plane: ip\nlinks: [[a, b], [b, c]]\nprefixes: {}", "");
    for group in ["239.1.2.3", "ff0e::7"] {
        let mut members =
            ["a", "b", "c"].map(|router| start(&bench, router, &format!("join {group}")));
        await_anchors(&bench, group, 3);
        host(&bench, "a", &format!("send {group} 1:one 2:two 3:three 9:end"));
        let got = members.each_mut().map(|member| received(member).join(" "));
        assert_eq!(got, ["one two three", "two three", "three"]);
    }
}

#[test]
fn a_malformed_report_is_counted_and_joins_nothing() {
    if !has_tools(&[]) {
        return;
    }
    let bench = up(KITE, "");
    // A wrong checksum, a record that is missing, a message that is cut short, and then a good one.
    host(&bench, "a", "report 16000000ef010203 2200ddfe00000001 1600 1600f8f1ef01020c");
    await_anchors(&bench, "239.1.2.12", 1);
    assert_eq!(bench.verify()["counters"]["malformed"], 3);
    assert_eq!(bench.distance("a", "239.1.2.3"), None);
}

#[test]
fn a_named_group_has_an_address_and_a_member_outlasts_the_prefix() {
    if !has_tools(&[]) {
        return;
    }
    let bench = up(&format!("{KITE}  /icm/rim/news: [b, e]"), "");
    assert_eq!(bench.json("routes a")["routers"]["a"]["/icm/rim/news"]["address"], "239.198.0.1");
    let mut member = start(&bench, "e", "join 239.198.0.1");
    bench.ok("prefix del b /icm/rim/news");
    bench.ok("prefix del e /icm/rim/news");
    await_anchors(&bench, "/icm/rim/news", 1);
    host(&bench, "a", "send 239.198.0.1 9:one 9:end");
    assert_eq!(received(&mut member), ["one"]);
}

#[test]
fn a_host_of_the_older_versions_joins_and_leaves() {
    if !has_tools(&[]) {
        return;
    }
    let bench = up(KITE, "");
    let force = "cd /proc/sys/net; echo 2 > ipv4/conf/host/force_igmp_version && echo 1 > ipv6/conf/host/force_mld_version";
    bench.0.ok(&["exec", "e", "--", "sh", "-c", force]);
    for group in ["239.1.2.3", "ff0e::7"] {
        let mut member = start(&bench, "e", &format!("join {group}"));
        await_anchors(&bench, group, 1);
        host(&bench, "a", &format!("send {group} 9:one 9:end"));
        assert_eq!(received(&mut member), ["one"]);
        member.finish();
        await_anchors(&bench, group, 0);
    }
}
