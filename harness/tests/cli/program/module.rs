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
    let body = "lives = []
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
}

#[test]
fn a_background_timer_does_not_keep_the_network_from_rest_and_a_cancelled_one_never_rings() {
    let body = "def __init__(self):
    super().__init__()
    self.after(0.001, lambda: 1 / 0).cancel()
    self.tick()
def tick(self):
    self.after(0.1, self.tick, background=True)";
    let rows = rows(&triangle(&path_vector_with(body), "steps: [wait: 1s]"), 0, &[]);
    // Each of three routers has ten timers in that second.
    assert_eq!(rows[1]["event_operations"], 30);
}
