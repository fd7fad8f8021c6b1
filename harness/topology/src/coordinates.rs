//! The coordinates that a protocol can ask its routers to be given.

use std::f64::consts::{PI, TAU};

use icn_catalogue::ProtocolName;
use icn_input::{Error, Result};
use icn_protocol::Coordinates;
use serde::{Deserialize, Serialize};

use crate::{RouterId, Topology};

/// Distances overflow soon after this.
const MOST_RADIUS: f64 = 300.0;
const MOST_ANGLES: usize = 8;

/// A place in hyperbolic space, as NLSR takes it.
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

impl Topology {
    /// In the order that [`Coordinates`] gives.
    pub fn coordinates_of(&self, router: RouterId, kind: Coordinates) -> Option<Vec<f64>> {
        match kind {
            Coordinates::Hyperbolic => {
                let point = self.hyperbolic.get(&router)?;
                Some([&[point.radius], &point.angles[..]].concat())
            }
            Coordinates::Geographic => {
                self.coordinates.get(&router).map(|&(lon, lat)| vec![lat, lon])
            }
            Coordinates::Plane => self.positions.get(&router).map(|&(x, y)| vec![x, y]),
            _ => None,
        }
    }

    /// Refuses a map that lacks the coordinates that the protocol needs.
    pub fn check_coordinates(&self, protocol: ProtocolName) -> Result<()> {
        let Some(kind) = protocol.coordinates() else { return Ok(()) };
        let source = match kind {
            Coordinates::Hyperbolic => "`hyperbolic` (in a Mini-NDN map, `radius` and `angle`)",
            Coordinates::Geographic => "`coordinates`",
            _ => "`positions`",
        };
        let mut first = None;
        for (router, name) in self.routers.iter_with_ids() {
            let Some(coordinates) = self.coordinates_of(router, kind) else {
                return Err(Error::new(format_args!(
                    "{protocol} routes on each router's {source}, and {} gives none for `{name}`",
                    self.name
                )));
            };
            let (other, count) = *first.get_or_insert((name, coordinates.len()));
            if count != coordinates.len() {
                return Err(Error::new(format_args!(
                    "`{other}` and `{name}` have different numbers of angles, so {protocol} would \
                     find no distance between them"
                )));
            }
        }
        Ok(())
    }
}
