//! Places routers by their links alone.

use icn_topology::{PerRouter, RouterId, Topology};

use super::separate::separate;
use super::untangle::untangle;
use super::{ASPECT, Bounds, Graph, Neighbours, Place, stress};

/// Lays out each connected part alone, and sets the parts in rows, the largest first.
pub fn by_links(topology: &Topology, neighbours: &Neighbours) -> PerRouter<Place> {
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
    untangle(graph, &mut places);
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
