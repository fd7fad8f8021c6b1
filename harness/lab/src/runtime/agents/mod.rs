//! The runtimes whose containers agents make: a Swarm, and an engine that this process cannot wire.

mod removal;
mod service;
mod spread;
mod tunnels;

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use icn_cluster::channel::Secret;
use icn_docker::Node;
use icn_network::interrupt;
use icn_topology::{RouterId, Topology};

use super::conversation::Question;
use super::docker::labels::{self, Maker};
use super::docker::{Found, container_name, image};
use super::fleet::{self, Charter, Fleet, Member};
use super::host_agent::start_agent;
use super::remote::Session;
use super::shipment::Shipment;
use super::{Contents, Kind, Progress, Runtime, Site};
use crate::shaping;
pub use removal::{is_alive, remove};
pub use spread::Spread;

const PROGRESS_INTERVAL: Duration = Duration::from_millis(50);

pub struct Agents {
    engine: Found,
    /// The nodes that are to be the lab's hosts. There are none outside a Swarm.
    nodes: Vec<Node>,
    spread: Spread,
}

impl Agents {
    pub fn on_engine(engine: Found) -> Agents {
        Agents { engine, nodes: Vec::new(), spread: Spread::default() }
    }

    pub fn on_swarm(engine: Found, spread: &Spread) -> Result<Agents> {
        let membership = engine
            .info
            .swarm
            .as_ref()
            .context("its engine is in no Swarm; `docker swarm init` begins one")?;
        ensure!(
            membership.is_manager,
            "its engine is a worker; run this on a manager of the Swarm"
        );
        let nodes = spread.choose(engine.client.nodes()?, &engine.info.architecture)?;
        Ok(Agents { engine, nodes, spread: spread.clone() })
    }

    fn plan(
        &self,
        site: &Site<'_>,
        contents: &Contents<'_>,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Fleet> {
        let member = |name: &str, cores| Member { name: name.to_owned(), cores, is_in_use: false };
        let (members, homes) = match &self.nodes[..] {
            [] => (
                vec![member(&self.engine.info.name, self.engine.info.cores)],
                vec![0; site.routers],
            ),
            nodes => (
                nodes.iter().map(|node| member(&node.name, node.cores)).collect(),
                self.spread.homes(&contents.model.topology, nodes)?,
            ),
        };
        let id = format!("{:012x}", fastrand::u64(..1 << 48));
        let mut labels = Maker::Agents.lab_labels(site);
        labels.insert(labels::ID.to_owned(), id.clone());
        let node = |node: &Node| {
            Ok(fleet::Node { id: node.id.clone(), address: spread::address_of(node)? })
        };
        let charter = Charter {
            secret: Secret::new().context("cannot make the lab's secret")?,
            container: container_name(site, &format!("{id}-agent")),
            labels,
            image: image::ensure(&self.engine.client, progress)?,
            nodes: self.nodes.iter().map(node).collect::<Result<_>>()?,
            variables: std::env::var(shaping::CHOICE)
                .map(|value| format!("{}={value}", shaping::CHOICE))
                .into_iter()
                .collect(),
            port: 0,
            here: 0,
        };
        Ok(Fleet {
            engine: self.engine.address.to_string(),
            charter,
            members,
            homes,
            is_ending: false,
        })
    }
}

impl Runtime for Agents {
    fn kind(&self) -> Kind {
        if self.nodes.is_empty() { Kind::Docker } else { Kind::Swarm }
    }

    fn hosts(&self) -> Vec<String> {
        match &self.nodes[..] {
            [] => vec![self.engine.info.name.clone()],
            nodes => nodes.iter().map(|node| node.name.clone()).collect(),
        }
    }

    fn check(&self, topology: &Topology) -> Result<()> {
        self.spread.pinned(topology, &self.nodes).map(drop)
    }

    fn create(
        &mut self,
        site: &Site<'_>,
        contents: &Contents<'_>,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<()> {
        let (mut fleet, Found { client, address, .. }) =
            (self.plan(site, contents, progress)?, &self.engine);
        // The record comes first, so that removing the lab removes whatever is made.
        fleet.write(site.directory)?;
        let mut sessions = if fleet.is_swarm() {
            service::deploy(
                client,
                &mut fleet,
                &self.nodes,
                self.spread.registry.as_deref(),
                progress,
            )?
        } else {
            client.remove_all(&Maker::Agents.lab_labels(site))?;
            start_agent(client, address, &fleet.charter)?;
            let session = Session::open(&fleet, 0).map_err(|error| {
                match client.exit_of(&fleet.charter.container) {
                    Ok(Some(how)) => error.context(format!("the lab's agent has ended: {how}")),
                    _ => error,
                }
            });
            vec![session?]
        };
        fleet.members.iter_mut().for_each(|member| member.is_in_use = true);
        fleet.write(site.directory)?;

        let shares: Vec<Vec<RouterId>> =
            (0..sessions.len()).map(|host| fleet.routers_of(host)).collect();
        for (session, routers) in sessions.iter_mut().zip(&shares) {
            let mut shipment = Shipment::of_routers(site.directory, routers)?;
            shipment.add_programs(site.directory)?;
            shipment.needed = needed_files(contents);
            session.ask::<()>(&Question::Install(shipment))?;
        }
        tunnels::check(&fleet, &mut sessions)?;
        make_containers(sessions.into_iter().zip(shares).collect(), progress)
    }
}

/// Results name these by their hashes, which must then be true of every host.
fn needed_files(contents: &Contents<'_>) -> BTreeMap<String, String> {
    let ours = contents.protocols.iter().copied().filter(|protocol| !protocol.is_foreign());
    let programs =
        ours.chain(contents.model.foreign_protocol()).filter_map(|protocol| protocol.program());
    programs.flat_map(|program| program.libraries.clone()).collect()
}

/// The hosts work at the same time.
fn make_containers(
    mut shares: Vec<(Session, Vec<RouterId>)>,
    progress: &mut dyn FnMut(Progress),
) -> Result<()> {
    let total = shares.iter().map(|(_, routers)| routers.len()).sum();
    for (session, routers) in &mut shares {
        session.ask::<()>(&Question::Create(routers.clone()))?;
    }
    loop {
        let (mut done, mut is_finished) = (0, true);
        for (session, routers) in &mut shares {
            let made: Option<usize> = session.ask(&Question::Progress)?;
            done += made.unwrap_or(routers.len());
            is_finished &= made.is_none();
        }
        progress(Progress { stage: "containers", done, total });
        if is_finished {
            return Ok(());
        }
        interrupt::check()?;
        std::thread::sleep(PROGRESS_INTERVAL);
    }
}

/// It goes to the host that has the fewest routers for each of its cores.
pub fn add_container(lab: &Path, mut fleet: Fleet, router: RouterId) -> Result<()> {
    if fleet.homes.len() <= router.index() {
        let crowding = |host: usize| {
            (fleet.routers_of(host).len() + 1) as f64 / fleet.members[host].cores.max(1) as f64
        };
        let emptiest = (0..fleet.members.len())
            .min_by(|&a, &b| crowding(a).total_cmp(&crowding(b)))
            .unwrap_or(0);
        fleet.homes.resize(router.index() + 1, emptiest);
        fleet.write(lab)?;
    }
    let mut session = Session::open(&fleet, fleet.homes[router.index()])?.with_lab()?;
    session.ask::<()>(&Question::Install(Shipment::of_routers(lab, &[router])?))?;
    make_containers(vec![(session, vec![router])], &mut |_| {})
}

/// Does the work for all at the same time.
fn on_each<T: Sync>(items: &[T], work: impl Fn(&T) -> Result<()> + Sync) -> Vec<Result<()>> {
    std::thread::scope(|scope| {
        let threads: Vec<_> = items.iter().map(|item| scope.spawn(|| work(item))).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|_| Err(anyhow!("a thread has panicked"))))
            .collect()
    })
}
