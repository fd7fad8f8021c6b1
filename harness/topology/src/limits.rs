//! Limits far above real use, so that a slip or a damaged file is refused before it fills memory.

use icn_input::{Error, Result};

use super::Topology;

#[derive(Clone, Copy)]
pub struct Limit {
    most: usize,
    what: &'static str,
}

pub const ROUTERS: Limit = Limit { most: 100_000, what: "routers" };
pub const LINKS: Limit = Limit { most: 500_000, what: "links" };
pub const DEGREE: Limit = Limit { most: 1_000, what: "links on one router" };
pub const PREFIXES: Limit = Limit { most: 500_000, what: "prefixes" };
pub const REPLICAS: Limit = Limit { most: 5_000_000, what: "prefixes times replicas" };
pub const ROUTES: Limit = Limit { most: 200_000_000, what: "prefixes times routers" };
pub const NESTING: Limit = Limit { most: 64, what: "levels of nesting" };
pub const ATTRIBUTES: Limit = Limit { most: 1_000, what: "attributes or columns" };

impl Limit {
    pub fn check(self, count: usize) -> Result<()> {
        let Limit { most, what } = self;
        if count > most {
            return Err(Error::new(format_args!("too many {what}: the limit is {most}")));
        }
        Ok(())
    }
}

impl Topology {
    pub(super) fn check_limits(&self) -> Result<()> {
        ROUTERS.check(self.routers.len())?;
        LINKS.check(self.links.len())?;
        for (name, neighbours) in self.routers.iter().zip(self.neighbours()) {
            let degree = neighbours.len();
            let named = |error| Error::new(format_args!("{error}, and `{name}` has {degree}"));
            DEGREE.check(degree).map_err(named)?;
        }
        self.workload.map_or(Ok(()), |workload| workload.check(self.routers.len()))
    }
}
