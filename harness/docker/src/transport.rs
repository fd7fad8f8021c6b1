//! Carries every request to the engine, with the API version that the two have agreed.

use std::io;
use std::os::unix::net::UnixStream;
use std::sync::OnceLock;

use anyhow::{Context, Result, anyhow};
use bollard::errors::Error;
use bollard::{API_DEFAULT_VERSION, BollardRequest};
use http_body_util::BodyExt;
use hyper::body::{Body, Bytes, Incoming};
use hyper::client::conn::http1::{self, SendRequest};
use hyper::header::{HOST, HeaderValue};
use hyper::{Request, Response};
use hyper_util::rt::TokioIo;
use tokio::sync::Mutex;

use crate::address::{Address, Remote};
use crate::ssh::Ssh;

const LOGIN_HEADER: &str = "X-Registry-Auth";

type Stream = TokioIo<tokio::net::UnixStream>;
type Payload = http_body_util::combinators::UnsyncBoxBody<Bytes, io::Error>;

pub(crate) struct Transport {
    address: Address,
    /// Such as `/v1.41`. bollard negotiates a version too, but leaves it out of its requests.
    prefix: OnceLock<String>,
    /// A login is slow and servers limit them, so calls over ssh take turns on one connection.
    kept: Mutex<Option<Connection>>,
}

struct Connection {
    sender: SendRequest<Payload>,
    ssh: Option<Ssh>,
}

/// A connection that has stopped speaking HTTP.
pub(crate) struct Hijacked {
    /// What had already been read from the stream.
    pub early: Bytes,
    pub stream: UnixStream,
    pub ssh: Option<Ssh>,
}

impl Transport {
    pub fn new(address: Address) -> Transport {
        Transport { address, prefix: OnceLock::new(), kept: Mutex::new(None) }
    }

    /// Makes the one request that has no version, which asks for the engine's.
    pub async fn negotiate(&self) -> Result<()> {
        let answer = self.send(Request::get("/_ping").body(empty())?).await?;
        let theirs = answer.headers().get("API-Version").and_then(|value| value.to_str().ok());
        let prefix = theirs.and_then(prefix_for);
        let prefix = prefix.context("the answer has no version of Docker's API")?;
        answer.into_body().collect().await?;
        self.prefix.get_or_init(|| prefix);
        Ok(())
    }

    /// The way in for bollard's requests.
    pub async fn carry(&self, request: BollardRequest) -> Result<Response<Incoming>, Error> {
        let answer = self.send(request).await;
        answer.map_err(|error| io::Error::other(format!("{error:#}")).into())
    }

    pub async fn send<B>(&self, request: Request<B>) -> Result<Response<Incoming>>
    where
        B: Body<Data = Bytes, Error: Into<Box<dyn std::error::Error + Send + Sync>>>,
        B: Send + 'static,
    {
        let request = request.map(|body| body.map_err(io::Error::other).boxed_unsync());
        let request = self.addressed(request)?;
        match self.address {
            Address::Unix(_) => self.exchange(&mut None, request).await,
            Address::Ssh(_) => self.exchange(&mut *self.kept.lock().await, request).await,
        }
    }

    /// Takes over the connection on which the engine has just agreed to an upgrade.
    pub async fn hijack(&self, answer: Response<Incoming>) -> Result<Hijacked> {
        let ssh = self.kept.lock().await.take().and_then(|connection| connection.ssh);
        let upgraded = hyper::upgrade::on(answer).await?.downcast::<Stream>();
        let parts = upgraded.map_err(|_| anyhow!("the connection is of an unknown kind"))?;
        let stream = parts.io.into_inner().into_std()?;
        stream.set_nonblocking(false)?;
        Ok(Hijacked { early: parts.read_buf, stream, ssh })
    }

    /// Ends ssh, if it is in use, and gives what it said.
    pub async fn hang_up(&self) -> Option<String> {
        self.kept.lock().await.take()?.ssh?.complaint()
    }

    fn addressed(&self, mut request: Request<Payload>) -> Result<Request<Payload>> {
        let prefix = self.prefix.get().map_or("", String::as_str);
        let path = request.uri().path_and_query().map_or("/", |path| path.as_str());
        *request.uri_mut() = format!("{prefix}{path}").parse()?;
        request.headers_mut().insert(HOST, HeaderValue::from_static("docker"));
        if let Some(login) = request.headers_mut().get_mut(LOGIN_HEADER) {
            // bollard writes it in standard base64, but engines read the alphabet for URLs.
            *login = login.to_str()?.replace('+', "-").replace('/', "_").parse()?;
        }
        Ok(request)
    }

    /// Uses the connection in `slot` if it still works, and otherwise puts a new one there.
    async fn exchange(
        &self,
        slot: &mut Option<Connection>,
        mut request: Request<Payload>,
    ) -> Result<Response<Incoming>> {
        if let Some(old) = slot {
            // Between calls nothing runs, so the news that it has closed may be waiting.
            tokio::task::yield_now().await;
            if old.sender.ready().await.is_ok() {
                match old.sender.try_send_request(request).await {
                    Ok(answer) => return Ok(answer),
                    Err(mut failure) => match failure.take_message() {
                        Some(unsent) => request = unsent,
                        None => return Err(explained(failure.into_error(), slot.take())),
                    },
                }
            }
        }
        let answer = slot.insert(self.dial().await?).sender.send_request(request).await;
        answer.map_err(|error| explained(error, slot.take()))
    }

    async fn dial(&self) -> Result<Connection> {
        let (stream, ssh) = match &self.address {
            Address::Unix(path) => (tokio::net::UnixStream::connect(path).await?, None),
            Address::Ssh(rest) => {
                let (stream, ssh) = Ssh::dial(&Remote::parse(rest)?)?;
                stream.set_nonblocking(true)?;
                (tokio::net::UnixStream::from_std(stream)?, Some(ssh))
            }
        };
        let (sender, traffic) = http1::handshake(TokioIo::new(stream)).await?;
        tokio::spawn(traffic.with_upgrades());
        Ok(Connection { sender, ssh })
    }
}

pub(crate) fn empty() -> http_body_util::Empty<Bytes> {
    http_body_util::Empty::new()
}

fn explained(error: hyper::Error, connection: Option<Connection>) -> anyhow::Error {
    match connection.and_then(|connection| connection.ssh).map(Ssh::complaint) {
        Some(Some(complaint)) => anyhow!("ssh failed: {complaint}"),
        Some(None) => anyhow!(error).context("ssh failed"),
        None => error.into(),
    }
}

/// For the newest version that both the engine and bollard's models know.
fn prefix_for(theirs: &str) -> Option<String> {
    let (major, minor) = theirs.split_once('.')?;
    let ours = (API_DEFAULT_VERSION.major_version, API_DEFAULT_VERSION.minor_version);
    let (major, minor) = ours.min((major.parse().ok()?, minor.parse().ok()?));
    Some(format!("/v{major}.{minor}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_older_of_the_two_versions_is_spoken() {
        assert_eq!(prefix_for("1.41").unwrap(), "/v1.41");
        assert_eq!(prefix_for("1.44").unwrap(), "/v1.44");
        assert_eq!(prefix_for("1.100").unwrap(), format!("/v{API_DEFAULT_VERSION}"));
        assert_eq!(prefix_for("new"), None);
    }
}
