//! Places routers where their file has them: by longitude and latitude, or on a drawing.

use icn_topology::{PerRouter, RouterId, Topology};

use super::separate::separate;
use super::{ASPECT, Bounds, Neighbours, Place};

/// The area of the map for each router.
const AREA: f64 = 9.0;

pub fn by_coordinates(topology: &Topology, neighbours: &Neighbours) -> Option<PerRouter<Place>> {
    fit(project(topology), neighbours)
}

pub fn by_positions(topology: &Topology, neighbours: &Neighbours) -> Option<PerRouter<Place>> {
    let place = |router| topology.positions.get(&router).map(|&(x, y)| Place::new(x, -y));
    fit(topology.router_ids().map(place).collect(), neighbours)
}

/// `None` unless most routers have a place, and those are not all the same.
fn fit(mut known: PerRouter<Option<Place>>, neighbours: &Neighbours) -> Option<PerRouter<Place>> {
    let given: Vec<Place> = known.iter().flatten().copied().collect();
    let bounds = Bounds::of(&given);
    let (size, count) = (bounds.size(), neighbours.len() as f64);
    let span = size.x.max(size.y * ASPECT);
    if 2 * given.len() <= neighbours.len() || span < 1e-9 {
        return None;
    }
    let width = (AREA * count * ASPECT).sqrt().min(2.3 * count.sqrt().max(13.0));
    let scale = width / span;
    known.iter_mut().flatten().for_each(|place| *place = (*place - bounds.least) * scale);
    let mut places = with_the_rest(neighbours, known, size.y * scale + 1.5);
    separate(&mut places);
    Some(places.into())
}

/// An equirectangular projection, true at the middle latitude, cut at the widest gap in longitude.
fn project(topology: &Topology) -> PerRouter<Option<Place>> {
    let given = || {
        topology
            .coordinates
            .iter()
            .filter(|(r, (x, y))| topology.routers.has_id(**r) && (x + y).is_finite())
    };
    let mut degrees: Vec<Place> = given().map(|(_, &(x, y))| Place::new(x, y)).collect();
    degrees.sort_by(|a, b| a.x.total_cmp(&b.x));
    let Bounds { least, most } = Bounds::of(&degrees);
    // The usual cut wins unless another is much better.
    let (mut west, mut widest_gap) = (least.x, 1.25 * (360.0 - (most.x - least.x)));
    for pair in degrees.windows(2) {
        let gap = pair[1].x - pair[0].x;
        if gap > widest_gap {
            (west, widest_gap) = (pair[1].x, gap);
        }
    }
    let squeeze = ((least.y + most.y) / 2.0).to_radians().cos().max(0.2);
    let mut places = topology.per_router(None);
    for (&router, &(longitude, latitude)) in given() {
        let east = if longitude < west { longitude + 360.0 } else { longitude };
        places[router] = Some(Place::new(east * squeeze, -latitude));
    }
    places
}

/// A router with no coordinates goes amid its neighbours, or else in a row at `below`.
fn with_the_rest(
    neighbours: &Neighbours,
    mut places: PerRouter<Option<Place>>,
    below: f64,
) -> Vec<Place> {
    let missing: Vec<RouterId> = places.ids().filter(|&router| places[router].is_none()).collect();
    for _ in 0..50 {
        for &router in &missing {
            let known: Vec<Place> =
                neighbours[router].iter().filter_map(|&other| places[other]).collect();
            let sum = known.iter().copied().reduce(|sum, place| sum + place);
            places[router] = sum.map(|sum| sum * (1.0 / known.len() as f64));
        }
    }
    let mut row =
        (0..).map(|index| Place::new(f64::from(index % 20), below + f64::from(index / 20)));
    places.into_iter().filter_map(|place| place.or_else(|| row.next())).collect()
}
