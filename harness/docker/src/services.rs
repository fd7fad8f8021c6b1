//! Making, watching and removing the services of a Swarm, each with its secret.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::client::{having, if_free, if_present};
use crate::{Client, Labels, Service};

/// One attempt to run a service on a node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Task {
    pub node_id: String,
    pub is_running: bool,
    pub error: Option<String>,
}

/// A service or a secret.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Listed {
    #[serde(rename = "ID")]
    id: String,
    spec: Spec,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Spec {
    name: String,
    labels: Option<Labels>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct ListedTask {
    #[serde(rename = "NodeID")]
    node_id: String,
    created_at: String,
    desired_state: String,
    status: TaskStatus,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct TaskStatus {
    state: String,
    err: Option<String>,
}

impl Client {
    /// `false`, with nothing made, if a service or a secret has its name. A failure leaves neither.
    pub fn create_service(&self, service: &Service) -> Result<bool> {
        let name = &service.name;
        let login = service.login.as_deref().map(serde_json::from_str).transpose()?;
        if self.id_of("services", name)?.is_some() {
            return Ok(false);
        }
        // Of two commands that race, only one makes the secret.
        let secret =
            if_free(self.tasks.block_on(self.docker.create_secret(service.secret_definition())));
        let secret = secret.with_context(|| format!("Docker cannot create the secret {name}"))?;
        let Some(secret) = secret else { return Ok(false) };
        let created = self.docker.create_service(service.definition(&secret.id), login);
        match if_free(self.tasks.block_on(created)) {
            Ok(Some(_)) => Ok(true),
            Ok(None) => self.remove_secret(name).map(|()| false),
            Err(error) => {
                let error = error.context(format!("Docker cannot create the service {name}"));
                // If only the answer was lost, there is a service too.
                match self.remove_service(name) {
                    Ok(()) => Err(error),
                    Err(other) => Err(error.context(format!("{name} is left ({other:#})"))),
                }
            }
        }
    }

    /// The newest is first.
    pub fn tasks(&self, service: &str) -> Result<Vec<Task>> {
        let listed = self.list("/tasks", json!({ "service": [service] }), &[]);
        let failure = || format!("Docker cannot list the tasks of {service}");
        Ok(newest_first(listed.with_context(failure)?))
    }

    /// The names and labels of the services that have all these labels, and of such secrets as
    /// have no service.
    pub fn services(&self, labels: &Labels) -> Result<Vec<(String, Labels)>> {
        let mut found = BTreeMap::new();
        for kind in ["secrets", "services"] {
            for Listed { spec, .. } in self.all_of(kind, having(labels))? {
                found.insert(spec.name, spec.labels.unwrap_or_default());
            }
        }
        Ok(Vec::from_iter(found))
    }

    /// Removes its secret too. Either may be absent. The nodes end its tasks afterwards.
    pub fn remove_service(&self, name: &str) -> Result<()> {
        if let Some(id) = self.id_of("services", name)? {
            if_present(self.tasks.block_on(self.docker.delete_service(&id)))
                .with_context(|| format!("Docker cannot remove the service {name}"))?;
        }
        self.remove_secret(name)
    }

    fn remove_secret(&self, name: &str) -> Result<()> {
        if let Some(id) = self.id_of("secrets", name)? {
            if_present(self.tasks.block_on(self.docker.delete_secret(&id)))
                .with_context(|| format!("Docker cannot remove the secret {name}"))?;
        }
        Ok(())
    }

    /// The engine would also take a name for the start of another's name or id.
    fn id_of(&self, kind: &str, name: &str) -> Result<Option<String>> {
        let similar = self.all_of(kind, json!({ "name": [name] }))?;
        Ok(similar.into_iter().find(|one| one.spec.name == name).map(|one| one.id))
    }

    fn all_of(&self, kind: &str, filters: Value) -> Result<Vec<Listed>> {
        let listed = self.list(&format!("/{kind}"), filters, &[]);
        listed.with_context(|| format!("Docker cannot list the Swarm's {kind}"))
    }
}

fn newest_first(mut tasks: Vec<ListedTask>) -> Vec<Task> {
    // Times are in UTC and lose their trailing zeros, so they sort as text without the `Z`.
    tasks
        .sort_by(|a, b| b.created_at.trim_end_matches('Z').cmp(a.created_at.trim_end_matches('Z')));
    let plain = |task: ListedTask| Task {
        node_id: task.node_id,
        // A task on a node that has gone keeps its last state, but is no longer wanted.
        is_running: task.status.state == "running" && task.desired_state == "running",
        error: task.status.err.filter(|error| !error.is_empty()),
    };
    tasks.into_iter().map(plain).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tasks_are_ordered_by_time_however_many_digits_it_has() {
        let at = |second: &str| ListedTask {
            node_id: second.to_owned(),
            created_at: format!("2020-01-01T00:00:{second}Z"),
            ..ListedTask::default()
        };
        let tasks = newest_first(["05.1", "05", "06", "05.12"].map(at).into());
        let order: Vec<_> = tasks.iter().map(|task| &task.node_id).collect();
        assert_eq!(order, ["06", "05.12", "05.1", "05"]);
    }
}
