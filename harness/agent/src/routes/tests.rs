//! The samples are what NFD 24.07 printed at router `a` of a triangle under `nfd-nlsr`. Its link to
//! `b` has the cost 2, and that to `c` 5. `/gone` was withdrawn before the table was read.

use std::collections::BTreeMap;
use std::time::Duration;

use icn_adapter::scope::Scope;
use icn_catalogue::adapter::{RouteSource, TableCommand};
use icn_control::{DirectoryFile, Neighbour, Place, PortConfig, RouterConfig};
use icn_wire::{Cost, Prefix};
use tempfile::TempDir;

use super::patterns::{News, Patterns};
use crate::table::Hop;

const LOG: &str = include_str!("samples/nfd.log");
const TABLE: &str = include_str!("samples/fib-list.txt");
const AWKWARD: &str = "/Zürich/a b,c/54=%01";

fn name(text: &str) -> Prefix {
    text.parse().unwrap()
}

/// The lab's prefixes are numbered in the order /video, AWKWARD, /gone, /own.
fn patterns(source: Option<RouteSource>) -> (Patterns, TempDir) {
    static READY: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let protocol =
        READY.lock().map(|_one| icn_adapter::ready("nfd-nlsr")).unwrap().unwrap().unwrap();
    let port = PortConfig {
        ifindex: 0,
        mac: [2; 6],
        cost: Cost::ONE,
        impairment: Default::default(),
        outward_rate: None,
        silenced: false,
        crosses_hosts: false,
        foreign_peer: None,
    };
    let config = RouterConfig {
        name: "a".parse().unwrap(),
        protocol,
        options: Default::default(),
        coordinates: Vec::new(),
        seed: 0,
        ports: vec![port; 2],
        prefixes: Vec::new(),
        subscriptions: Vec::new(),
        static_routes: Vec::new(),
    };
    let neighbour = |link: usize| Neighbour {
        name: "b".parse().unwrap(),
        index: 1,
        mac: [2, 0, 0, 0xa, 0, link as u8],
        link,
        side: 1,
    };
    let place = Place { config, index: 0, neighbours: vec![neighbour(0), neighbour(1)] };
    let adapter = protocol.adapter().unwrap();
    let links = Scope::new(adapter, &place, &Default::default()).links;
    let folder = tempfile::tempdir().unwrap();
    DirectoryFile::new(folder.path()).add(&["/video", AWKWARD, "/gone", "/own"].map(name)).unwrap();
    let source = source.as_ref().unwrap_or(&adapter.routes);
    (Patterns::new(source, &links, DirectoryFile::new(folder.path())).unwrap(), folder)
}

fn news_in_the_log(patterns: &mut Patterns) -> Vec<News> {
    let news = LOG.lines().filter_map(|line| {
        patterns.learn_alias(line);
        patterns.news(line)
    });
    news.filter(|news| news.prefix.is_some()).collect()
}

fn hops(all: &[(u16, Option<u64>)]) -> Vec<Hop> {
    all.iter().map(|&(port, cost)| Hop { port, cost }).collect()
}

#[test]
fn each_change_that_nfd_prints_is_read_with_its_link_cost_and_time() {
    let news = news_in_the_log(&mut patterns(None).0);
    let of = |prefix: &str| -> Vec<_> {
        let own = news.iter().filter(|news| news.prefix == Some(name(prefix)));
        own.map(|news| (news.is_added, news.port, news.cost)).collect()
    };
    assert_eq!(of(AWKWARD), [(true, Some(0), Some(3)), (true, Some(1), Some(5))]);
    assert_eq!(of("/gone")[2..], [(false, Some(0), None), (false, Some(1), None)]);
    assert_eq!(of("/own"), [(true, None, Some(0))], "the face of an application is no link");
    let last = news.last().unwrap().time.unwrap();
    assert!(
        last.abs_diff(Duration::from_micros(1_798_137_355_571_239)).as_micros() < 2,
        "{last:?}"
    );
}

#[test]
fn the_table_of_nfdc_has_only_the_labs_prefixes_and_its_links() {
    let (mut patterns, _folder) = patterns(None);
    news_in_the_log(&mut patterns);
    let table = patterns.table(&Vec::from_iter(TABLE.lines().map(str::to_owned)));
    let expected = [
        (name("/video"), hops(&[(0, Some(2)), (1, Some(6))])),
        (name(AWKWARD), hops(&[(0, Some(3)), (1, Some(5))])),
    ];
    assert_eq!(table, BTreeMap::from(expected));
}

#[test]
fn a_table_of_blocks_may_name_a_link_in_three_ways() {
    let pattern = r"^(?<prefix>[\d./]+)|via (?<hop>\S+)".to_owned();
    let table = TableCommand { command: Vec::new(), pattern };
    let source = RouteSource::Polled { table, every: Duration::ZERO, alias: None };
    let lines = [
        "198.18.0.0/30",
        "  via eth1",
        "  via 198.19.0.2",
        "198.18.0.9 via 02:00:00:0A:00:01",
        "198.18.0.8/29 via eth0",
        "198.18.1.0/30 via eth0",
        "198.19.0.4/30 via eth0",
    ];
    let table = patterns(Some(source)).0.table(&lines.map(str::to_owned));
    let expected =
        [(name("/video"), hops(&[(1, None), (0, None)])), (name("/gone"), hops(&[(1, None)]))];
    assert_eq!(table, BTreeMap::from(expected));
}
