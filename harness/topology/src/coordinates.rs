//! The coordinates that a protocol can ask its routers to be given.

use icn_catalogue::ProtocolName;
use icn_input::{Error, Result};
use icn_protocol::Coordinates;

use crate::{RouterId, Topology};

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
