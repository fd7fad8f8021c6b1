//! A stream to the engine of another machine, through the user's own `ssh`.

use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use anyhow::{Context, Result};

use crate::address::Remote;

/// Ends its process group when its input closes, which happens however this process ends.
const KEEPER: &str = "read -r _; kill 0";
/// How much of what ssh says is kept, in bytes.
const LONGEST_COMPLAINT: u64 = 4096;
/// How long ssh is given to finish its complaint.
const LAST_WORDS: Duration = Duration::from_secs(1);

/// A running `ssh`. It ends when this is dropped.
pub(crate) struct Ssh {
    ssh: Child,
    keeper: Child,
    complaint: Receiver<String>,
}

impl Ssh {
    pub fn dial(remote: &Remote<'_>) -> Result<(UnixStream, Ssh)> {
        let (ours, theirs) = UnixStream::pair()?;
        let (mut errors, their_errors) = io::pipe()?;
        let mut ssh = command(remote);
        ssh.stdin(OwnedFd::from(theirs.try_clone()?)).stdout(OwnedFd::from(theirs));
        // In a group of its own, ssh also outlasts a Ctrl-C, after which there is cleaning to do.
        let mut keeper = Command::new("/bin/sh");
        keeper.args(["-c", KEEPER]).process_group(0);
        keeper.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        let mut keeper = keeper.spawn().context("cannot run /bin/sh")?;
        let ssh = match ssh.stderr(their_errors).process_group(keeper.id() as i32).spawn() {
            Ok(ssh) => ssh,
            Err(error) => {
                let _ = keeper.wait();
                return Err(error).context("cannot run ssh");
            }
        };
        let (sender, complaint) = mpsc::channel();
        let ssh = Ssh { ssh, keeper, complaint };
        std::thread::Builder::new().spawn(move || {
            let mut text = Vec::new();
            let _ = errors.by_ref().take(LONGEST_COMPLAINT).read_to_end(&mut text);
            let _ = io::copy(&mut errors, &mut io::sink());
            let _ = sender.send(String::from_utf8_lossy(&text).into_owned());
        })?;
        Ok((ours, ssh))
    }

    /// Ends ssh, and gives what it and the far command wrote as errors, if anything.
    pub fn complaint(mut self) -> Option<String> {
        let text = self.complaint.recv_timeout(LAST_WORDS).or_else(|_| {
            self.end();
            self.complaint.recv_timeout(LAST_WORDS)
        });
        let text = text.ok()?.replace(|c: char| c.is_control() && c != '\n', "");
        Some(text.trim().to_owned()).filter(|text| !text.is_empty())
    }

    fn end(&mut self) {
        // Waiting closes the keeper's input.
        let _ = self.keeper.wait();
        let _ = self.ssh.wait();
    }
}

impl Drop for Ssh {
    fn drop(&mut self) {
        self.end();
    }
}

fn command(remote: &Remote<'_>) -> Command {
    let mut ssh = Command::new("ssh");
    ssh.args(["-T", "-o", "BatchMode=yes"]);
    // The ssh to a jump host is not given that option. These make its prompts fail too.
    ssh.env("SSH_ASKPASS_REQUIRE", "force").env("SSH_ASKPASS", "false");
    if let Some(user) = remote.user {
        ssh.args(["-l", user]);
    }
    if let Some(port) = remote.port {
        ssh.args(["-p", &port.to_string()]);
    }
    ssh.args(["--", remote.host, "docker"]);
    if let Some(socket) = remote.socket {
        // A shell reads it at the far end.
        ssh.args(["--host", &format!("'unix://{}'", socket.replace('\'', r"'\''"))]);
    }
    ssh.args(["system", "dial-stdio"]);
    ssh
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_host_follows_the_options_and_the_socket_is_quoted() {
        let ssh = command(&Remote::parse("me@lab:2222/it's here").unwrap());
        let words: Vec<_> = ssh.get_args().map(|word| word.to_str().unwrap()).collect();
        assert_eq!(
            words.join(" "),
            r"-T -o BatchMode=yes -l me -p 2222 -- lab docker --host 'unix:///it'\''s here' system dial-stdio"
        );
    }
}
