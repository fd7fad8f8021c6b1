//! Chooses where applications run, and follows which are running.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, ensure};
use icn_network::Model;
use icn_topology::RouterId;

use super::choose::Chooser;
use super::seed::Seed;
use super::traffic;
use crate::apps::AppOrder;
use crate::spec::{AppSpec, RouterChoice, Routers};

/// In one order. Each has two processes and a thread.
const MAX_COPIES: usize = 1000;

#[derive(Default)]
pub struct AppPlanner {
    /// Each application's own routers, chosen when it first starts.
    homes: BTreeMap<String, Vec<RouterId>>,
    /// Where each has been started, and not stopped since.
    started: BTreeMap<String, BTreeSet<RouterId>>,
}

impl AppPlanner {
    /// `seeds` are the repetition's and the step's.
    pub fn start(
        &mut self,
        spec: &AppSpec,
        at: Option<&RouterChoice>,
        chooser: &mut Chooser,
        seeds: [Seed; 2],
    ) -> Result<AppOrder> {
        let name = &spec.app.name;
        let started = self.started.entry(name.clone()).or_default();
        let routers = match (at, self.homes.get(name)) {
            (Some(choice), _) => {
                let is_free =
                    |model: &Model, router| model.is_running(router) && !started.contains(&router);
                vec![chooser.router(choice, seeds[1], "running router without the app", is_free)?]
            }
            (None, Some(homes)) => homes.clone(),
            (None, None) => {
                let seed = seeds[0].derive_from(b"app").derive_from(name.as_bytes());
                let homes = choose_homes(&spec.routers, &chooser.model, seed)?;
                self.homes.entry(name.clone()).or_insert(homes).clone()
            }
        };
        ensure!(routers.len() <= MAX_COPIES, "an app runs at no more than {MAX_COPIES} routers");
        for &router in &routers {
            ensure!(
                chooser.model.is_running(router),
                "router {} is not running",
                chooser.model.name(router)
            );
        }
        started.extend(&routers);
        Ok(AppOrder { app: name.clone(), routers, starts: true })
    }

    pub fn stop(
        &mut self,
        name: &str,
        at: Option<&RouterChoice>,
        chooser: &mut Chooser,
        seed: Seed,
    ) -> Result<AppOrder> {
        let started = self.started.get_mut(name).filter(|started| !started.is_empty());
        let started = started.with_context(|| format!("{name} is not running"))?;
        let routers = match at {
            Some(choice) => {
                vec![chooser.router(choice, seed, "router with the app", |_, router| {
                    started.contains(&router)
                })?]
            }
            None => started.iter().copied().collect(),
        };
        for router in &routers {
            ensure!(
                started.remove(router),
                "{name} is not running at {}",
                chooser.model.name(*router)
            );
        }
        Ok(AppOrder { app: name.to_owned(), routers, starts: false })
    }

    pub fn is_started(&self, name: &str) -> bool {
        self.started.get(name).is_some_and(|started| !started.is_empty())
    }
}

/// A random choice takes a router that is not running only if there are too few others.
fn choose_homes(routers: &Routers, model: &Model, seed: Seed) -> Result<Vec<RouterId>> {
    let chosen = traffic::choose(routers, model, seed)?;
    if matches!(routers, Routers::Named(_)) {
        return Ok(chosen);
    }
    let mut candidates = seed.order(model.router_ids());
    candidates.sort_by_key(|&router| !model.is_running(router));
    candidates.truncate(chosen.len());
    Ok(candidates)
}
