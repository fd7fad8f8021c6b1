//! Routes that are polled, and routes that are printed. A shell script is the router.

use super::*;
use crate::support::wait_for;

/// Its table is the file `table`. It prints whatever is added to the file `news`.
const SCRIPTED: &str = r"
plane: ip
programs: [sh, cat, tail]
capabilities: [NET_ADMIN]
promises: [shortest-path]
prepare: [run: [sh, -c, 'touch table news']]
start: [daemon: [tail, -F, -s, '0.01', -n, '+1', news]]
add-prefix: []
remove-prefix: []
set-cost: []
notice: 0s
settle: 0s
routes:
  command: [cat, table]
  pattern: '(?<prefix>\S+) (?<hop>\S+) (?<cost>\d+)'
";

fn up_scripted(more: &str) -> Bench {
    let bench = Bench::new("links: [[a, b], [b, c]]\nprefixes: {/c: [c]}");
    bench.0.write("scripted.yaml", format!("{SCRIPTED}{more}\n"));
    bench.run("up net.yaml --runtime native -p scripted.yaml --timeout 0 --keep").exits(1);
    bench
}

fn file_of(bench: &Bench, router: usize, name: &str) -> PathBuf {
    let lab = std::fs::read_dir(bench.0.state_dir()).unwrap().flatten().next().unwrap().path();
    lab.join(format!("r{router}/own/{name}"))
}

fn set_table(bench: &Bench, router: usize, hop_and_cost: &str) {
    let draft = file_of(bench, router, "draft");
    std::fs::write(&draft, format!("198.18.0.0/30 {hop_and_cost}\n")).unwrap();
    std::fs::rename(draft, file_of(bench, router, "table")).unwrap();
}

/// `age` is in seconds.
fn print(bench: &Bench, router: usize, line: &str, age: f64) {
    use std::io::Write;
    let time = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64() - age;
    let file = std::fs::File::options().append(true).open(file_of(bench, router, "news"));
    file.unwrap().write_all(format!("{time:.6} {line}\n").as_bytes()).unwrap();
}

#[test]
fn a_polled_router_has_its_loop_found_and_its_resolution_stated() {
    if !has_runtime("native") {
        return;
    }
    let bench = up_scripted("  every: 50ms");
    set_table(&bench, 0, "eth0 2");
    set_table(&bench, 1, "eth0 3");
    let verdict = || bench.run("verify --timeout 0 --json").json();
    wait_for("the loop to outlast any poll", || {
        let verdict = verdict();
        let (length, resolution) =
            (&verdict["first_hop_loops"][0]["duration_ms"], &verdict["resolution_ms"]);
        length
            .as_f64()
            .zip(resolution.as_f64())
            .is_some_and(|(length, late)| length > 2000.0 + late)
    });
    assert_eq!(verdict()["problems"][0]["fault"], "loop");
    set_table(&bench, 1, "eth1 1");
    let verdict = bench.verify();
    assert_eq!(verdict["first_hop_loops"][0]["routers"], json!(["a", "b"]));
    assert!(verdict["resolution_ms"].as_f64().unwrap() > 0.0);
    assert!(verdict["convergence_ms"].as_f64().unwrap() > 2000.0);

    set_table(&bench, 0, "eth0 9");
    let wrong = bench.run("verify --timeout 0").exits(1).stdout;
    assert!(wrong.contains("distance 9, but the shortest is 2"), "{wrong}");
}

#[test]
fn a_printed_change_has_its_own_time_and_one_that_was_not_printed_is_an_error() {
    if !has_runtime("native") {
        return;
    }
    let bench = up_scripted(
        r"  added: '(?<time>\S+) add (?<prefix>\S+) (?<hop>\S+) (?<cost>\d+)'
  removed: '(?<time>\S+) del (?<prefix>\S+) (?<hop>\S+)'",
    );
    // They are printed as being older than the cold start, which no clock of ours could make them.
    for (router, hop) in [(0, "eth0 2"), (1, "eth1 1")] {
        print(&bench, router, &format!("add 198.18.0.0/30 {hop}"), 3600.0);
        wait_for("the line to be read", || !bench.log(["a", "b"][router], "route").is_empty());
        set_table(&bench, router, hop);
    }
    assert_eq!(bench.log("a", "route")[0]["time_ms"], 0.0);
    assert_eq!(bench.verify()["resolution_ms"], 0.0);

    set_table(&bench, 1, "eth0 3");
    bench.refuses("routes b", "printed nothing that matches the adapter's `added` or `removed`");
}
