//! NLSR's hyperbolic routing: no router learns of any link but its own. Each ranks its neighbours by
//! how near their coordinates are to an anchor's.
//!
//! The rules, and what they achieve, are in `docs/protocols/hyperbolic.md`.

use std::mem;
use std::time::Duration;

use icn_catalogue::BuiltIn;
use icn_protocol::{
    Context, Coordinates, Descriptor, Entry, Field, Input, Map, Options, Port, Prefix, Protocol,
    Route, RouterName, Set, Stored, Time, Work,
};

use super::kinds::LsaType;
use super::sync::Database;
use super::{REFRESH, next_refresh};
use crate::linkstate::{MAX_FACES, most_next_hops};

pub(crate) const BUILT_IN: BuiltIn =
    BuiltIn { topic: "hypr", ..BuiltIn::new("hyperbolic", DESCRIPTOR) };

const DESCRIPTOR: Descriptor = Descriptor {
    entries: &[
        "coordinate-announce",
        "name-announce",
        "coordinate-fetch",
        "name-fetch",
        "coordinate-lsa",
        "name-lsa",
    ],
    fields: &[RADIUS.spec(), ANGLES.spec()],
    options: &[MAX_FACES, REFRESH],
    coordinates: Some(Coordinates::Hyperbolic),
    counts_operations: true,
    uses_random: true,
    ..Descriptor::new(|options| Box::new(Hyperbolic::new(options)))
};

const RADIUS: Field<f64> = Field::new(0, "radius");
const ANGLES: Field<Vec<f64>> = Field::new(1, "angles");
/// NLSR compares distances as whole thousandths.
const RANKS_IN_A_UNIT: f64 = 1000.0;

/// Where a router is in hyperbolic space.
struct Point {
    radius: f64,
    /// The unit vector that its angles give.
    direction: Vec<f64>,
}

impl Point {
    fn new(radius: f64, angles: &[f64]) -> Point {
        let mut direction = Vec::new();
        let mut sines = 1.0;
        for angle in angles {
            direction.push(sines * angle.cos());
            sines *= angle.sin();
        }
        direction.push(sines);
        Point { radius, direction }
    }

    /// By the hyperbolic law of cosines. As in NLSR, there is none between points in one direction.
    fn distance(&self, other: &Point) -> Option<f64> {
        let pairs = self.direction.iter().zip(&other.direction);
        let angle = pairs.map(|(one, other)| one * other).sum::<f64>().acos();
        let (a, b) = (self.radius, other.radius);
        let distance = (a.cosh() * b.cosh() - a.sinh() * b.sinh() * angle.cos()).acosh();
        let is_alike = self.direction.len() == other.direction.len();
        (is_alike && angle > 0.0 && distance.is_finite()).then_some(distance)
    }
}

struct Hyperbolic {
    max_faces: usize,
    refresh: Duration,
    database: Database,
    points: Map<RouterName, Point>,
    anchors: Map<Prefix, Vec<RouterName>>,
    /// The same, by anchor.
    prefixes: Map<RouterName, Vec<Prefix>>,
    /// Prefixes whose routes may have changed.
    changed: Set<Prefix>,
    names_changed: bool,
    /// A neighbour has come or gone, or its point has.
    neighbours_changed: bool,
    /// It has not yet made its own coordinate LSA while this is `None`.
    refresh_at: Option<Time>,
}

impl Protocol for Hyperbolic {
    fn handle(&mut self, input: Input, cx: &mut Context) {
        match input {
            Input::NeighbourUp(port) | Input::NeighbourDown(port) => {
                self.database.forget_neighbour(port);
                self.neighbours_changed = true;
            }
            Input::CostChanged => {}
            Input::Local(_) => self.names_changed = true,
            Input::Entry(port, entry) => self.database.receive(port, entry, cx),
            Input::Timer => self.database.age(cx),
        }
    }

    fn settle(&mut self, cx: &mut Context) {
        self.originate(cx);
        self.database.synchronise(cx);
        for (_, lsa) in self.database.take_changes() {
            match (LsaType::of(lsa.kind), lsa.router.clone()) {
                (Some((LsaType::Name, _)), Some(origin)) => self.list(origin, lsa.prefixes, cx),
                (Some(_), Some(origin)) => self.locate(origin, &lsa, cx),
                _ => {}
            }
        }
        if mem::take(&mut self.neighbours_changed) {
            cx.count(Work::Prefixes, self.anchors.len());
            self.changed.extend(self.anchors.keys().cloned());
        }
        for prefix in mem::take(&mut self.changed) {
            let route = self.route(&prefix, cx);
            cx.set_route(&prefix, route);
        }
    }

    fn deadline(&self) -> Time {
        self.refresh_at.unwrap_or(Time::NEVER).min(self.database.deadline())
    }

    fn stored(&self) -> Option<Stored> {
        let anchors = self.anchors.values().map(|anchors| anchors.len() as u64).sum();
        let records = anchors + self.points.len() as u64;
        Some(Stored { prefixes: self.anchors.len() as u64, anchors, records })
    }
}

impl Hyperbolic {
    fn new(options: &Options) -> Hyperbolic {
        Hyperbolic {
            max_faces: most_next_hops(options),
            refresh: options.duration(&REFRESH),
            database: Database::new(options.duration(&REFRESH) * 2),
            points: Map::default(),
            anchors: Map::default(),
            prefixes: Map::default(),
            changed: Set::default(),
            names_changed: true,
            neighbours_changed: false,
            refresh_at: None,
        }
    }

    fn originate(&mut self, cx: &mut Context) {
        if self.refresh_at.is_none_or(|time| time <= cx.now) {
            match (self.refresh_at, cx.coordinates()) {
                (None, [radius, angles @ ..]) => {
                    let lsa = LsaType::Adjacency.lsa(cx.name).with(RADIUS, radius);
                    self.database.originate(lsa.with(ANGLES, &angles.to_vec()), cx);
                }
                _ => self.database.refresh_own(cx),
            }
            self.refresh_at = Some(next_refresh(self.refresh, cx));
        }
        if mem::take(&mut self.names_changed) {
            self.database.originate_names(cx);
        }
    }

    /// Takes in a coordinate LSA, which is empty if it has aged out.
    fn locate(&mut self, origin: RouterName, lsa: &Entry, cx: &mut Context) {
        let own = self.prefixes.get(&origin).map_or(&[][..], Vec::as_slice);
        cx.count(Work::Prefixes, own.len());
        self.changed.extend(own.iter().cloned());
        self.neighbours_changed |= cx.neighbours().any(|(_, neighbour)| neighbour.name == origin);
        match (lsa.get(RADIUS), lsa.get(ANGLES)) {
            (_, angles) if angles.is_empty() => self.points.swap_remove(&origin),
            (radius, angles) => self.points.insert(origin, Point::new(radius, &angles)),
        };
    }

    /// Takes in a name LSA, whose prefixes are sorted.
    fn list(&mut self, origin: RouterName, new: Vec<Prefix>, cx: &mut Context) {
        let old = self.prefixes.swap_remove(&origin).unwrap_or_default();
        cx.count(Work::Database, old.len().max(new.len()));
        for prefix in old.iter().filter(|prefix| new.binary_search(prefix).is_err()) {
            let anchors = self.anchors.entry(prefix.clone()).or_default();
            anchors.retain(|anchor| *anchor != origin);
            if anchors.is_empty() {
                self.anchors.swap_remove(prefix);
            }
            self.changed.insert(prefix.clone());
        }
        for prefix in new.iter().filter(|prefix| old.binary_search(prefix).is_err()) {
            self.anchors.entry(prefix.clone()).or_default().push(origin.clone());
            self.changed.insert(prefix.clone());
        }
        if !new.is_empty() {
            self.prefixes.insert(origin, new);
        }
    }

    fn route(&self, prefix: &Prefix, cx: &mut Context) -> Option<Route> {
        if cx.is_anchor(prefix) {
            return Some(cx.own_route());
        }
        let anchors = self.anchors.get(prefix)?;
        cx.count(Work::Prefixes, cx.neighbours().count() * (1 + anchors.len()));
        let best_through = |port: Port| {
            let neighbour = &cx.neighbour(port)?.name;
            anchors.iter().filter_map(|anchor| Some((self.rank(neighbour, anchor)?, anchor))).min()
        };
        let hops = cx.live_ports().filter_map(|port| Some((best_through(port)?.0, port)));
        let mut next_hops = cx.rank(hops.collect());
        next_hops.truncate(self.max_faces);
        let (_, anchor) = best_through(*next_hops.first()?)?;
        Some(Route { anchor: Some(anchor.clone()), ..Route::via(next_hops) })
    }

    /// How far a neighbour is from an anchor. The costs of links play no part.
    fn rank(&self, neighbour: &RouterName, anchor: &RouterName) -> Option<u64> {
        if neighbour == anchor {
            return Some(0);
        }
        let distance = self.points.get(neighbour)?.distance(self.points.get(anchor)?)?;
        Some((distance * RANKS_IN_A_UNIT).round() as u64)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_PI_2, PI};

    use super::*;

    fn distance(a: (f64, &[f64]), b: (f64, &[f64])) -> Option<f64> {
        Point::new(a.0, a.1).distance(&Point::new(b.0, b.1))
    }

    #[test]
    fn distances_obey_hyperbolic_geometry() {
        let through_the_centre = distance((2.0, &[0.0]), (3.0, &[PI])).unwrap();
        assert!((through_the_centre - 5.0).abs() < 1e-9, "{through_the_centre}");
        // In a right triangle, cosh c = cosh a cosh b.
        let hypotenuse = (2f64.cosh() * 3f64.cosh()).acosh();
        let in_a_plane = distance((2.0, &[1.0]), (3.0, &[1.0 + FRAC_PI_2])).unwrap();
        let in_space = distance((2.0, &[FRAC_PI_2, 0.5]), (3.0, &[FRAC_PI_2, 0.5 + FRAC_PI_2]));
        assert!((in_a_plane - hypotenuse).abs() < 1e-9, "{in_a_plane}");
        assert!((in_space.unwrap() - hypotenuse).abs() < 1e-9, "{in_space:?}");
    }

    #[test]
    fn there_is_no_distance_in_one_direction_or_between_spaces() {
        assert_eq!(distance((2.0, &[0.0]), (3.0, &[0.0])), None);
        assert_eq!(distance((2.0, &[1.0]), (3.0, &[2.0, 1.0])), None);
    }
}
