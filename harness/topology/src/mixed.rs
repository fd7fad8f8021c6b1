//! A mixed lab: foreign forwarders among our routers, with static routes across the links to them.

use icn_catalogue::ProtocolName;
use icn_catalogue::adapter::Plane;
use icn_input::Result;
use icn_input::keys::{Field, Keys};
use icn_input::yaml::Node;
use icn_protocol::host::Group;
use icn_wire::Prefix;

use crate::keys::ForeignKeys;
use crate::options::read_protocol;
use crate::{Link, Mixed, RouterId, StaticRoute};

impl Mixed {
    /// Whether a foreign router is at either end.
    #[inline]
    pub fn touches(&self, link: &Link) -> bool {
        link.ends.iter().any(|end| self.routers.contains(end))
    }

    /// Reads the keys `foreign` and `static-routes`.
    pub(crate) fn read(
        foreign: Field,
        static_routes: Field,
        links: &[Link],
        find: impl Fn(&Node) -> Result<RouterId>,
    ) -> Result<Option<Mixed>> {
        let Some(keys) = foreign.read(ForeignKeys::read)? else {
            let problem =
                "static routes lead to and from foreign routers; list those under `foreign`";
            return static_routes.get().map_or(Ok(None), |node| Err(node.error(problem)));
        };
        let mut mixed = Mixed {
            adapter: read_adapter(keys.adapter.require()?)?,
            routers: keys
                .routers
                .require()?
                .one_or_many()
                .iter()
                .map(&find)
                .collect::<Result<_>>()?,
            routes: Vec::new(),
        };
        for (router, routes) in static_routes.entries()? {
            let at = find(router)?;
            for (name, neighbour) in routes.entries()? {
                let (prefix, via) = (name.parse(str::parse::<Prefix>)?, find(neighbour)?);
                let link =
                    links.iter().find(|link| link.ends == [at, via] || link.ends == [via, at]);
                let (from, to) = (router.text()?, neighbour.text()?);
                let link = link.ok_or_else(|| {
                    neighbour.error(format_args!("`{from}` has no link to `{to}`"))
                })?;
                if !mixed.touches(link) {
                    return Err(neighbour.error(format_args!(
                        "neither `{from}` nor `{to}` is foreign, so the protocol routes between them"
                    )));
                }
                if Group::of(&prefix).is_some() {
                    return Err(name.error("a multicast group cannot cross to a foreign router"));
                }
                if mixed.routes.iter().any(|route| route.at == at && route.prefix == prefix) {
                    return Err(
                        name.repeats(format_args!("the route of `{from}` to {prefix}"), name)
                    );
                }
                mixed.routes.push(StaticRoute { at, prefix, via });
            }
        }
        Ok(Some(mixed))
    }

    /// Keeps what concerns the routers that `new_id` gives a number.
    pub(crate) fn renumber(&mut self, new_id: impl Fn(&RouterId) -> Option<RouterId>) {
        self.routers = self.routers.iter().filter_map(&new_id).collect();
        let renumbered = |route: StaticRoute| {
            Some(StaticRoute { at: new_id(&route.at)?, via: new_id(&route.via)?, ..route })
        };
        self.routes = std::mem::take(&mut self.routes).into_iter().filter_map(renumbered).collect();
    }
}

fn read_adapter(node: &Node) -> Result<ProtocolName> {
    let protocol = read_protocol(node)?;
    match protocol.adapter() {
        Some(adapter) if adapter.plane == Plane::Ndn && !adapter.is_routing() => Ok(protocol),
        _ => Err(node.error(format_args!(
            "a mixed lab needs the adapter of an NDN forwarder that has `add-route` and no `start`, \
             such as nfd, and {protocol} is not one"
        ))),
    }
}
