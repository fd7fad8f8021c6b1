//! Answers Interests for the prefixes that a foreign NDN router anchors, as our own router does.

use std::collections::BTreeSet;
use std::io::Write;
use std::os::unix::net::UnixStream;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, ensure};
use icn_node::anchor_answer;
use icn_wire::app::{Answer, Envelope};
use icn_wire::packet::Packet;
use icn_wire::{Header, Prefix, RouterName, nfd};

use crate::failure::in_background;
use crate::{local_socket, lock};

const PATIENCE: Duration = Duration::from_secs(30);

pub struct Producer {
    writer: Arc<Mutex<UnixStream>>,
    /// The content of each Data that comes, which can only answer a command.
    answers: Receiver<Vec<u8>>,
    registered: BTreeSet<Prefix>,
    /// What the forwarder calls this connection.
    face: Option<u64>,
    /// Of the last command, in milliseconds since 1970.
    last_time: u64,
}

impl Producer {
    pub fn connect(name: RouterName) -> Result<Producer> {
        let stream = local_socket::connect()?;
        let (writer, (answered, answers)) =
            (Arc::new(Mutex::new(stream.try_clone()?)), mpsc::channel());
        let replies = Arc::clone(&writer);
        in_background(move || {
            local_socket::read_packets(&stream, |Envelope { token, header, packet, .. }| {
                match (Packet::decode(packet), header) {
                    (Ok(Packet::Interest(interest)), Header::None) => {
                        if let Some(packet) = &anchor_answer(&name, interest.name) {
                            let reply = Envelope { token, packet, ..Envelope::default() };
                            let _ = lock(&replies).write_all(&reply.encode());
                        }
                    }
                    (Ok(Packet::Data(data)), _) => drop(answered.send(data.content.to_vec())),
                    _ => {}
                }
                Ok(())
            })
        })?;
        Ok(Producer { writer, answers, registered: BTreeSet::new(), face: None, last_time: 0 })
    }

    pub fn set_registered(&mut self, prefix: &Prefix, registers: bool) -> Result<()> {
        let clock = SystemTime::UNIX_EPOCH.elapsed()?.as_millis() as u64;
        self.last_time = clock.max(self.last_time + 1);
        let command = nfd::registration(prefix, registers, self.last_time, fastrand::u64(..));
        lock(&self.writer).write_all(&command).context("cannot write to the forwarder")?;
        let content = self.answers.recv_timeout(PATIENCE);
        let (Answer { code, text }, face) =
            nfd::answer(&content.context("the forwarder does not answer")?)?;
        ensure!(code == Answer::OK, "the forwarder will not register {prefix}: {code} {text}");
        self.face = face.or(self.face);
        match registers {
            true => self.registered.insert(prefix.clone()),
            false => self.registered.remove(prefix),
        };
        Ok(())
    }

    /// Lets an application that has registered the same prefix come first. Among next hops of one
    /// cost NFD takes the oldest, so this one registers again.
    pub fn make_way(&mut self, prefix: &Prefix, face: &str) -> Result<()> {
        if self.registered.contains(prefix) && self.face.is_some_and(|own| own.to_string() != face)
        {
            self.set_registered(prefix, false)?;
            self.set_registered(prefix, true)?;
        }
        Ok(())
    }
}
