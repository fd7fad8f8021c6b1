//! A map from Mini-NDN or ndnSIM means here what it means there.

use crate::support::Sandbox;

/// The lines of the converted file under `links` and after it, and the notice.
#[track_caller]
fn converted(name: &str, text: &str, flags: &[&str]) -> (Vec<String>, String) {
    let sandbox = Sandbox::new();
    sandbox.write(name, text);
    let run = sandbox.ok(&[&["topo", "convert", name], flags].concat());
    sandbox.write("again.yaml", &run.stdout);
    let body = |text: &str| {
        text.lines().filter(|line| !line.starts_with('#')).collect::<Vec<_>>().join("\n")
    };
    assert_eq!(body(&sandbox.ok(&["topo", "convert", "again.yaml"]).stdout), body(&run.stdout));
    let links = run.stdout.lines().skip_while(|line| *line != "links:").skip(1);
    (links.map(|line| line.trim_start_matches([' ', '-']).to_owned()).collect(), run.stderr)
}

#[test]
fn in_mini_ndn_the_delay_is_the_cost() {
    let text = "[nodes]\nA: _\nb: _\nc: _\n[links]\na:b delay=2.5ms\nb:c bw=10\nA:c delay=80ms max_queue_size=7";
    let (links, notice) = converted("m.conf", text, &["--site-prefixes"]);
    assert_eq!(
        links,
        [
            "{ends: [A, b], cost: 3, delay: 2.5ms}",
            "{ends: [b, c], cost: 10, rate: 10Mbit, queue: 1000 packets}",
            "{ends: [A, c], cost: 80, delay: 80ms, queue: 7 packets}",
            "prefixes:",
            "/ndn/a-site/a: [A]",
            "/ndn/b-site/b: [b]",
            "/ndn/c-site/c: [c]",
        ]
    );
    assert!(notice.contains("--unit-costs"), "{notice}");
    assert_eq!(
        converted("m.conf", text, &["--unit-costs", "--drop-impairments"]).0,
        ["[A, b]", "[b, c]", "[A, c]"]
    );
}

#[test]
fn its_faces_are_the_links_and_its_cache_is_the_router_s() {
    let text = "[nodes]\nx: cache=50\ny: _\nz: _\n[switches]\ns: _\n[links]\nx:s delay=4ms bw=5 loss=50\ny:s delay=1ms bw=9 loss=50\nz:s delay=2ms\n\
                [faces]\nx:y cost=3\nz:y _";
    let (links, notice) = converted("m.conf", text, &[]);
    assert_eq!(
        links,
        [
            "{ends: [x, \"y\"], cost: 3, delay: 5ms, loss: 75%, rate: 5Mbit, queue: 1000 packets}",
            "{ends: [z, \"y\"], cost: 3, delay: 3ms, loss: 50%, rate: 9Mbit, queue: 1000 packets}"
        ]
    );
    assert!(notice.contains("--ignore-faces") && notice.contains("--set cache"), "{notice}");
    assert_eq!(converted("m.conf", text, &["--ignore-faces"]).0.len(), 3);
    let sandbox = Sandbox::new();
    sandbox.write("m.conf", text);
    sandbox.write("x.yaml", "topology: m.conf");
    assert_eq!(
        sandbox.json(&["run", "x.yaml", "--check"])["trials"][0]["options"]["cache@x"],
        "50"
    );
}

#[test]
fn a_delay_without_a_unit_needs_a_flag_unless_it_is_dropped() {
    for (name, text, cost) in [
        ("m.conf", "[nodes]\na: _\nb: _\n[links]\na:b delay=4", "cost: 4"),
        ("t.csv", "from,to,cost,delay\na,b,2,4", "cost: 2"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(name, text);
        assert!(sandbox.error(&["topo", "check", name]).contains("--delay-unit"));
        assert_eq!(
            converted(name, text, &["--delay-unit", "us"]).0,
            [format!("{{ends: [a, b], {cost}, delay: 4us}}")]
        );
        assert_eq!(
            converted(name, text, &["--drop-impairments"]).0,
            [format!("{{ends: [a, b], {cost}}}")]
        );
    }
}

#[test]
fn ndnsim_s_reader_is_followed() {
    let text = "A title\nrouter\na\nb\nc\nd\nlink\n\
                a b 2000000 4 0.02 30 ns3::RateErrorModel,ErrorRate=0.0001\n\
                b a 1Mbps 9 50ms 10\n\
                b c 1Mbps 1\n\
                c d 1Mbps 1 1ms 5 ns3::RateErrorModel,ErrorUnit=ERROR_UNIT_PACKET,ErrorRate=0.25";
    let (links, notice) = converted("t.txt", text, &[]);
    assert_eq!(
        links,
        [
            "{ends: [a, b], cost: 4, delay: 20ms, byte-loss: 1e-4, rate: 2Mbit, queue: 30 packets}",
            "{ends: [b, c], delay: 20ms, rate: 1Mbit, queue: 30 packets}",
            "{ends: [c, d], delay: 1ms, loss: 25%, rate: 1Mbit, queue: 5 packets}",
        ]
    );
    for part in [
        "skipped 1 line before `router`",
        "skipped 1 line for the way back",
        "gave 1 link the delay or the queue",
    ] {
        assert!(notice.contains(part), "{notice}");
    }
}

#[test]
fn a_file_named_for_latencies_has_delays_and_can_keep_both_directions() {
    assert_eq!(
        converted("latency.txt", "a b 1.5\nb c 7", &[]).0,
        ["{ends: [a, b], delay: 1.5ms}", "{ends: [b, c], delay: 7ms}"]
    );
    let both = "a b 1.5\nb a 7";
    assert!(converted("delays.txt", both, &[]).1.contains("--keep-directions"));
    assert_eq!(
        converted("delays.txt", both, &["--keep-directions"]).0,
        ["{ends: [a, b], delay: 1.5ms, reverse: {delay: 7ms}}"]
    );
}

#[test]
fn a_face_without_a_cost_has_its_delays_rounded_down() {
    let text = "[nodes]\na: _\nb: _ cache 5\nc: _\n[switches]\ns: _\n[links]\nb:s delay=2.5ms\na:b delay=10.5ms\nc:s\n\
                [faces]\na:b loss=9\nb:c _";
    let (links, notice) = converted("m.conf", text, &["--drop-impairments"]);
    assert_eq!(links, ["{ends: [a, b], cost: 10}", "{ends: [b, c], cost: 2}"]);
    assert!(notice.contains("all but `cost` under [faces]"), "{notice}");
    assert!(notice.contains("not key=value at 1 node"), "{notice}");
}

#[test]
fn what_an_ndnsim_line_leaves_out_or_gets_wrong_is_not_guessed() {
    const PLAIN: &str = "{ends: [a, b], delay: 1ms, rate: 1Mbit, queue: 100 packets}";
    for (rest, flags, said) in [
        ("1ms", &[][..], ""),
        ("0.001", &[], "--delay-unit"),
        ("1", &["--delay-unit", "ms"], ""),
        (
            "1ms 100000",
            &[],
            "the default queue, since only a drop-tail queue of up to 10000 packets is read",
        ),
        ("1ms 100 ns3::RateErrorModel,ErrorRate=0.1,IsEnabled=false", &[], ""),
        (
            "1ms 100 ns3::RateErrorModel,ErrorRate=0.1,Errorunit=ERROR_UNIT_PACKET",
            &[],
            "would refuse",
        ),
    ] {
        let (links, notice) = converted("t.txt", &format!("link\na b 1Mbps 1 {rest}"), flags);
        assert_eq!(links, [PLAIN], "{rest}");
        assert!(notice.contains(said) && notice.is_empty() == said.is_empty(), "{rest}: {notice}");
    }
}

#[test]
fn a_table_keeps_both_directions_of_the_links_that_have_them() {
    assert_eq!(
        converted("t.csv", "from,to,delay_ms\na,b,10\nb,a,20\nb,c,5", &["--keep-directions"]).0,
        ["{ends: [a, b], delay: 10ms, reverse: {delay: 20ms}}", "{ends: [b, c], delay: 5ms}"]
    );
}

#[test]
fn a_queue_of_1m_is_not_taken_for_a_minute() {
    let sandbox = Sandbox::new();
    sandbox.write("t.yaml", "links: [{ends: [a, b], rate: 1Mbit, queue: 1M}]");
    assert!(sandbox.error(&["topo", "check", "t.yaml"]).contains("not the size of a queue"));
}
