//! What the Python module offers.

use super::*;

/// Each router sends each neighbour one entry with a field of every type, and checks what it gets.
pub const EVERY_TYPE: &str = "
from __future__ import annotations
from icn_protocol import Entry, Prefix, Protocol, Router, run
class AllTypes(Entry):
    count: int
    weight: float
    flag: bool
    note: str
    blob: bytes
    path: tuple[Router, ...]
    names: list[Prefix]
    zero: int = 7
    nobody: Router | None = None
    distance: int | None = None
    links: list[tuple[Router, int]]
SENT = AllTypes(count=300, weight=0.1, flag=True, note='é\\x1bx', blob=b'\\0\\xff', path=('a', 'bc'),
                names=['/v'], zero=0, links=[('a', 2)])
class Checker(Protocol):
    entries = [AllTypes]
    def on_neighbour_up(self, neighbour):
        self.send(neighbour, SENT)
        self.busy = True
    def on_entry(self, neighbour, entry):
        assert vars(entry) == vars(SENT), entry
        self.busy = False
run(Checker)
";

#[test]
fn every_type_of_field_arrives_as_it_was_sent() {
    assert_eq!(rows(&triangle(EVERY_TYPE, ""), 0, &[])[0]["entries"], 6);
}

#[test]
fn a_wrong_declaration_is_refused_with_its_cause() {
    for (old, new, said) in [
        ("count: int", "count: dict", "AllTypes.count cannot be"),
        ("count: int", "count: int | None", "on the wire that is 0"),
        ("distance: int | None", "distance: float", "is a standard field"),
        ("[AllTypes]", "(AllTypes)", "needs a comma"),
        ("entries =", "promises = ['shortest']\n    entries =", "unknown variant `shortest`"),
        ("entries =", "files = ['../secret']\n    entries =", "must lie in its own folder"),
        ("on_neighbour_up", "on_neighbor_up", "on_neighbor_up would never be called"),
        ("run(Checker)", "", "calls `run()`"),
        ("class Checker", "klass Checker", "SyntaxError"),
    ] {
        let sandbox = triangle(&EVERY_TYPE.replace(old, new), "");
        assert_has(&simulate(&sandbox, &[]).exits(2).stderr, &["x.yaml:2", "p.py", said]);
    }
}

#[test]
fn options_and_coordinates_come_from_the_files() {
    let program = "
from icn_protocol import Duration, Option, Protocol, run
class Told(Protocol):
    needs_coordinates = 'geographic'
    most_paths = Option(3)
    alpha = Option(0.5)
    eager = Option(False)
    mode = Option('a', choices=('b', 'a'))
    wait = Duration(1)
    def __init__(self):
        assert (self.most_paths, self.alpha, self.eager, self.mode, self.wait) == (3, -1.5, True, 'b', 0.25)
        assert self.coordinates == ('abc'.index(self.name), 90)
run(Told)";
    let sandbox =
        triangle(program, "options: {p: {alpha: -1.5, eager: yes, mode: b, wait: 250ms}}");
    let said = "p routes on each router's `coordinates`, and t gives none for `a`";
    assert_has(&simulate(&sandbox, &[]).exits(2).stderr, &[said]);
    let places = "coordinates: {a: {lat: 0, lon: 90}, b: {lat: 1, lon: 90}, c: {lat: 2, lon: 90}}";
    sandbox.write("t.yaml", format!("{TRIANGLE}{places}"));
    let results = simulate(&sandbox, &["--json"]).exits(0).json();
    assert_eq!(
        pick(&results["trials"][0]["options"], &["most-paths", "wait"]),
        json!(["3", "250ms"])
    );
    sandbox.write("x.yaml", "topology: t.yaml\nprotocols: ./p.py\noptions: {p: {alhpa: 1}}");
    assert_has(&simulate(&sandbox, &[]).exits(2).stderr, &["did you mean `alpha`"]);
}

#[test]
fn a_simulation_repeats_exactly_whatever_the_program_leaves_in_its_globals() {
    // It waits for a time that depends on a global, on the order of a set, and on random numbers.
    let body = "uses_random = True
lives = []
def __init__(self):
    super().__init__()
    self.lives.append(self.name)
    assert len(self.lives) == 1
def settle(self):
    if self.changed or self.newcomers:
        self.after(self.random.random() / 10 + hash('text') % 100 / 1000, super().settle)";
    let sandbox =
        triangle(&path_vector_with(body), "repeat: 3\nsteps: [router-kill: b, router-start: last]");
    let (first, second) = (rows(&sandbox, 0, &[]), rows(&sandbox, 0, &[]));
    assert_eq!(first, second);
    assert_ne!(first[0]["convergence_ms"], first[3]["convergence_ms"]);
    assert_eq!(first[3]["copy"], false);
}

#[test]
fn a_background_timer_does_not_keep_the_network_from_rest_and_a_cancelled_one_never_rings() {
    let body = "quiet_time = 0
def __init__(self):
    super().__init__()
    self.after(0.001, lambda: 1 / 0).cancel()
    self.tick()
def tick(self):
    self.after(0.1, self.tick, background=True)";
    let rows = rows(&triangle(&path_vector_with(body), "steps: [wait: 1s]"), 0, &[]);
    // Each of three routers has ten timers in that second.
    assert_eq!(rows[1]["event_operations"], 30);
}

#[test]
fn repetitions_of_a_program_that_declares_no_random_numbers_are_true_copies() {
    let body = "def settle(self):
    if self.changed or self.newcomers:
        self.after(random.random() / 10, super().settle)";
    let sandbox = triangle(&format!("import random\n{}", path_vector_with(body)), "repeat: 2");
    let both = rows(&sandbox, 0, &[]);
    assert_eq!(
        pick(&both[1], &["copy", "convergence_ms"]),
        json!([true, both[0]["convergence_ms"]])
    );
    sandbox.write("p.py", path_vector_with(&body.replace("random.", "self.random.")));
    assert_has(&simulate(&sandbox, &[]).exits(2).stderr, &["has `uses_random = True`"]);
}

#[test]
fn a_periodic_protocol_converges_only_after_its_quiet_time() {
    // News travels one hop each second, and nothing is promised that would show it to be under way.
    let program = "
from icn_protocol import Entry, Prefix, Protocol, run
class Here(Entry):
    prefix: Prefix
    refresh: bool = True
class Periodic(Protocol):
    entries = [Here]
    quiet_time = 1.5
    def __init__(self):
        self.known = set()
        self.after(1, self.tick, background=True)
    def tick(self):
        for prefix in self.known | self.anchored:
            self.send(self.neighbours, Here(prefix=prefix))
        self.after(1, self.tick, background=True)
    def on_entry(self, neighbour, entry):
        if entry.prefix not in self.known:
            self.known.add(entry.prefix)
            self.set_route(entry.prefix, [neighbour])
run(Periodic)";
    let sandbox = triangle(program, "steps: [wait: 5s]");
    sandbox.write("t.yaml", "links: [[a, b], [b, c], [c, d]]\nprefixes: {/v: [d]}");
    let patient = rows(&sandbox, 0, &[]);
    assert_eq!(pick(&patient[0], &["convergence_ms", "unreachable_pairs"]), json!([3000.1, 0]));
    assert_eq!(patient[1]["flags"], json!([]));
    sandbox.write("p.py", program.replace("= 1.5", "= 0"));
    assert_eq!(rows(&sandbox, 0, &[])[1]["flags"], json!(["rested-early"]));
    sandbox.write("p.py", program.replace("= 1.5", "= None"));
    assert_has(&simulate(&sandbox, &[]).exits(2).stderr, &["sets `quiet_time`"]);
}
