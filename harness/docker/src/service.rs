//! A service that runs once on each node of a Swarm, and has one secret.

use std::path::Path;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use bollard::models::{
    NetworkAttachmentConfig, SecretSpec, ServiceSpec, ServiceSpecMode, TaskSpec,
    TaskSpecContainerSpec, TaskSpecContainerSpecFile, TaskSpecContainerSpecPrivileges,
    TaskSpecContainerSpecPrivilegesSeLinuxContext, TaskSpecContainerSpecSecrets, TaskSpecPlacement,
    TaskSpecRestartPolicy, TaskSpecRestartPolicyConditionEnum,
};

use crate::Labels;
use crate::address::DEFAULT_SOCKET;
use crate::container::bind;

/// Under `/run/secrets`.
const SECRET_FILE: &str = "lab";
const RESTART_DELAY: Duration = Duration::from_millis(500);

/// Its tasks have their node's network and `/var/run/docker.sock`, and no SELinux label. One that
/// ends or is rejected is started again.
#[derive(Clone)]
pub struct Service {
    /// Of its secret too.
    pub name: String,
    /// One that is named by its id is never pulled.
    pub image: String,
    /// From [`Pushed::login`](crate::Pushed::login).
    pub login: Option<String>,
    /// It replaces the image's own entry point.
    pub command: Vec<String>,
    /// Each as `NAME=value`. Swarm fills in templates such as `{{.Node.ID}}`.
    pub variables: Vec<String>,
    /// Of the service and the secret, and not of the containers.
    pub labels: Labels,
    /// By their ids.
    pub excluded_nodes: Vec<String>,
    /// At `/run/secrets/lab`, for root alone.
    pub secret: Vec<u8>,
    /// How long a task has between SIGTERM and SIGKILL.
    pub stop_grace: Duration,
}

impl Service {
    pub(crate) fn secret_definition(&self) -> SecretSpec {
        SecretSpec {
            name: Some(self.name.clone()),
            labels: Some(self.labels.clone()),
            data: Some(BASE64_STANDARD.encode(&self.secret)),
            ..SecretSpec::default()
        }
    }

    pub(crate) fn definition(&self, secret_id: &str) -> ServiceSpec {
        let constraints = self.excluded_nodes.iter().map(|id| format!("node.id!={id}")).collect();
        let task = TaskSpec {
            container_spec: Some(self.container(secret_id)),
            networks: Some(vec![NetworkAttachmentConfig {
                target: Some("host".to_owned()),
                ..NetworkAttachmentConfig::default()
            }]),
            placement: Some(TaskSpecPlacement {
                constraints: Some(constraints),
                ..TaskSpecPlacement::default()
            }),
            restart_policy: Some(TaskSpecRestartPolicy {
                condition: Some(TaskSpecRestartPolicyConditionEnum::ANY),
                delay: Some(nanoseconds(RESTART_DELAY)),
                ..TaskSpecRestartPolicy::default()
            }),
            ..TaskSpec::default()
        };
        ServiceSpec {
            name: Some(self.name.clone()),
            labels: Some(self.labels.clone()),
            mode: Some(ServiceSpecMode { global: Some(Default::default()), ..Default::default() }),
            task_template: Some(task),
            ..ServiceSpec::default()
        }
    }

    fn container(&self, secret_id: &str) -> TaskSpecContainerSpec {
        let secret = TaskSpecContainerSpecSecrets {
            secret_id: Some(secret_id.to_owned()),
            secret_name: Some(self.name.clone()),
            file: Some(TaskSpecContainerSpecFile {
                name: Some(SECRET_FILE.to_owned()),
                uid: Some("0".to_owned()),
                gid: Some("0".to_owned()),
                mode: Some(0o400),
            }),
        };
        let no_label = TaskSpecContainerSpecPrivilegesSeLinuxContext {
            disable: Some(true),
            ..Default::default()
        };
        let socket = Path::new(DEFAULT_SOCKET);
        TaskSpecContainerSpec {
            image: Some(self.image.clone()),
            command: Some(self.command.clone()),
            env: Some(self.variables.clone()),
            mounts: Some(vec![bind(socket, socket, false)]),
            secrets: Some(vec![secret]),
            privileges: Some(TaskSpecContainerSpecPrivileges {
                se_linux_context: Some(no_label),
                ..Default::default()
            }),
            stop_grace_period: Some(nanoseconds(self.stop_grace)),
            ..TaskSpecContainerSpec::default()
        }
    }
}

fn nanoseconds(time: Duration) -> i64 {
    time.as_nanos().try_into().unwrap_or(i64::MAX)
}
