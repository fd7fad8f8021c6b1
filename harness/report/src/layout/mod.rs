//! Where each router goes on a map. The same topology always gives the same places.
//!
//! The parts work in units of the least room that a router needs, and the result is in pixels.

mod geography;
mod geometry;
mod polish;
mod stress;

use anyhow::{Context, Result};

pub use geometry::{Bounds, Place};

use icn_topology::{PerRouter, RouterId, Topology};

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

/// Lays out each connected part alone, and sets the parts in rows, the largest first.
fn by_links(topology: &Topology, neighbours: &Neighbours) -> PerRouter<Place> {
    const GAP: f64 = 1.5;
    let drawings: Vec<(Vec<RouterId>, Vec<Place>)> = topology
        .components()
        .into_iter()
        .map(|mut routers| {
            routers.sort_unstable();
            let vertex = |router: &RouterId| routers.partition_point(|other| other < router);
            let part: Graph =
                routers.iter().map(|&r| neighbours[r].iter().map(vertex).collect()).collect();
            (routers, draw_connected(&part))
        })
        .collect();
    let sizes = drawings.iter().map(|(_, places)| Bounds::of(places).size() + Place::new(GAP, GAP));
    let area: f64 = sizes.clone().map(|size| size.x * size.y).sum();
    let width = sizes.map(|size| size.x).fold((area * ASPECT).sqrt() * 1.1, f64::max);
    let mut all = topology.per_router(Place::default());
    let (mut corner, mut next_row) = (Place::default(), 0.0);
    for (routers, places) in drawings {
        let bounds = Bounds::of(&places);
        if corner.x + bounds.size().x > width {
            corner = Place::new(0.0, next_row);
        }
        for (router, place) in routers.into_iter().zip(places) {
            all[router] = place - bounds.least + corner;
        }
        corner.x += bounds.size().x + GAP;
        next_row = (corner.y + bounds.size().y + GAP).max(next_row);
    }
    all
}

fn draw_connected(graph: &Graph) -> Vec<Place> {
    let mut places = stress::places(graph);
    lay_flat(&mut places);
    // Distances grow more slowly than the number of routers, so a large drawing would be crowded.
    let spread = (graph.len() as f64 / 200.0).max(1.0).powf(0.3);
    places.iter_mut().for_each(|place| *place = *place * spread);
    separate(&mut places);
    polish::untangle(graph, &mut places);
    places
}

/// Turns a drawing so that its long axis is level, and widens a large one towards [`ASPECT`].
fn lay_flat(places: &mut [Place]) {
    let count = places.len() as f64;
    let centre = places.iter().fold(Place::default(), |sum, &place| sum + place) * (1.0 / count);
    let moment = |term: fn(Place) -> f64| places.iter().map(|&p| term(p - centre)).sum::<f64>();
    let angle = 0.5 * moment(|p| 2.0 * p.x * p.y).atan2(moment(|p| p.x * p.x - p.y * p.y));
    let (sine, cosine) = angle.sin_cos();
    for place in places.iter_mut() {
        *place =
            Place::new(place.dot(Place::new(cosine, sine)), place.dot(Place::new(-sine, cosine)));
    }
    if count >= 40.0 {
        let size = Bounds::of(places).size();
        let stretch = (ASPECT * size.y / size.x.max(1.0)).clamp(1.0, ASPECT).sqrt();
        places
            .iter_mut()
            .for_each(|place| *place = Place::new(place.x * stretch, place.y / stretch));
    }
}

/// Pushes apart the routers that are too close to tell from each other.
fn separate(places: &mut [Place]) {
    const ROOM: f64 = 0.75;
    let mut random = fastrand::Rng::with_seed(1);
    let mut order: Vec<usize> = (0..places.len()).collect();
    for _ in 0..100 {
        order.sort_by(|&a, &b| places[a].x.total_cmp(&places[b].x));
        let mut worst: f64 = 0.0;
        for (rank, &a) in order.iter().enumerate() {
            for &b in &order[rank + 1..] {
                let mut apart = places[b] - places[a];
                if apart.x > ROOM {
                    break;
                }
                if apart.dot(apart) < 1e-12 {
                    apart = Place::random(&mut random) * 1e-3;
                }
                let length = apart.length();
                if length < ROOM {
                    let push = apart * (0.5 * (ROOM - length) / length);
                    (places[a], places[b]) = (places[a] - push, places[b] + push);
                    worst = worst.max(ROOM - length);
                }
            }
        }
        if worst < 0.05 {
            break;
        }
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
