//! Keeps routers from being drawn on top of each other.

use super::Place;

/// Pushes apart the routers that are too close to tell from each other.
pub fn separate(places: &mut [Place]) {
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
