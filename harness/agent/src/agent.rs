//! Answers the harness's requests on a foreign router's behalf.

use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use anyhow::{Context, Result};
use icn_adapter::Waits;
use icn_control::log::LogEvent;
use icn_control::{IpSetup, Local, Place, PortConfig, Request, Response, RouterConfig, route_log};
use icn_linux::netlink::Netlink;
use icn_linux::now;
use icn_protocol::Port;

use crate::consumer::Consumer;
use crate::probing::Probing;
use crate::relay::{self, Relay};
use crate::router::ForeignRouter;
use crate::routes::Follower;
use crate::table::{Shown, Table};
use crate::{Installation, lock};

pub struct Agent {
    router: Arc<Mutex<ForeignRouter>>,
    follower: Follower,
    table: Arc<Mutex<Table>>,
    seed: u64,
    /// It takes the consumer's place in the IP plane.
    probing: Option<Arc<Probing>>,
    /// These two are started when they are first needed.
    relay: Mutex<Option<Arc<Relay>>>,
    consumer: OnceLock<Arc<Consumer>>,
}

impl Agent {
    pub fn prepare(installation: &Installation, place: &Place, log_budget: u64) -> Result<Agent> {
        let RouterConfig { name, protocol, options, seed, .. } = &place.config;
        let adapter = protocol.adapter().context("the protocol has no adapter")?;
        let shown = match adapter.is_routing() {
            false => Shown::None,
            true if protocol.promises().onward_next_hops => Shown::All,
            true => Shown::ExceptAtAnchors,
        };
        let log = route_log::Writer::open(Path::new("."), log_budget)
            .context("cannot make the route log")?;
        let mut table = Table::new(name.clone(), shown, Waits::of(*protocol, options)?.settle, log);
        table.log(now(), vec![LogEvent::Started])?;
        let table = Arc::new(Mutex::new(table));
        let (router, follower) =
            ForeignRouter::prepare(installation, adapter, place, Arc::clone(&table))?;
        let mut probing = None;
        if let Some(setup) = IpSetup::of(Path::new("."))? {
            // The routes and the addresses of the last router in this container are gone by now.
            Netlink::open()?.set_halted(false).context("cannot let the kernel forward")?;
            probing = Some(Probing::start(setup, &place.config, Arc::clone(&table))?);
        }
        Ok(Agent {
            probing,
            router,
            follower,
            table,
            seed: *seed,
            relay: Mutex::new(None),
            consumer: OnceLock::new(),
        })
    }

    pub fn serve(&self, request: Request) -> Result<Response> {
        match request {
            Request::Configure(config) => {
                config.ports.iter().try_for_each(|port| self.impair(port))?;
                self.change(|router| router.configure(&config))?;
            }
            Request::SetPort(port, config) => self.set_port(port, &config)?,
            Request::AddPrefix(prefix) => {
                self.change(|router| router.set_anchored(&prefix, true))?
            }
            Request::DeletePrefix(prefix) => {
                self.change(|router| router.set_anchored(&prefix, false))?
            }
            Request::StartFlow(flow) => match &self.probing {
                Some(probing) => probing.start_flow(*flow)?,
                None => self.consumer()?.start_flow(*flow),
            },
            Request::StopFlows => {
                self.probing.iter().for_each(|probing| probing.stop_flows());
                self.consumer.get().iter().for_each(|consumer| consumer.stop_flows())
            }
            Request::Status => return Ok(Response::Status(lock(&self.table).status())),
            Request::Stored => return Ok(Response::Stored(None)),
            Request::Local => return Ok(Response::Local(self.local())),
            Request::Routes => {
                return Ok(match self.follower.read_again()? {
                    Some(unseen) => Response::Refused(unseen.to_string()),
                    None => Response::Routes(lock(&self.table).routes()),
                });
            }
            Request::Subscribe(_)
            | Request::Unsubscribe(_)
            | Request::SetClock(_)
            | Request::Quiet
            | Request::StartProgram(_)
            | Request::Prepare(_) => {
                return Ok(Response::Refused("a foreign router cannot do that".to_owned()));
            }
        }
        Ok(Response::Done)
    }

    fn set_port(&self, port: Port, config: &PortConfig) -> Result<()> {
        self.impair(config)?;
        self.change(|router| router.set_cost(port, config.cost))
    }

    /// A change may start the router again, and so end the consumer's connection.
    fn change(&self, apply: impl FnOnce(&mut ForeignRouter) -> Result<()>) -> Result<()> {
        let mut router = lock(&self.router);
        let restarts = router.restarts();
        apply(&mut router)?;
        match self.consumer.get() {
            Some(consumer) if router.restarts() != restarts => consumer.connect(),
            _ => Ok(()),
        }
    }

    fn impair(&self, config: &PortConfig) -> Result<()> {
        let mut relay = lock(&self.relay);
        if relay.is_none() && relay::is_needed(config) {
            *relay = Some(Relay::start(Arc::clone(&self.table))?);
        }
        relay.as_ref().map_or(Ok(()), |relay| relay.set_port(config, self.seed))
    }

    fn consumer(&self) -> Result<&Consumer> {
        if let Some(consumer) = self.consumer.get() {
            return Ok(consumer);
        }
        let consumer = Consumer::start(Arc::clone(&self.table))?;
        Ok(self.consumer.get_or_init(|| consumer))
    }

    fn local(&self) -> Local {
        let outstanding = self.consumer.get().map_or(0, |consumer| consumer.outstanding())
            + self.probing.as_ref().map_or(0, |probing| probing.outstanding());
        Local { outstanding, static_routes: lock(&self.table).static_routes(), ..Local::default() }
    }
}
