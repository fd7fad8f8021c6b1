//! A stream to a command in a container, as `docker exec -i` has.

use std::io::{self, BufReader, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::thread;

use anyhow::{Context, Result};
use bollard::models::ExecConfig;
use hyper::Request;
use hyper::header::{CONNECTION, CONTENT_TYPE, UPGRADE};

use crate::Client;
use crate::client::accepted;
use crate::transport::Hijacked;

/// The first byte of a frame that holds standard output.
const STDOUT: u8 = 1;
const BUFFER: usize = 64 * 1024;
/// Podman watches for keys that detach even without a terminal, and takes none to mean Ctrl-P and
/// Ctrl-Q. It counts only bytes that come singly, and holds the first back until more come.
const UNLIKELY_KEYS: &str = "ctrl-^,n,e,v,e,r,-,d,e,t,a,c,h";

impl Client {
    /// What is written goes to the command's input, and what is read is its output. Closing the
    /// stream closes that input, and the stream ends when the command does. It outlives the client.
    pub fn open_pipe(&self, name: &str, command: &[String]) -> Result<UnixStream> {
        let engine = self.tasks.block_on(self.in_time(self.execute(name, command)));
        let Hijacked { early, stream: engine, ssh } =
            engine.with_context(|| format!("Docker cannot run a command in {name}"))?;
        let (theirs, ours) = UnixStream::pair()?;
        let (input, to_engine) = (ours.try_clone()?, engine.try_clone()?);
        thread::Builder::new().spawn(move || {
            let _ = pass_on(&input, &to_engine);
            let _ = to_engine.shutdown(Shutdown::Write);
            let _ = input.shutdown(Shutdown::Read);
        })?;
        thread::Builder::new().spawn(move || {
            let frames = BufReader::with_capacity(BUFFER, early.as_ref().chain(&engine));
            let _ = unframe(frames, &ours);
            let _ = engine.shutdown(Shutdown::Both);
            let _ = ours.shutdown(Shutdown::Both);
            drop(ssh);
        })?;
        Ok(theirs)
    }

    /// bollard's `start_exec` would tie the stream to the client's runtime.
    async fn execute(&self, name: &str, command: &[String]) -> Result<Hijacked> {
        let config = ExecConfig {
            attach_stdin: Some(true),
            attach_stdout: Some(true),
            detach_keys: Some(UNLIKELY_KEYS.to_owned()),
            cmd: Some(command.to_vec()),
            ..ExecConfig::default()
        };
        let id = self.docker.create_exec(name, config).await?.id;
        let request = Request::post(format!("/exec/{id}/start"))
            .header(CONNECTION, "Upgrade")
            .header(UPGRADE, "tcp")
            .header(CONTENT_TYPE, "application/json")
            .body(r#"{"Detach":false,"Tty":false}"#.to_owned())?;
        let answer = accepted(self.transport.send(request).await?).await?;
        self.transport.hijack(answer).await
    }
}

/// Writes each piece as soon as it has come.
fn pass_on(mut from: impl Read, mut to: impl Write) -> io::Result<()> {
    let mut buffer = [0; BUFFER];
    loop {
        match from.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(length) => to.write_all(&buffer[..length])?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}

/// Each frame has a byte for its stream, three spare ones and a length. The end is an error too.
fn unframe(mut frames: impl Read, mut output: impl Write) -> io::Result<()> {
    loop {
        let mut header = [0; 8];
        frames.read_exact(&mut header)?;
        let [stream, _, _, _, length @ ..] = header;
        let contents = frames.by_ref().take(u32::from_be_bytes(length).into());
        match stream {
            STDOUT => pass_on(contents, &mut output)?,
            _ => pass_on(contents, io::sink())?,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_standard_output_is_taken_from_the_frames() {
        let frames = b"\x01\0\0\0\0\0\0\x02\x01\n\x02\0\0\0\0\0\0\x01e\x01\0\0\0\0\0\0\x01\xff";
        let mut output = Vec::new();
        let end = unframe(&frames[..], &mut output).unwrap_err();
        assert_eq!((end.kind(), &output[..]), (io::ErrorKind::UnexpectedEof, &b"\x01\n\xff"[..]));
    }
}
