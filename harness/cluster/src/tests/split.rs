use std::path::Path;

use icn_topology::{Import, PerRouter, Topology};

use super::topology;
use crate::split;

fn cut_links(map: &Topology, homes: &PerRouter<usize>) -> usize {
    map.links.iter().filter(|link| homes[link.ends[0]] != homes[link.ends[1]]).count()
}

fn counts(homes: &PerRouter<usize>, hosts: usize) -> Vec<usize> {
    (0..hosts).map(|host| homes.iter().filter(|&&home| home == host).count()).collect()
}

fn ring(routers: usize) -> Topology {
    let links: Vec<String> =
        (0..routers).map(|n| format!("[r{n}, r{}]", (n + 1) % routers)).collect();
    topology(&format!("links: [{}]", links.join(", ")))
}

#[test]
fn a_ring_is_cut_once_for_each_host_in_proportion_to_the_cores() {
    let map = ring(120);
    let homes = split(&map.neighbours(), &[2, 4, 6], &map.per_router(None));
    assert_eq!(cut_links(&map, &homes), 3);
    for (count, share) in counts(&homes, 3).into_iter().zip([20, 40, 60]) {
        assert!(count <= share + share / 10, "{count} for {share}");
    }
}

#[test]
fn the_att_map_is_even_and_has_a_tenth_of_its_links_cut_at_most() {
    let map = icn_topology::load(Path::new("att.yaml"), None, &Import::default()).unwrap().topology;
    let homes = split(&map.neighbours(), &[2; 3], &map.per_router(None));
    assert!(cut_links(&map, &homes) <= 18, "{}", cut_links(&map, &homes));
    assert!(
        counts(&homes, 3).iter().all(|count| (41..=58).contains(count)),
        "{:?}",
        counts(&homes, 3)
    );
}

#[test]
fn pins_hold_and_the_other_routers_even_out_the_rest() {
    let map = ring(12);
    let pins = map.routers.ids().map(|router| (router.index() < 8).then_some(1)).collect();
    let homes = split(&map.neighbours(), &[1; 3], &pins);
    assert_eq!((&homes.as_slice()[..8], counts(&homes, 3)), (&[1; 8][..], vec![2, 8, 2]));
}

#[test]
fn a_small_map_uses_as_many_hosts_as_it_can() {
    for (routers, hosts, most) in [(3, 3, 1), (3, 5, 1), (6, 3, 2), (5, 1, 5)] {
        let map = ring(routers);
        let homes = split(&map.neighbours(), &vec![2; hosts], &map.per_router(None));
        assert_eq!(counts(&homes, hosts).into_iter().max(), Some(most), "{routers} on {hosts}");
    }
}
