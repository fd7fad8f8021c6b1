//! Tries what a container needs, in namespaces that end with this process.

use std::io::{self, Write};

use icn_linux::failed_to;
use icn_linux::netlink::{Change, Interface, LOOPBACK, Netlink};
use icn_node::daemon;
use icn_topology::RouterId;

use super::{READY, supervisor};
use crate::shaping;

pub(super) fn run() -> io::Result<()> {
    supervisor::begin_lab(false)?;
    supervisor::isolate(RouterId::new(0))?;
    let end = |side: u8| Interface {
        ifindex: 1000 + u32::from(side),
        name: format!("eth{side}"),
        mac: [0x02, 0, 0, 0, 0, side],
    };
    let pair = Change::AddVeth { near: end(0), far: end(1), far_namespace: None };
    let outcomes = [
        Ok(()),
        Netlink::open()
            .and_then(|netlink| netlink.apply(&[pair]))
            .map_err(failed_to("make a veth")),
        daemon::packet_socket().map(drop),
    ];
    outcomes.into_iter().try_for_each(|outcome| match outcome {
        Ok(()) => writeln!(io::stdout(), "{READY}"),
        Err(error) => writeln!(io::stdout(), "{error}"),
    })?;
    let netlink = Netlink::open()?;
    match shaping::join(&netlink, end(0).ifindex, end(1).ifindex) {
        Ok(()) => writeln!(io::stdout(), "{READY} {}", shaping::find_shaper(&netlink, LOOPBACK)),
        Err(error) => writeln!(io::stdout(), "cannot join two interfaces: {error}"),
    }
}
