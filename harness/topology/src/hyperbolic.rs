//! A place in hyperbolic space, as NLSR takes it.

use std::f64::consts::{PI, TAU};

use icn_input::{Error, Result};
use serde::{Deserialize, Serialize};

/// Distances overflow soon after this.
const MOST_RADIUS: f64 = 300.0;
const MOST_ANGLES: usize = 8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HyperbolicPoint {
    pub radius: f64,
    /// In radians.
    pub angles: Vec<f64>,
}

impl HyperbolicPoint {
    pub fn new(radius: f64, angles: Vec<f64>) -> Result<HyperbolicPoint> {
        if radius <= 0.0 || radius > MOST_RADIUS {
            return Err(Error::new(format_args!("a radius is above 0 and at most {MOST_RADIUS}")));
        }
        let Some((last, others)) = angles.split_last().filter(|_| angles.len() <= MOST_ANGLES)
        else {
            return Err(Error::new(format_args!("a router has 1 to {MOST_ANGLES} angles")));
        };
        if !(0.0..=TAU).contains(last) || !others.iter().all(|angle| (0.0..=PI).contains(angle)) {
            return Err(Error::new(
                "an angle is in radians from 0 to 2π, and if another follows it, from 0 to π",
            ));
        }
        Ok(HyperbolicPoint { radius, angles })
    }
}
