//! The host fails a lab: its engine goes away, or its disk fills.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use super::engine::Proxy;
use super::{Bench, KITE, STUCK, words};
use crate::support::{Run, has_runtime, skip, wait_for};

#[test]
fn an_engine_that_goes_away_during_up_is_named_and_its_containers_are_removed_later() {
    if !has_runtime("docker") {
        return;
    }
    let bench = Bench::new(STUCK);
    // More routers than are started at once, so calls are still to come when the first is up.
    bench.ok("topo gen line --routers 20 -o long.yaml");
    let proxy = Proxy::open(bench.0.path("engine"));
    let gone = format!("the Docker engine at {} has gone", proxy.path.display());
    let mut up = bench.0.command(&words("up long.yaml --runtime docker --lab net"));
    up.env("DOCKER_HOST", format!("unix://{}", proxy.path.display()));
    let up = up.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    wait_for("the first container", || bench.containers() > 0);
    drop(proxy);
    let error = Run::wait(up).exits(2).stderr;
    assert!(error.contains(&gone) && error.contains("`harness down --all`"), "{error}");
    assert!(bench.containers() > 0);
    // The engine carries out the calls that it had been given.
    wait_for("the containers to be removed", || {
        bench.ok("down --all");
        bench.traces("docker").is_empty()
    });
    bench.0.write("net.yaml", super::PAIR);
    bench.ok("up net.yaml --runtime docker");
    bench.ok("down");
    bench.assert_no_trace("docker");
}

const PAGE: u64 = 4096;

/// A small file system over a bench's state directory, in a mount namespace of its own.
struct SmallDisk<'a> {
    bench: &'a Bench,
    /// Keeps the namespace until its input closes.
    holder: Child,
}

impl SmallDisk<'_> {
    fn mount(bench: &Bench) -> Option<SmallDisk<'_>> {
        let script = r#"mkdir "$0" && mount -t tmpfs -o size=4m,mode=700 none "$0" && echo && cat"#;
        let mut holder = Command::new("unshare");
        holder.args(["--map-root-user", "--mount", "sh", "-c", script]).arg("../state");
        // By its full path, the holder would be taken for a process of the lab.
        holder.current_dir(bench.0.dir());
        let mut holder = holder.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().ok()?;
        let is_mounted = BufReader::new(holder.stdout.take()?).lines().next().is_some();
        let disk = SmallDisk { bench, holder };
        is_mounted.then_some(disk)
    }

    fn path(&self) -> PathBuf {
        format!("/proc/{}/root{}", self.holder.id(), self.bench.0.state_dir().display()).into()
    }

    fn run(&self, line: &str) -> Run {
        let (pid, work) = (self.holder.id(), self.bench.0.dir());
        let enter =
            format!("nsenter -t {pid} -U -m --preserve-credentials --wd={}", work.display());
        let mut command = self.bench.0.command_under(&words(&enter), &words(line));
        Run::of(command.env("DOCKER_HOST", format!("unix://{}/none", work.display())))
    }

    fn fill_but_for(&self, pages: u64) {
        let mut ballast = File::create(self.path().join("ballast")).unwrap();
        let full = io::copy(&mut io::repeat(0), &mut ballast).unwrap_err();
        assert_eq!(full.kind(), io::ErrorKind::StorageFull);
        ballast.set_len(ballast.metadata().unwrap().len() - pages * PAGE).unwrap();
    }

    #[track_caller]
    fn assert_no_trace(&self) {
        let names = fs::read_dir(self.path()).unwrap().map(|entry| entry.unwrap().file_name());
        assert_eq!(names.collect::<Vec<_>>(), ["ballast"]);
        self.bench.await_no_trace("native");
    }
}

impl Drop for SmallDisk<'_> {
    fn drop(&mut self) {
        self.run("down --all");
        let _ = self.holder.wait();
    }
}

#[test]
fn a_disk_that_fills_at_any_point_is_named_and_down_still_works() {
    let bench = Bench::new(KITE);
    let Some(disk) = SmallDisk::mount(&bench) else { return skip("it needs a mount namespace") };
    let is_named = |text: &str| text.contains("No space left") || text.contains("the disk is full");
    disk.fill_but_for(0);
    assert!(disk.run("doctor").exits(1).stdout.contains("has 0 B free"));
    // One page more each time, so that each write of `up` is in turn the one that fails.
    let enough = (0..100).find(|&pages| {
        disk.fill_but_for(pages);
        let up = disk.run("up net.yaml --runtime native --set hello=10ms --set dead=1h");
        if up.code != Some(0) {
            assert!(up.code == Some(2) && is_named(&up.stderr), "{pages} pages: {up:?}");
            disk.assert_no_trace();
        }
        up.code == Some(0)
    });
    assert!(enough > Some(5), "{enough:?}");
    disk.fill_but_for(0);
    wait_for("a router's log to fill", || disk.run("status").stdout.contains("the disk is full"));
    assert!(is_named(&disk.run("verify").exits(1).stdout));
    assert!(is_named(&disk.run("link down a b").exits(2).stderr));
    disk.run("down").exits(0);
    disk.assert_no_trace();
    disk.fill_but_for(500);
    disk.run("up net.yaml --runtime native").exits(0);
}
