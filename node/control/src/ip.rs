//! What a container is told of the IP plane before it has a router.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::addresses::RouterAddresses;
use crate::framing;

/// In the directory of each router of the IP plane, and of no other.
const FILE: &str = "ip";

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct IpSetup {
    /// Among the lab's routers.
    pub index: usize,
    pub has_ipv6: bool,
}

impl IpSetup {
    /// `None` unless the router that has this directory is in the IP plane.
    pub fn of(router: &Path) -> io::Result<Option<IpSetup>> {
        match fs::File::open(router.join(FILE)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            file => framing::read(&mut file?).map(Some),
        }
    }

    pub fn write(&self, router: &Path) -> io::Result<()> {
        fs::write(router.join(FILE), framing::encode(self)?)
    }

    pub fn addresses(&self) -> RouterAddresses {
        RouterAddresses::new(self.index)
    }
}
