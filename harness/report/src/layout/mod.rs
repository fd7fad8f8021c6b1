//! Where each router goes on a map. The same topology always gives the same places.
//!
//! The parts work in units of the least room that a router needs, and the result is in pixels.

mod geography;
mod geometry;
mod links;
mod separate;
mod stress;
mod untangle;

use anyhow::{Context, Result};
use icn_topology::{PerRouter, RouterId, Topology};

pub use geometry::{Bounds, Place};
use links::by_links;

const PIXELS_PER_UNIT: f64 = 42.0;
/// Width over height, for a screen or the top of a page.
const ASPECT: f64 = 1.6;

pub struct Layout {
    /// In pixels from the top left of the rectangle that holds them.
    pub places: PerRouter<Place>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Arrangement {
    /// Linked routers lie close, with few crossings
    Links,
    /// Longitude and latitude
    Geography,
    /// The positions on a drawing that the file gives
    Positions,
}

/// Each router's neighbours, in the whole topology.
type Neighbours = PerRouter<Vec<RouterId>>;

/// A router's position among those of its connected part, which is drawn alone.
type Vertex = usize;
/// Each vertex's neighbours, in one connected part.
type Graph = Vec<Vec<Vertex>>;

impl Layout {
    /// By geography where the topology gives it for most routers, and else by the links.
    pub fn new(topology: &Topology) -> Layout {
        let neighbours = topology.neighbours();
        Layout::scaled(
            geography::by_coordinates(topology, &neighbours)
                .unwrap_or_else(|| by_links(topology, &neighbours)),
        )
    }

    pub fn by(topology: &Topology, arrangement: Arrangement) -> Result<Layout> {
        let neighbours = topology.neighbours();
        let lacks = |what| format!("most routers have no {what} of their own; use --layout links");
        Ok(Layout::scaled(match arrangement {
            Arrangement::Links => by_links(topology, &neighbours),
            Arrangement::Geography => {
                geography::by_coordinates(topology, &neighbours).context(lacks("coordinates"))?
            }
            Arrangement::Positions => {
                geography::by_positions(topology, &neighbours).context(lacks("position"))?
            }
        }))
    }

    fn scaled(places: PerRouter<Place>) -> Layout {
        let Bounds { least, .. } = Bounds::of(places.as_slice());
        // A small network can afford more room.
        let scale = PIXELS_PER_UNIT * (60.0 / places.len().max(1) as f64).sqrt().clamp(1.0, 2.2);
        Layout { places: places.map(|&place| (place - least) * scale) }
    }
}

#[cfg(test)]
mod tests {
    use icn_topology::Link;

    use super::geometry::crosses;
    use super::*;

    fn topology(routers: usize, links: impl IntoIterator<Item = (usize, usize)>) -> Topology {
        Topology {
            routers: (0..routers).map(|index| format!("r{index}").parse().unwrap()).collect(),
            links: links
                .into_iter()
                .map(|(a, b)| Link::new(RouterId::new(a), RouterId::new(b)))
                .collect(),
            ..Topology::default()
        }
    }

    fn closest(places: &[Place]) -> f64 {
        let pairs = (0..places.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        pairs.map(|(a, b)| (places[a] - places[b]).length()).fold(f64::INFINITY, f64::min)
    }

    #[test]
    fn a_ring_of_hubs_with_many_leaves_has_no_crossing_and_no_overlap() {
        let ring = (0..8).map(|hub| (hub, (hub + 1) % 8));
        let topology = topology(88, ring.chain((8..88).map(|leaf| (leaf % 8, leaf))));
        let places = Layout::new(&topology).places;
        assert!(closest(places.as_slice()) > 20.0);
        for [a, b] in topology.links.iter().map(|link| link.ends.map(|end| places[end])) {
            let mut others = topology.links.iter().map(|link| link.ends.map(|end| places[end]));
            assert!(!others.any(|[c, d]| crosses(a, b, c, d)));
        }
        assert_eq!(places, Layout::new(&topology).places);
    }

    #[test]
    fn lone_routers_and_separate_parts_keep_apart() {
        assert_eq!(Layout::new(&topology(1, [])).places.as_slice(), [Place::default()]);
        let places = Layout::new(&topology(9, [(0, 1), (1, 2), (2, 0), (4, 7)])).places;
        assert!(
            places.iter().all(|place| place.length().is_finite())
                && closest(places.as_slice()) > 40.0
        );
    }

    #[test]
    fn a_map_keeps_north_up_and_stays_whole_across_the_date_line() {
        let mut topology = topology(5, [(0, 1), (1, 2), (2, 3), (3, 4)]);
        let (tokyo, sydney, seattle) = ((139.7, 35.7), (151.2, -33.9), (-122.3, 47.6));
        topology.coordinates =
            topology.router_ids().zip([tokyo, sydney, seattle, seattle]).collect();
        let layout = Layout::new(&topology);
        let places = layout.places.as_slice();
        assert!(places[0].x < places[1].x && places[1].x < places[2].x);
        assert!(places[2].y < places[0].y && places[0].y < places[1].y);
        assert!(closest(places) > 20.0);
    }
}
