//! A node and a link, as another tool describes them.

use std::cmp::Reverse;

use icn_control::Impairment;

use crate::HyperbolicPoint;

#[derive(Clone, Default)]
pub struct Vertex {
    pub label: Option<String>,
    pub longitude: Option<f64>,
    pub latitude: Option<f64>,
    pub x: Option<f64>,
    pub y: Option<f64>,
    pub hyperbolic: Option<HyperbolicPoint>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Edge {
    pub weight: Option<f64>,
    pub impairment: Impairment,
    pub kilometres: Option<f64>,
    /// The way back, where it is kept apart.
    pub reverse: Option<Impairment>,
}

impl Edge {
    /// Lower for the link that routing would prefer.
    pub fn rank(&self) -> impl PartialOrd + use<> {
        (self.weight.unwrap_or(1.0), self.impairment.delay, Reverse(self.impairment.rate))
    }
}
