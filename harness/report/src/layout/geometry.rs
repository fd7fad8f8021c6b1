//! Points and segments in the plane.

use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Place {
    pub x: f64,
    pub y: f64,
}

impl Place {
    pub fn new(x: f64, y: f64) -> Place {
        Place { x, y }
    }

    /// Drawn evenly from the square that reaches 1 from the origin.
    pub fn random(random: &mut fastrand::Rng) -> Place {
        Place::new(2.0 * random.f64() - 1.0, 2.0 * random.f64() - 1.0)
    }

    pub fn dot(self, other: Place) -> f64 {
        self.x * other.x + self.y * other.y
    }

    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    pub fn distance_to_segment(self, from: Place, to: Place) -> f64 {
        let along = to - from;
        let share = ((self - from).dot(along) / along.dot(along).max(1e-12)).clamp(0.0, 1.0);
        (self - (from + along * share)).length()
    }
}

impl Add for Place {
    type Output = Place;

    fn add(self, other: Place) -> Place {
        Place { x: self.x + other.x, y: self.y + other.y }
    }
}

impl Sub for Place {
    type Output = Place;

    fn sub(self, other: Place) -> Place {
        Place { x: self.x - other.x, y: self.y - other.y }
    }
}

impl Mul<f64> for Place {
    type Output = Place;

    fn mul(self, factor: f64) -> Place {
        Place { x: self.x * factor, y: self.y * factor }
    }
}

/// Segments that only touch do not cross.
pub fn crosses(a: Place, b: Place, c: Place, d: Place) -> bool {
    let side = |p: Place, q: Place, r: Place| (q.x - p.x) * (r.y - p.y) - (q.y - p.y) * (r.x - p.x);
    side(a, b, c) * side(a, b, d) < 0.0 && side(c, d, a) * side(c, d, b) < 0.0
}

/// An upright rectangle.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub least: Place,
    pub most: Place,
}

impl Bounds {
    pub fn of(places: &[Place]) -> Bounds {
        let first = places.first().copied().unwrap_or_default();
        places.iter().fold(Bounds { least: first, most: first }, |Bounds { least, most }, p| {
            Bounds {
                least: Place::new(least.x.min(p.x), least.y.min(p.y)),
                most: Place::new(most.x.max(p.x), most.y.max(p.y)),
            }
        })
    }

    pub fn around(centre: Place, half: Place) -> Bounds {
        Bounds { least: centre - half, most: centre + half }
    }

    pub fn size(&self) -> Place {
        self.most - self.least
    }

    pub fn overlaps(&self, other: &Bounds) -> bool {
        self.least.x < other.most.x
            && other.least.x < self.most.x
            && self.least.y < other.most.y
            && other.least.y < self.most.y
    }

    pub fn holds(&self, place: Place) -> bool {
        self.overlaps(&Bounds { least: place, most: place })
    }

    /// Whether the segment passes from one side of it to another.
    pub fn is_cut_by(&self, from: Place, to: Place) -> bool {
        let Bounds { least, most } = *self;
        crosses(from, to, least, most)
            || crosses(from, to, Place::new(least.x, most.y), Place::new(most.x, least.y))
    }
}
