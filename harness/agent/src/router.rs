//! Takes a foreign router through its adapter's steps.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result};
use icn_adapter::scope::{DIRECTORY, NamedPrefix, Scope};
use icn_adapter::template;
use icn_catalogue::Adapter;
use icn_catalogue::adapter::{Control, Plane, Step};
use icn_control::{DirectoryFile, Place, RouterConfig};
use icn_protocol::Port;
use icn_wire::{Cost, Prefix, RouterName};
use nix::unistd::{getegid, geteuid};

use crate::commands::{self, Commands, Daemon};
use crate::failure::in_background;
use crate::producer::Producer;
use crate::routes::{Follower, Line};
use crate::table::Table;
use crate::{Installation, ip, lab_prefixes, lock, output};

pub struct ForeignRouter {
    adapter: &'static Adapter,
    name: RouterName,
    scope: Scope,
    prefixes: DirectoryFile,
    anchored: BTreeSet<Prefix>,
    static_routes: Vec<(Prefix, Port)>,
    commands: Commands,
    daemons: Vec<Daemon>,
    /// Of an NDN router, while its forwarder runs.
    producer: Option<Producer>,
    follower: Follower,
    table: Arc<Mutex<Table>>,
    has_started: bool,
    restarts: u64,
    /// Takes each prefix that an application has registered, with the name of its face.
    registrations: Sender<(Prefix, String)>,
}

impl ForeignRouter {
    /// Does all that comes before the cold start.
    pub fn prepare(
        installation: &Installation,
        adapter: &'static Adapter,
        place: &Place,
        table: Arc<Mutex<Table>>,
    ) -> Result<(Arc<Mutex<ForeignRouter>>, Follower)> {
        let config = &place.config;
        let scope = Scope::new(adapter, place, &config.protocol.resolve(&config.options));
        let scope = Scope { uid: geteuid().as_raw(), gid: getegid().as_raw(), ..scope };
        let commands = Commands::new(installation, adapter, &scope)?;
        if adapter.plane == Plane::Ip {
            ip::forget_anchored()?;
        }
        let follower =
            Follower::new(&adapter.routes, &scope, &config.ports, &commands, Arc::clone(&table))?;
        let (registrations, registered) = mpsc::channel();
        let shared = Arc::new(Mutex::new(ForeignRouter {
            adapter,
            name: config.name.clone(),
            scope,
            prefixes: lab_prefixes(),
            anchored: BTreeSet::new(),
            static_routes: config.static_routes.clone(),
            commands,
            daemons: Vec::new(),
            producer: None,
            follower: follower.clone(),
            table,
            has_started: false,
            restarts: 0,
            registrations,
        }));
        if adapter.plane == Plane::Ndn {
            make_way(Arc::clone(&shared), registered)?;
        }
        let mut router = lock(&shared);
        config.prefixes.iter().try_for_each(|prefix| router.hold(prefix, true))?;
        router.get_ready()?;
        drop(router);
        Ok((shared, follower))
    }

    pub fn restarts(&self) -> u64 {
        self.restarts
    }

    /// The first call is the cold start. A later one tells what changed while the router was paused.
    pub fn configure(&mut self, config: &RouterConfig) -> Result<()> {
        if !std::mem::replace(&mut self.has_started, true) {
            self.anchored
                .iter()
                .try_for_each(|prefix| lock(&self.table).set_anchored(prefix, true))?;
            return self.start();
        }
        (0..).zip(&config.ports).try_for_each(|(port, config)| self.set_cost(port, config.cost))?;
        let wanted: BTreeSet<Prefix> = config.prefixes.iter().cloned().collect();
        let differing: Vec<Prefix> = self.anchored.symmetric_difference(&wanted).cloned().collect();
        differing.iter().try_for_each(|prefix| self.set_anchored(prefix, wanted.contains(prefix)))
    }

    pub fn set_anchored(&mut self, prefix: &Prefix, is_anchored: bool) -> Result<()> {
        if self.anchored.contains(prefix) == is_anchored {
            return Ok(());
        }
        self.hold(prefix, is_anchored)?;
        lock(&self.table).set_anchored(prefix, is_anchored)?;
        let Control::Routing { add_prefix, remove_prefix, .. } = &self.adapter.control else {
            return Ok(());
        };
        let scope = Scope { prefix: Some(self.named(prefix)?), ..self.whole_scope()? };
        self.perform(if is_anchored { add_prefix } else { remove_prefix }, &scope)
    }

    pub fn set_cost(&mut self, port: Port, cost: Cost) -> Result<()> {
        let link = self.scope.links.get_mut(usize::from(port)).context("there is no such link")?;
        if std::mem::replace(&mut link.cost, cost.get()) == cost.get() {
            return Ok(());
        }
        let Control::Routing { set_cost, .. } = &self.adapter.control else { return Ok(()) };
        let scope = Scope { link: Some(link.clone()), ..self.whole_scope()? };
        self.perform(set_cost, &scope)
    }

    /// Makes what is sent to the prefix end here, or cease to.
    fn hold(&mut self, prefix: &Prefix, is_anchored: bool) -> Result<()> {
        match is_anchored {
            true => self.anchored.insert(prefix.clone()),
            false => self.anchored.remove(prefix),
        };
        if self.adapter.plane == Plane::Ip {
            // Two blocks may have one first host.
            let address = self.named(prefix)?.address;
            let is_held = is_anchored
                || self.whole_scope()?.prefixes.iter().any(|other| other.address == address);
            ip::set_anchored(address, is_held)?;
        }
        self.producer
            .as_mut()
            .map_or(Ok(()), |producer| producer.set_registered(prefix, is_anchored))
    }

    fn get_ready(&mut self) -> Result<()> {
        let scope = self.whole_scope()?;
        self.perform(&self.adapter.prepare, &scope)
    }

    fn start(&mut self) -> Result<()> {
        // An adapter may start its forwarder at either stage.
        let is_forwarding = self.start_producer().is_ok();
        let scope = self.whole_scope()?;
        match &self.adapter.control {
            Control::Routing { start, .. } => self.perform(start, &scope)?,
            Control::Static { add_route } => {
                for (prefix, port) in self.static_routes.clone() {
                    let (prefix, link) =
                        (Some(self.named(&prefix)?), scope.links.get(usize::from(port)).cloned());
                    self.perform(add_route, &Scope { prefix, link, ..scope.clone() })?;
                }
            }
        }
        if !is_forwarding {
            self.start_producer()?;
        }
        self.follower.set_running(true)
    }

    fn start_producer(&mut self) -> Result<()> {
        if self.adapter.plane == Plane::Ndn {
            let mut producer = Producer::connect(self.name.clone())?;
            self.anchored.iter().try_for_each(|prefix| producer.set_registered(prefix, true))?;
            self.producer = Some(producer);
        }
        Ok(())
    }

    fn restart(&mut self) -> Result<()> {
        tracing::info!("the router's programs are started again, as its adapter says");
        self.follower.set_running(false)?;
        self.daemons.iter().for_each(Daemon::expect_end);
        std::mem::take(&mut self.daemons).into_iter().try_for_each(Daemon::kill)?;
        // They may have changed routes until they went.
        self.follower.set_running(false)?;
        (self.producer, self.restarts) = (None, self.restarts + 1);
        self.get_ready()?;
        self.start()
    }

    /// Writes the files again, and then takes the steps.
    fn perform(&mut self, steps: &[Step], scope: &Scope) -> Result<()> {
        for (name, text) in &self.adapter.files {
            write_file(
                name,
                &template::render(text, scope).with_context(|| format!("the file {name}"))?,
            )?;
        }
        for step in steps {
            match step {
                Step::Run(line) => self.run(line, scope)?,
                Step::ForEachLink(line) => {
                    let about = |link| Scope { link: Some(link), ..scope.clone() };
                    scope.links.iter().try_for_each(|link| self.run(line, &about(link.clone())))?;
                }
                Step::Until(line) => {
                    self.commands.run_until_it_succeeds(&commands::render(line, scope)?)
                }
                Step::Daemon(line) => self.start_daemon(&commands::render(line, scope)?)?,
                Step::Restart => self.restart()?,
            }
        }
        Ok(())
    }

    fn run(&self, line: &[String], scope: &Scope) -> Result<()> {
        let (line, mut printed) = (commands::render(line, scope)?, Vec::new());
        self.commands.run(&line, |text| printed.push(text.to_owned()));
        printed.iter().for_each(|text| output::log(&line[0], text));
        Ok(())
    }

    fn start_daemon(&mut self, line: &[String]) -> Result<()> {
        let (follower, registrations) = (self.follower.clone(), self.registrations.clone());
        let is_route_news = move |text: &str| {
            Ok(match follower.read(text)? {
                Line::Other => false,
                Line::Route => true,
                Line::Local(prefix, face) => {
                    let _ = registrations.send((prefix, face));
                    true
                }
            })
        };
        self.daemons.push(self.commands.start_daemon(line, is_route_news)?);
        Ok(())
    }

    fn whole_scope(&mut self) -> Result<Scope> {
        let prefixes = self.anchored.clone().into_iter().map(|prefix| self.named(&prefix));
        Ok(Scope { prefixes: prefixes.collect::<Result<_>>()?, ..self.scope.clone() })
    }

    fn named(&mut self, prefix: &Prefix) -> Result<NamedPrefix> {
        let block = self.prefixes.block(prefix);
        Ok(NamedPrefix::new(
            prefix,
            block.with_context(|| format!("the lab does not list {prefix}"))?,
        ))
    }
}

/// In a thread of its own, since a step may hold the router while it waits for the daemon whose
/// output has brought this news.
fn make_way(
    router: Arc<Mutex<ForeignRouter>>,
    registered: Receiver<(Prefix, String)>,
) -> Result<()> {
    in_background(move || {
        for (prefix, face) in registered {
            if let Some(producer) = &mut lock(&router).producer {
                producer.make_way(&prefix, &face)?;
            }
        }
        Ok(())
    })
}

fn write_file(name: &str, text: &str) -> Result<()> {
    let path = Path::new(DIRECTORY).join(name);
    let write = || {
        fs::create_dir_all(path.parent().unwrap_or(&path))?;
        fs::write(&path, text)
    };
    write().with_context(|| format!("cannot write {name}"))
}
