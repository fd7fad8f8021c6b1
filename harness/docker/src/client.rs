//! A connection to an engine.
//!
//! bollard makes the calls that change something. Descriptions are read with [`Client::get`] into
//! types that have only the fields needed, because bollard's models refuse a whole answer for one
//! value that they do not know, such as Podman's state `stopped`.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use bollard::errors::Error::DockerResponseServerError;
use bollard::{API_DEFAULT_VERSION, Docker};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use hyper::{Request, Response};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio::time::timeout;
use url::Url;

use crate::address::Address;
use crate::transport::{Transport, empty};

/// An engine that takes longer than this to say its version is taken to be stuck.
const GREETING: Duration = Duration::from_secs(20);
/// URLs must have a host. The transport takes only their paths.
const ORIGIN: &str = "http://docker";

pub type Labels = HashMap<String, String>;

pub struct Client {
    pub(crate) docker: Docker,
    pub(crate) transport: Arc<Transport>,
    pub(crate) tasks: tokio::runtime::Runtime,
    /// How long the engine may take over a call, or a container over starting or going.
    pub(crate) patience: Duration,
}

impl Client {
    pub fn connect(address: &Address, patience: Duration) -> Result<Client> {
        let tasks = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let transport = Arc::new(Transport::new(address.clone()));
        tasks.block_on(async {
            let Ok(outcome) = timeout(GREETING, transport.negotiate()).await else {
                let said = transport.hang_up().await.map(|text| format!("; ssh said: {text}"));
                bail!("no answer came in {GREETING:?}{}", said.unwrap_or_default());
            };
            outcome
        })?;
        let shared = Arc::clone(&transport);
        let carry = move |request| {
            let transport = Arc::clone(&shared);
            async move { transport.carry(request).await }
        };
        let seconds = patience.as_secs().max(1);
        let docker = Docker::connect_with_custom_transport(
            carry,
            Some(ORIGIN),
            seconds,
            API_DEFAULT_VERSION,
        )?;
        Ok(Client { docker, transport, tasks, patience })
    }

    /// Reads a description. `path` is escaped, so it may hold any name.
    pub(crate) async fn get<T: DeserializeOwned>(
        &self,
        path: &str,
        query: &[(&str, &str)],
    ) -> Result<T> {
        let mut url = Url::parse(ORIGIN)?;
        url.set_path(path);
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
        }
        let body = self.in_time(async {
            let answer = self.transport.send(Request::get(url.as_str()).body(empty())?).await?;
            Ok(accepted(answer).await?.into_body().collect().await?.to_bytes())
        });
        serde_json::from_slice(&body.await?)
            .with_context(|| format!("cannot read the engine's answer for {path}"))
    }

    /// Reads a list of things that pass the filters.
    pub(crate) fn list<T: DeserializeOwned>(
        &self,
        path: &str,
        filters: Value,
        query: &[(&str, &str)],
    ) -> Result<Vec<T>> {
        let filters = filters.to_string();
        let query = [query, &[("filters", &filters)]].concat();
        Ok(self.tasks.block_on(self.get::<Option<_>>(path, &query))?.unwrap_or_default())
    }

    pub(crate) async fn in_time<T>(&self, call: impl Future<Output = Result<T>>) -> Result<T> {
        let outcome = timeout(self.patience, call).await;
        outcome.ok().with_context(|| format!("the engine gave no answer in {:?}", self.patience))?
    }
}

/// The filter for things that have all these labels.
pub(crate) fn having(labels: &Labels) -> Value {
    let pairs: Vec<_> = labels.iter().map(|(label, value)| format!("{label}={value}")).collect();
    json!({ "label": pairs })
}

/// Makes a refusal the same error that bollard gives.
pub(crate) async fn accepted(answer: Response<Incoming>) -> Result<Response<Incoming>> {
    #[derive(Deserialize)]
    struct Refusal {
        message: String,
    }

    let status = answer.status();
    if status.is_success() || status.is_informational() {
        return Ok(answer);
    }
    let body = answer.into_body().collect().await?.to_bytes();
    let message = match serde_json::from_slice(&body) {
        Ok(Refusal { message }) => message,
        Err(_) => String::from_utf8_lossy(&body).trim().to_owned(),
    };
    Err(DockerResponseServerError { status_code: status.as_u16(), message }.into())
}

/// `None` if the engine says that there is no such thing.
pub(crate) fn if_present<T>(outcome: Result<T, impl Into<anyhow::Error>>) -> Result<Option<T>> {
    unless_status(404, outcome)
}

/// `None` if the engine says that the name is taken.
pub(crate) fn if_free<T>(outcome: Result<T, impl Into<anyhow::Error>>) -> Result<Option<T>> {
    unless_status(409, outcome)
}

fn unless_status<T>(
    status: u16,
    outcome: Result<T, impl Into<anyhow::Error>>,
) -> Result<Option<T>> {
    outcome.map(Some).map_err(Into::into).or_else(|error| match error.downcast_ref() {
        Some(DockerResponseServerError { status_code, .. }) if *status_code == status => Ok(None),
        _ => Err(error),
    })
}
