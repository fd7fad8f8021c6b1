//! Places routers where their file has them: by longitude and latitude, or on a drawing.

use icn_topology::Topology;

use super::{ASPECT, Bounds, Graph, Place, separate};

/// The area of the map for each router.
const AREA: f64 = 9.0;

pub fn by_coordinates(topology: &Topology, graph: &Graph) -> Option<Vec<Place>> {
    fit(project(topology, graph.len()), graph)
}

pub fn by_positions(topology: &Topology, graph: &Graph) -> Option<Vec<Place>> {
    let place = |router| topology.positions.get(&router).map(|&(x, y)| Place::new(x, -y));
    fit((0..graph.len()).map(place).collect(), graph)
}

/// `None` unless most routers have a place, and those are not all the same.
fn fit(mut known: Vec<Option<Place>>, graph: &Graph) -> Option<Vec<Place>> {
    let given: Vec<Place> = known.iter().flatten().copied().collect();
    let bounds = Bounds::of(&given);
    let (size, count) = (bounds.size(), graph.len() as f64);
    let span = size.x.max(size.y * ASPECT);
    if 2 * given.len() <= graph.len() || span < 1e-9 {
        return None;
    }
    let width = (AREA * count * ASPECT).sqrt().min(2.3 * count.sqrt().max(13.0));
    let scale = width / span;
    known.iter_mut().flatten().for_each(|place| *place = (*place - bounds.least) * scale);
    let mut places = with_the_rest(graph, known, size.y * scale + 1.5);
    separate(&mut places);
    Some(places)
}

/// An equirectangular projection, true at the middle latitude, cut at the widest gap in longitude.
fn project(topology: &Topology, count: usize) -> Vec<Option<Place>> {
    let given =
        || topology.coordinates.iter().filter(|(r, (x, y))| **r < count && (x + y).is_finite());
    let mut degrees: Vec<Place> = given().map(|(_, &(x, y))| Place::new(x, y)).collect();
    degrees.sort_by(|a, b| a.x.total_cmp(&b.x));
    let Bounds { least, most } = Bounds::of(&degrees);
    // The usual cut wins unless another is much better.
    let usual = (1.25 * (360.0 - (most.x - least.x)), least.x);
    let gaps = degrees.windows(2).map(|pair| (pair[1].x - pair[0].x, pair[1].x));
    let west = gaps.fold(usual, |best, gap| if gap.0 > best.0 { gap } else { best }).1;
    let squeeze = ((least.y + most.y) / 2.0).to_radians().cos().max(0.2);
    let mut places = vec![None; count];
    for (&router, &(longitude, latitude)) in given() {
        let east = if longitude < west { longitude + 360.0 } else { longitude };
        places[router] = Some(Place::new(east * squeeze, -latitude));
    }
    places
}

/// A router with no coordinates goes amid its neighbours, or else in a row at `below`.
fn with_the_rest(graph: &Graph, mut places: Vec<Option<Place>>, below: f64) -> Vec<Place> {
    let missing: Vec<usize> = (0..graph.len()).filter(|&router| places[router].is_none()).collect();
    for _ in 0..50 {
        for &router in &missing {
            let known: Vec<Place> =
                graph[router].iter().filter_map(|&other| places[other]).collect();
            let sum = known.iter().copied().reduce(|sum, place| sum + place);
            places[router] = sum.map(|sum| sum * (1.0 / known.len() as f64));
        }
    }
    let mut row =
        (0..).map(|index| Place::new(f64::from(index % 20), below + f64::from(index / 20)));
    places.into_iter().filter_map(|place| place.or_else(|| row.next())).collect()
}
