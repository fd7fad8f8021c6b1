//! `harness routes`.

use anyhow::Result;
use icn_network::Model;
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
}

impl NamedRoute {
    pub fn new(model: &Model, router: RouterId, route: Route) -> NamedRoute {
        let peers = route.next_hops.iter().filter_map(|&port| model.wiring().peer(router, port));
        let next_hops = peers.map(|peer| model.name(peer.router).clone()).collect();
        NamedRoute { distance: route.distance.finite(), anchor: route.anchor, next_hops }
    }
}

impl Args {
    pub fn run(self, output: Output) -> Result<Outcome> {
        let mut lab = self.lab.open()?;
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
            for (&router, mut routes) in chunk.iter().zip(lab.network.routes(chunk)?) {
                let model = lab.network.model();
                routes.retain(|(prefix, _)| self.prefix.as_ref().is_none_or(|only| only == prefix));
                routes.sort_by(|(one, _), (other, _)| one.cmp(other));
                let named = routes
                    .into_iter()
                    .map(|(prefix, route)| (prefix, NamedRoute::new(model, router, route)));
                tables.routers.insert(model.name(router).clone(), named.collect());
            }
        }
        output.result(&tables, || tables.text())?;
        Ok(Outcome::Passed)
    }
}

impl Tables {
    fn text(&self) -> String {
        let mut rows = Vec::new();
        for (router, routes) in &self.routers {
            rows.extend(routes.iter().map(|(prefix, route)| {
                let hops =
                    if route.next_hops.is_empty() { "-".into() } else { listed(&route.next_hops) };
                let distance = route.distance.map_or("-".to_owned(), |d| d.to_string());
                let anchor = route.anchor.as_ref().map_or("-".to_owned(), RouterName::to_string);
                vec![router.to_string(), prefix.to_string(), distance, anchor, hops]
            }));
        }
        if rows.is_empty() {
            return "No routes.".to_owned();
        }
        table(&["ROUTER", "PREFIX", "DISTANCE", "ANCHOR", "NEXT HOPS"], |column| column == 2, &rows)
    }
}
