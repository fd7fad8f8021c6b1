//! Places the routers of a connected graph so that distances on the page follow those along links.
//!
//! This is stress minimisation by stochastic gradient descent (Zheng, Pawar and Goodman, 2019). In
//! a large graph each router heeds only its nearest routers and a few pivots, so the work is linear.

use std::ops::ControlFlow;

use icn_topology::{IdVec, UNREACHABLE, nearest_first};

use super::{Graph, Place, Vertex};

/// Up to this many routers, every pair counts.
const EXACT: usize = 300;
const NEAREST: usize = 40;
const PIVOTS: usize = 40;
const ROUNDS: i32 = 30;

/// One term of the stress: `router` should be at `distance` from `other`.
struct Term {
    router: Vertex,
    other: Vertex,
    distance: f64,
    weight: f64,
    /// `other` moves too. A pivot does not, or the many that heed it would drag it about.
    mutual: bool,
}

struct Attempt {
    places: Vec<Place>,
    /// The weighted sum of the squared errors of all terms.
    stress: f64,
}

pub fn places(graph: &Graph) -> Vec<Place> {
    let mut terms = terms(graph);
    // A descent can end in a fold, so a small graph gets several.
    let attempts = (640 / graph.len().max(1)).clamp(1, 6) as u64;
    let attempt = |seed| {
        let places = descend(graph.len(), &mut terms, seed);
        let error = |t: &Term| {
            t.weight * ((places[t.router] - places[t.other]).length() - t.distance).powi(2)
        };
        Attempt { stress: terms.iter().map(error).sum(), places }
    };
    let best = (0..attempts).map(attempt).min_by(|a, b| a.stress.total_cmp(&b.stress));
    best.map(|attempt| attempt.places).unwrap_or_default()
}

/// How long a link should be. Hubs stand far enough apart for their neighbours to fit round them.
pub fn link_length(graph: &Graph, a: Vertex, b: Vertex) -> f64 {
    let (ours, theirs) = (graph[a].len() as f64, graph[b].len() as f64);
    let fan = |degree: f64| (0.42 * degree.sqrt()).max(1.0);
    let lesser = ours.min(theirs);
    fan(ours.max(theirs))
        + if lesser > 2.0 { 1.25 * fan(lesser) * (1.0 - 2.0 / lesser) } else { 0.1 }
}

fn terms(graph: &Graph) -> Vec<Term> {
    let count = graph.len();
    let mut terms = Vec::new();
    let mut scratch = IdVec::from(vec![UNREACHABLE; count]);
    let mut add = |router, other, distance: f64, share: f64, mutual| {
        terms.push(Term { router, other, distance, weight: share / (distance * distance), mutual });
    };
    let limit = if count <= EXACT { count } else { NEAREST };
    for router in 0..count {
        for (other, distance) in nearest(graph, router, limit, &mut scratch) {
            if other < router || count > EXACT {
                add(router, other, distance, 1.0, true);
            }
        }
    }
    // Each pivot is the router farthest from those before it, and stands for its share of the graph.
    let mut from_pivots = vec![f64::INFINITY; count];
    for _ in 0..if count > EXACT { PIVOTS } else { 0 } {
        let pivot =
            (0..count).max_by(|&a, &b| from_pivots[a].total_cmp(&from_pivots[b])).unwrap_or(0);
        from_pivots[pivot] = 0.0;
        for (rank, (router, distance)) in
            nearest(graph, pivot, count, &mut scratch).into_iter().enumerate()
        {
            from_pivots[router] = from_pivots[router].min(distance);
            add(router, pivot, distance, (rank as f64 / PIVOTS as f64).max(1.0), false);
        }
    }
    terms
}

/// Up to `limit` other routers with their distances, the nearest first.
///
/// `scratch` is all [`UNREACHABLE`] before and after. It is reused so that a search of a few routers
/// does not cost as much as the whole graph.
fn nearest(
    graph: &Graph,
    source: Vertex,
    limit: usize,
    scratch: &mut IdVec<Vertex, u64>,
) -> Vec<(Vertex, f64)> {
    const STEPS_PER_UNIT: f64 = 1024.0;
    let edges = |from: Vertex| {
        let steps = move |to| (link_length(graph, from, to) * STEPS_PER_UNIT) as u64;
        graph[from].iter().map(move |&to| (to, steps(to)))
    };
    let mut reached = Vec::new();
    nearest_first(source, edges, scratch, |router, steps| {
        reached.push((router, steps));
        if reached.len() > limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    for &(router, _) in &reached {
        scratch[router] = UNREACHABLE;
    }
    let others = reached.into_iter().skip(1);
    others.map(|(router, steps)| (router, steps as f64 / STEPS_PER_UNIT)).collect()
}

fn descend(count: usize, terms: &mut [Term], seed: u64) -> Vec<Place> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut places: Vec<Place> = (0..count).map(|_| Place::random(&mut random)).collect();
    // The rate falls from one that meets the weakest term in full to one that hardly moves anything.
    let mut rate = terms.iter().map(|term| 1.0 / term.weight).fold(1.0, f64::max);
    let decay = (0.05 / rate).powf(1.0 / f64::from(ROUNDS - 1));
    for _ in 0..ROUNDS {
        random.shuffle(terms);
        for term in &*terms {
            let apart = places[term.router] - places[term.other];
            let length = apart.length().max(1e-9);
            let pull =
                apart * ((term.weight * rate).min(1.0) * (length - term.distance) / (2.0 * length));
            places[term.router] = places[term.router] - pull;
            if term.mutual {
                places[term.other] = places[term.other] + pull;
            }
        }
        rate *= decay;
    }
    places
}
