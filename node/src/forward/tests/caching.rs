use icn_protocol::options::OptionValue;

use super::*;

const ONE: App = (0, 1);

fn line(length: u8, words: &[(&str, &str)], capacity: u64) -> (Line, App) {
    let mut options = Options::default();
    options.set("cache", OptionValue::Count(capacity));
    words
        .iter()
        .for_each(|&(option, word)| options.set(option, OptionValue::Word(word.to_owned())));
    let (mut line, producer) =
        (Line::with_options(length, options), (usize::from(length) - 1, 100));
    line.register(producer, "/p");
    line.wait(500);
    (line, producer)
}

/// Asks for each letter in turn, and gives those that the producer had to answer.
fn misses(policy: &str, letters: &str) -> String {
    let (mut line, producer) = line(1, &[("cache-policy", policy)], 3);
    let is_missed = |letter: &char| {
        let object = name(&format!("/p/{letter}"));
        let is_missed = line.ask(ONE, interest(&object)).is_empty();
        line.write(producer, &data(&object, 0));
        line.read(ONE);
        is_missed
    };
    letters.chars().filter(is_missed).collect()
}

#[test]
fn each_policy_gives_up_its_own_packet() {
    // When d comes, a is the oldest, b is the longest unused, and c the least used.
    assert_eq!(misses("fifo", "abcbbaacdbca"), "abcda");
    assert_eq!(misses("lru", "abcbbaacdacb"), "abcdb");
    assert_eq!(misses("lfu", "abcbbaacdabc"), "abcdc");
}

#[test]
fn one_hop_down_moves_a_copy_one_router_nearer_with_each_request() {
    let ((mut line, producer), object) =
        (line(4, &[("cache-placement", "one-hop-down")], 10), name("/p/x"));
    line.cache(producer, &object, 0);
    let mut origin = || {
        line.write(
            ONE,
            &Envelope {
                wants_trace: true,
                packet: &interest(&object).encode(),
                ..Envelope::default()
            }
            .encode(),
        );
        let Header::Trace(trace) = Envelope::decode(&line.elements(ONE)[0]).unwrap().header else {
            panic!()
        };
        trace.origin.to_string()
    };
    assert_eq!([origin(), origin(), origin(), origin()], ["2", "1", "0", "0"]);
}

#[test]
fn a_placement_by_probability_keeps_that_share() {
    let (mut line, producer) = line(1, &[("cache-placement", "probability")], 2000);
    let objects: Vec<Prefix> = (0..2000).map(|number| name(&format!("/p/{number}"))).collect();
    objects.iter().for_each(|object| line.cache(producer, object, 0));
    let kept = objects.iter().filter(|object| !line.ask(ONE, interest(object)).is_empty()).count();
    // The default is 0.1, and three standard deviations are 40.
    assert!((160..=240).contains(&kept), "{kept}");
}
