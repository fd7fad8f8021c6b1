//! The control socket. Each connection has a task, so a slow caller never holds up routing.

use std::io;

use icn_control::{CONTROL_SOCKET, Request, Response, framing};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{UnixListener, UnixStream};
use tokio::sync::{mpsc, oneshot};

pub(super) struct Call {
    pub request: Request,
    pub reply: oneshot::Sender<Response>,
}

/// The requests from all connections. Each has at most one waiting.
pub(super) struct Calls(mpsc::UnboundedReceiver<Call>);

impl Calls {
    pub fn listen() -> io::Result<Calls> {
        // That of the last router in this container.
        let _ = std::fs::remove_file(CONTROL_SOCKET);
        let listener = UnixListener::bind(CONTROL_SOCKET)?;
        let (calls, receiver) = mpsc::unbounded_channel();
        tokio::spawn(async move {
            loop {
                match listener.accept().await {
                    Ok((stream, _)) => drop(tokio::spawn(converse(stream, calls.clone()))),
                    Err(error) => break tracing::error!(%error, "cannot accept a connection"),
                }
            }
        });
        Ok(Calls(receiver))
    }

    pub async fn next(&mut self) -> io::Result<Call> {
        self.0.recv().await.ok_or_else(|| io::Error::other("the control socket has failed"))
    }
}

/// Ends when the caller hangs up, or says something that is not a request.
async fn converse(mut stream: UnixStream, calls: mpsc::UnboundedSender<Call>) -> io::Result<()> {
    loop {
        let mut header = [0; framing::HEADER];
        stream.read_exact(&mut header).await?;
        let request = {
            let mut body = vec![0; framing::body_length(header)?];
            stream.read_exact(&mut body).await?;
            framing::decode(&body)?
        };
        let is_large = matches!(request, Request::Routes);
        let (reply, response) = oneshot::channel();
        calls.send(Call { request, reply }).map_err(|_| io::ErrorKind::BrokenPipe)?;
        let bytes = framing::encode(&response.await.map_err(io::Error::other)?)?;
        stream.write_all(&bytes).await?;
        // Routes are asked for once a burst of work is over, so this also frees what the burst took.
        if is_large {
            drop(bytes);
            icn_linux::sys::release_free_memory();
        }
    }
}
