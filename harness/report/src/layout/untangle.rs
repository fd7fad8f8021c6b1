//! Moves routers one at a time to where they cross fewer links, and crowd fewer routers.

use super::geometry::crosses;
use super::stress::link_length;
use super::{Bounds, Graph, Place, Vertex};

/// A larger graph is read by zooming, and would take too long.
const MOST_LINKS: usize = 700;
const ROUNDS: usize = 24;
const TRIES: usize = 12;
/// The room that a router wants from another, and from a link that is not its own.
const ROUTER_ROOM: f64 = 1.15;
const LINK_ROOM: f64 = 0.5;

/// What a move of one router can meet.
struct Obstacles {
    /// Its neighbours' places, and how long the link to each should be.
    neighbours: Vec<(Place, f64)>,
    routers: Vec<Place>,
    links: Vec<[Place; 2]>,
    /// Where the stress model had it, which keeps the whole in shape.
    home: Place,
}

pub fn untangle(graph: &Graph, places: &mut [Place]) {
    let ends = |a: Vertex| graph[a].iter().filter(move |&&b| a < b).map(move |&b| [a, b]);
    let links: Vec<[Vertex; 2]> = (0..graph.len()).flat_map(ends).collect();
    if links.len() > MOST_LINKS || links.len() > 4 * graph.len() {
        return;
    }
    let homes = places.to_vec();
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..ROUNDS {
        let reach = 2.5 * (1.0 - round as f64 / ROUNDS as f64).powi(2) + 0.1;
        for router in 0..graph.len() {
            let mut near: Vec<Place> = graph[router].iter().map(|&other| places[other]).collect();
            let tries: Vec<Place> = (0..TRIES)
                .map(|attempt| match near[..] {
                    // A leaf may be better off on the far side of its neighbour.
                    [hub] if attempt % 2 == 0 => {
                        hub + Place::random(&mut random)
                            * (1.3 * link_length(graph, router, graph[router][0]))
                    }
                    _ => places[router] + Place::random(&mut random) * reach,
                })
                .collect();
            let neighbours = graph[router]
                .iter()
                .map(|&other| (places[other], link_length(graph, router, other)));
            near.extend(tries.iter().chain([&places[router]]));
            let area = Bounds::of(&near);
            let margin = Place::new(ROUTER_ROOM, ROUTER_ROOM);
            let area = Bounds { least: area.least - margin, most: area.most + margin };
            let is_near = |part: &[Place]| area.overlaps(&Bounds::of(part));
            let others =
                (0..graph.len()).filter(|&other| other != router).map(|other| places[other]);
            let segments = links.iter().filter(|[a, b]| *a != router && *b != router);
            let surroundings = Obstacles {
                neighbours: neighbours.collect(),
                routers: others.filter(|&place| is_near(&[place])).collect(),
                links: segments
                    .map(|&[a, b]| [places[a], places[b]])
                    .filter(|ends| is_near(ends))
                    .collect(),
                home: homes[router],
            };
            let mut least = surroundings.cost(places[router], f64::INFINITY);
            for place in tries {
                let cost = surroundings.cost(place, least);
                if cost < least {
                    (least, places[router]) = (cost, place);
                }
            }
        }
    }
}

impl Obstacles {
    /// How bad a place is. The sum stops early once it passes `limit`.
    fn cost(&self, place: Place, limit: f64) -> f64 {
        let crowding = |distance: f64, room: f64| {
            if distance < room { (1.0 - distance / room).powi(2) } else { 0.0 }
        };
        let mut cost = 0.03 * (place - self.home).dot(place - self.home);
        for &(neighbour, length) in &self.neighbours {
            cost += 0.8 * ((place - neighbour).length() / length - 1.0).powi(2);
        }
        for &other in &self.routers {
            cost += 14.0 * crowding((place - other).length(), ROUTER_ROOM);
        }
        if cost > limit {
            return cost;
        }
        for &[from, to] in &self.links {
            cost += 8.0 * crowding(place.distance_to_segment(from, to), LINK_ROOM);
        }
        for &(neighbour, _) in &self.neighbours {
            if cost > limit {
                break;
            }
            let crossed =
                self.links.iter().filter(|&&[from, to]| crosses(place, neighbour, from, to));
            cost += 1.5 * crossed.count() as f64;
            for &other in self.routers.iter().filter(|&&other| other != neighbour) {
                cost += 8.0 * crowding(other.distance_to_segment(place, neighbour), LINK_ROOM);
            }
        }
        cost
    }
}
