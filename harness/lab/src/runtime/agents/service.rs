//! The service by which a Swarm puts an agent on each of a lab's hosts, and the way of its image to them.

use std::ops::Range;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use icn_control::framing;
use icn_docker::{Address, Client, Node, Service, Task};
use icn_network::interrupt;

use crate::runtime::conversation::{LAUNCHER_ENTRY, NODE_VARIABLE};
use crate::runtime::docker::engine;
use crate::runtime::fleet::Fleet;
use crate::runtime::remote::Session;
use crate::runtime::{BINARY, Progress, socket};

/// Each lab takes one. Its service is named after it, so the Swarm sees that no two take the same.
const PORTS: Range<u16> = 7400..7432;
/// A node's label that says how ssh reaches it, where its name does not.
const SSH_LABEL: &str = "icn-harness.ssh";
/// For a task to pull its image and start, and then for its agent to answer.
const STARTING: Duration = Duration::from_secs(600);
const ANSWERING: Duration = Duration::from_secs(20);
/// Tasks that may fail on one node, for any cause but a missing image that is on its way.
const MOST_FAILURES: usize = 3;
const PAUSE: Duration = Duration::from_millis(50);

/// Gives a session with the agent of each of these nodes. It sets the fleet's image and port.
pub fn deploy(
    client: &Client,
    fleet: &mut Fleet,
    nodes: &[Node],
    registry: Option<&str>,
    progress: &mut dyn FnMut(Progress),
) -> Result<Vec<Session>> {
    let tag = fleet.charter.image.tag.clone();
    // By its id or its digest, a node can get no other image, and looks for it in no other registry.
    let (reference, login) = match registry {
        Some(repository) => {
            progress(Progress { stage: "image", done: 0, total: 1 });
            let pushed = client
                .push_image(&tag, repository)
                .with_context(|| format!("--registry {repository}"))?;
            (pushed.reference, pushed.login)
        }
        None => (client.image_id(&tag)?.context("the routers' image has been removed")?, None),
    };
    fleet.charter.image.tag = reference;
    let name = create(client, fleet, nodes, login)?;
    let copy = |lacking: &[&Node]| copy_image(client, &tag, lacking);
    await_agents(client, &name, fleet, nodes, registry.is_none().then_some(&copy), progress)
}

/// Gives the service's name.
pub fn create(
    client: &Client,
    fleet: &mut Fleet,
    nodes: &[Node],
    login: Option<String>,
) -> Result<String> {
    let others =
        client.nodes()?.into_iter().filter(|node| nodes.iter().all(|wanted| wanted.id != node.id));
    let excluded_nodes: Vec<String> = others.map(|node| node.id).collect();
    for port in PORTS {
        fleet.charter.port = port;
        let service = Service {
            name: format!("icn-harness-{port}"),
            image: fleet.charter.image.tag.clone(),
            login: login.clone(),
            command: [BINARY, LAUNCHER_ENTRY].map(str::to_owned).into(),
            variables: vec![
                fleet.charter.image.variable(),
                format!("{NODE_VARIABLE}={{{{.Node.ID}}}}"),
            ],
            labels: fleet.charter.labels.clone(),
            excluded_nodes: excluded_nodes.clone(),
            secret: framing::encode(&fleet.charter)?,
            stop_grace: socket::PATIENCE,
        };
        if client.create_service(&service).context("cannot make the lab's service")? {
            return Ok(service.name);
        }
    }
    bail!(
        "the Swarm has {} labs, which is the most that it can; see `docker service ls`",
        PORTS.len()
    )
}

type Copy<'a> = &'a dyn Fn(&[&Node]) -> Result<()>;

/// `copy` is given, once, each node that lacks the image.
pub fn await_agents(
    client: &Client,
    service: &str,
    fleet: &Fleet,
    nodes: &[Node],
    copy: Option<Copy<'_>>,
    progress: &mut dyn FnMut(Progress),
) -> Result<Vec<Session>> {
    let mut waits: Vec<Wait> = nodes.iter().map(|node| Wait::new(node, fleet)).collect();
    loop {
        let tasks = client.tasks(service)?;
        let mut lacking = Vec::new();
        for wait in waits.iter_mut().filter(|wait| wait.session.is_none()) {
            let own: Vec<&Task> =
                tasks.iter().filter(|task| task.node_id == wait.node.id).collect();
            if copy.is_some() && !wait.has_copy && own.iter().any(|task| lacks_image(task)) {
                wait.has_copy = true;
                lacking.push(wait.node);
            }
            wait.look(fleet, &own)?;
        }
        if let Some(copy) = copy.filter(|_| !lacking.is_empty()) {
            progress(Progress { stage: "image", done: 0, total: lacking.len() });
            copy(&lacking)?;
            waits.iter_mut().for_each(|wait| wait.since = Instant::now());
        }
        let done = waits.iter().filter(|wait| wait.session.is_some()).count();
        progress(Progress { stage: "agents", done, total: nodes.len() });
        if done == nodes.len() {
            return Ok(waits.into_iter().filter_map(|wait| wait.session).collect());
        }
        interrupt::check()?;
        thread::sleep(PAUSE);
    }
}

fn lacks_image(task: &Task) -> bool {
    task.error.as_ref().is_some_and(|error| error.contains("No such image"))
}

/// The wait for one node's agent.
struct Wait<'a> {
    node: &'a Node,
    host: usize,
    session: Option<Session>,
    has_copy: bool,
    since: Instant,
    running_since: Option<Instant>,
}

impl<'a> Wait<'a> {
    fn new(node: &'a Node, fleet: &Fleet) -> Wait<'a> {
        let host = fleet.charter.nodes.iter().position(|known| known.id == node.id).unwrap_or(0);
        Wait {
            node,
            host,
            session: None,
            has_copy: false,
            since: Instant::now(),
            running_since: None,
        }
    }

    /// `tasks` are the node's, the newest first.
    fn look(&mut self, fleet: &Fleet, tasks: &[&Task]) -> Result<()> {
        let (name, port) = (&self.node.name, fleet.charter.port);
        let is_excused =
            |task: &Task| self.has_copy && lacks_image(task) && self.since.elapsed() < ANSWERING;
        let errors: Vec<&String> = tasks
            .iter()
            .filter(|task| !is_excused(task))
            .filter_map(|task| task.error.as_ref())
            .collect();
        if tasks.first().is_some_and(|task| task.is_running) {
            let waited = self.running_since.get_or_insert_with(Instant::now).elapsed();
            match Session::open(fleet, self.host) {
                Ok(session) => self.session = Some(session),
                Err(error) if waited > ANSWERING => {
                    bail!("{error:#}; TCP port {port} must be free there, and open to this machine")
                }
                Err(_) => {}
            }
        } else if errors.len() >= MOST_FAILURES {
            bail!(
                "the agent cannot start on host {name}, where TCP port {port} must be free: {}",
                errors[0]
            );
        } else if self.since.elapsed() > if tasks.is_empty() { ANSWERING } else { STARTING } {
            bail!("the Swarm has started no agent on host {name}; see `docker node ps {name}`");
        }
        Ok(())
    }
}

fn copy_image(client: &Client, tag: &str, nodes: &[&Node]) -> Result<()> {
    let archive = &client.save_image(tag)?;
    let loads = super::on_each(nodes, |node| {
        let address: Address =
            format!("ssh://{}", node.labels.get(SSH_LABEL).unwrap_or(&node.name)).parse()?;
        engine::connect(&address)?.load_image(archive)
    });
    let failure = |(node, load): (&&'_ Node, Result<()>)| Some((node.name.clone(), load.err()?));
    let (names, errors): (Vec<String>, Vec<_>) =
        nodes.iter().zip(loads).filter_map(failure).unzip();
    errors.first().map_or(Ok(()), |error| {
        bail!(
            "cannot copy the image to {}: {error:#}\nLet ssh reach each host by its name or its label {SSH_LABEL}, or give \
             --registry, or take the output of `docker save {tag}` to `docker load` there.",
            names.join(", ")
        )
    })
}
