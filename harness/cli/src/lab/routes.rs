//! `harness routes`.

use std::collections::BTreeMap;
use std::net::IpAddr;

use anyhow::Result;
use icn_catalogue::adapter::Plane;
use icn_lab::Lab;
use icn_network::{Driver, Model};
use icn_protocol::Route;
use icn_topology::RouterId;
use icn_wire::{Prefix, RouterName};
use indexmap::IndexMap;
use serde::Serialize;

use super::{LabArg, listed};
use crate::output::table;
use crate::{Outcome, Output};

/// Routers asked at once, which bounds the memory that unwanted routes take.
const CHUNK: usize = 32;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness routes a
  harness routes --prefix /video
  harness routes --json")]
pub struct Args {
    #[command(flatten)]
    lab: LabArg,
    /// The router [default: all that are running]
    router: Option<String>,
    /// Show only the routes to this prefix
    #[arg(long)]
    prefix: Option<Prefix>,
}

#[derive(Serialize)]
struct Tables {
    routers: IndexMap<RouterName, IndexMap<Prefix, NamedRoute>>,
}

/// A route, with neighbours in place of ports.
#[derive(Serialize)]
pub struct NamedRoute {
    /// `None` if the protocol does not say, as is the anchor.
    pub distance: Option<u64>,
    pub anchor: Option<RouterName>,
    /// The best comes first.
    pub next_hops: Vec<RouterName>,
    /// In the IP plane, and under an IP router: the addresses that stand for the prefix, and the one that anchors hold.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub block: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub address: Option<IpAddr>,
}

impl NamedRoute {
    pub fn new(model: &Model, router: RouterId, route: Route) -> NamedRoute {
        let peers = route.next_hops.iter().filter_map(|&port| model.wiring().peer(router, port));
        let next_hops = peers.map(|peer| model.name(peer.router).clone()).collect();
        NamedRoute {
            distance: route.distance.finite(),
            anchor: route.anchor,
            next_hops,
            block: None,
            address: None,
        }
    }
}

impl Args {
    pub fn run(mut self, output: Output) -> Result<Outcome> {
        let mut lab = self.lab.open()?;
        self.prefix = self.prefix.map(|typed| lab.network.driver.prefix_meant(typed));
        let routers = match &self.router {
            Some(name) => vec![lab.router(name)?],
            None => {
                lab.refresh()?;
                let model = lab.network.model();
                for router in model.router_ids().filter(|&id| !model.is_running(id)) {
                    let name = model.name(router);
                    output.notice(format_args!("router {name} is not running, and is left out"));
                }
                model.running().collect()
            }
        };
        let mut tables = Tables { routers: IndexMap::new() };
        for chunk in routers.chunks(CHUNK) {
            for (&router, routes) in chunk.iter().zip(self.routes(&mut lab, chunk)?) {
                let model = lab.network.model();
                let named = routes
                    .into_iter()
                    .map(|(prefix, route)| (prefix, NamedRoute::new(model, router, route)));
                tables.routers.insert(model.name(router).clone(), named.collect());
            }
        }
        let model = lab.network.model();
        let adapter = model.protocol.adapter();
        if adapter.map_or(model.topology.plane, |adapter| adapter.plane) == Plane::Ip {
            tables.add_blocks(&mut lab);
        }
        if adapter.is_some() {
            self.follow_paths(&mut lab, &mut tables)?;
        }
        output.result(&tables, || tables.text())?;
        Ok(Outcome::Passed)
    }

    /// The wanted routes of these routers. A static route says only where it leads next.
    fn routes(&self, lab: &mut Lab, routers: &[RouterId]) -> Result<Vec<BTreeMap<Prefix, Route>>> {
        let routed = lab.network.routes(routers)?.into_iter();
        let mut tables: Vec<BTreeMap<Prefix, Route>> = routed.map(BTreeMap::from_iter).collect();
        if lab.network.model().topology.mixed.is_some() {
            for (table, local) in tables.iter_mut().zip(lab.network.local(routers)?) {
                table.extend(
                    local
                        .static_routes
                        .into_iter()
                        .map(|(prefix, port)| (prefix, Route::via([port]))),
                );
            }
        }
        for table in &mut tables {
            table.retain(|prefix, _| match &self.prefix {
                Some(only) => only == prefix,
                None => lab.network.model().router_at(prefix).is_none(),
            });
        }
        Ok(tables)
    }

    /// A foreign router may not say how far a route leads, or to which anchor. Both are then those of
    /// the path that first next hops take, where that arrives.
    fn follow_paths(&self, lab: &mut Lab, shown: &mut Tables) -> Result<()> {
        // The lab of a running experiment keeps no account to bring up to date.
        let _ = lab.refresh();
        let running: Vec<RouterId> = lab.network.model().running().collect();
        let all = BTreeMap::from_iter(running.iter().copied().zip(self.routes(lab, &running)?));
        let model = lab.network.model();
        for start in running {
            for (prefix, route) in shown.routers.get_mut(model.name(start)).into_iter().flatten() {
                if let Some((anchor, cost)) = path_end(model, &all, start, prefix) {
                    route.distance = route.distance.or(Some(cost));
                    route.anchor = Some(model.name(anchor).clone());
                }
            }
        }
        Ok(())
    }
}

/// The anchor at which first next hops arrive, and the cost of the links on the way.
fn path_end(
    model: &Model,
    tables: &BTreeMap<RouterId, BTreeMap<Prefix, Route>>,
    start: RouterId,
    prefix: &Prefix,
) -> Option<(RouterId, u64)> {
    let (mut here, mut cost) = (start, 0);
    for _ in 0..tables.len() {
        let route = tables.get(&here)?.get(prefix)?;
        if route.delivers() {
            return Some((here, cost));
        }
        let far = model
            .wiring()
            .peer(here, route.next_hops[0])
            .filter(|far| model.is_usable(far.link))?;
        (here, cost) = (far.router, cost + u64::from(model.topology.links[far.link].cost.get()));
    }
    None
}

impl Tables {
    fn add_blocks(&mut self, lab: &mut Lab) {
        for (prefix, route) in self.routers.values_mut().flatten() {
            let block = lab.network.driver.block(prefix);
            (route.block, route.address) =
                block.map(|block| (block.to_string(), block.first_host())).unzip();
        }
    }

    fn text(&self) -> String {
        let mut rows = Vec::new();
        for (router, routes) in &self.routers {
            rows.extend(routes.iter().map(|(prefix, route)| {
                let hops =
                    if route.next_hops.is_empty() { "-".into() } else { listed(&route.next_hops) };
                let distance = route.distance.map_or("-".to_owned(), |d| d.to_string());
                let anchor = route.anchor.as_ref().map_or("-".to_owned(), RouterName::to_string);
                let cells = [router.to_string(), prefix.to_string(), distance, anchor, hops];
                cells
                    .into_iter()
                    .chain(route.address.map(|address| address.to_string()))
                    .collect::<Vec<_>>()
            }));
        }
        if rows.is_empty() {
            return "No routes.".to_owned();
        }
        let header = ["ROUTER", "PREFIX", "DISTANCE", "ANCHOR", "NEXT HOPS", "ADDRESS"];
        table(&header[..rows[0].len()], |column| column == 2, &rows)
    }
}
