//! Starting, listing and removing many containers at a time.

use std::cell::Cell;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bollard::errors::Error::{self, DockerResponseServerError};
use bollard::models::ContainerCreateBody;
use bollard::query_parameters::{CreateContainerOptions, RemoveContainerOptions};
use futures_util::{StreamExt, future, stream};
use serde::Deserialize;

use crate::client::having;
use crate::container::{Container, definition};
use crate::{Client, Labels};

/// Calls to the engine under way at one time.
const AT_ONCE: usize = 8;
const PAUSE: Duration = Duration::from_millis(20);
/// Podman fails to remove a container that it had not seen die, and succeeds when asked again.
const ROUNDS_OF_GRACE: usize = 3;

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Listed {
    id: String,
    labels: Option<Labels>,
}

/// What only the caller knows about the containers that are to start. They are numbered from 0.
pub trait Startup {
    fn container(&self, number: usize) -> Container;

    /// Whether the program in the container has begun its work.
    fn is_ready(&self, number: usize) -> bool;

    /// An error stops the start-up.
    fn go_on(&self) -> Result<()>;

    /// For a container that ended, or took too long, before it was ready.
    fn explain_failure(&self, exit_status: i64) -> anyhow::Error;
}

impl Client {
    /// Returns when all are ready. `progress` is told how many have been dealt with.
    pub fn start_all(
        &self,
        count: usize,
        startup: &dyn Startup,
        progress: &mut dyn FnMut(usize),
    ) -> Result<()> {
        // After a failure no call is begun, but none is dropped either: the engine would carry it
        // out all the same, perhaps after the clean-up.
        let failure = Cell::new(None);
        let failed = Cell::new(false);
        let mut done = 0;
        let starts = stream::iter(0..count)
            .take_while(|_| future::ready(!failed.get()))
            .map(|number| self.start(number, startup))
            .buffer_unordered(AT_ONCE);
        self.tasks.block_on(starts.for_each(|outcome| {
            done += 1;
            progress(done);
            if let Err(error) = outcome
                && !failed.replace(true)
            {
                failure.set(Some(error));
            }
            future::ready(())
        }));
        failure.take().map_or(Ok(()), Err)
    }

    async fn start(&self, number: usize, startup: &dyn Startup) -> Result<()> {
        startup.go_on()?;
        let container = startup.container(number);
        let id = self.create(&container.name.clone(), definition(container)).await?;
        self.docker.start_container(&id, None).await.context("Docker cannot start a container")?;
        let began = Instant::now();
        while !startup.is_ready(number) {
            tokio::time::sleep(PAUSE).await;
            startup.go_on()?;
            let state = self.inspect(&id).await?.state;
            if !state.running || began.elapsed() >= self.patience {
                return Err(startup.explain_failure(state.exit_code));
            }
        }
        Ok(())
    }

    /// Gives the new container's id.
    pub(crate) async fn create(&self, name: &str, body: ContainerCreateBody) -> Result<String> {
        let options = CreateContainerOptions { name: Some(name.to_owned()), ..Default::default() };
        let created = self.docker.create_container(Some(options), body).await;
        Ok(created.context("Docker cannot create a container")?.id)
    }

    /// Removes a container, running or not, and its anonymous volumes.
    pub(crate) async fn remove(&self, id: &str) -> Result<(), Error> {
        let options = RemoveContainerOptions { force: true, v: true, ..Default::default() };
        self.docker.remove_container(id, Some(options)).await
    }

    /// The containers that have all these labels, running or not.
    fn containers(&self, labels: &Labels) -> Result<Vec<Listed>> {
        let listed = self.list("/containers/json", having(labels), &[("all", "true")]);
        listed.context("Docker cannot list its containers")
    }

    /// The labels of each container that has all of these.
    pub fn labels_of_all(&self, labels: &Labels) -> Result<Vec<Labels>> {
        Ok(self.containers(labels)?.into_iter().filter_map(|found| found.labels).collect())
    }

    /// Removes the containers that have all these labels, and their anonymous volumes.
    pub fn remove_all(&self, labels: &Labels) -> Result<()> {
        let began = Instant::now();
        let mut left = self.containers(labels)?;
        let mut round = 0;
        while !left.is_empty() {
            let is_last_round = round > 0 && began.elapsed() >= self.patience;
            let removals =
                stream::iter(&left).map(|found| self.remove(&found.id)).buffer_unordered(AT_ONCE);
            for outcome in self.tasks.block_on(removals.collect::<Vec<_>>()) {
                match outcome {
                    Err(error) if !is_last_round && may_pass(&error, round) => {}
                    outcome => outcome.context("Docker cannot remove a container")?,
                }
            }
            left = self.containers(labels)?;
            if let Some(one) = left.first() {
                ensure!(!is_last_round, "Docker still lists the removed container {}", one.id);
                std::thread::sleep(PAUSE);
            }
            round += 1;
        }
        Ok(())
    }
}

/// Whether a removal that failed is worth another try.
fn may_pass(error: &Error, round: usize) -> bool {
    match error {
        // It is still being made, or is already being removed.
        DockerResponseServerError { status_code: 404 | 409, .. } => true,
        DockerResponseServerError { status_code: 500, .. } => round < ROUNDS_OF_GRACE,
        _ => false,
    }
}
