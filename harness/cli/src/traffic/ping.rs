//! `harness ping`.

use std::time::Duration;

use anyhow::{Result, ensure};
use icn_input::units;
use icn_linux::now;
use icn_wire::app::Envelope;
use icn_wire::packet::{COMPONENT, Interest, Packet};
use icn_wire::{Header, NackReason, Prefix, RouterName, Trace, tlv};
use serde::Serialize;
use serde_json::json;

use super::client::{Client, until_interrupted};
use crate::lab::LabArg;
use crate::output::to_stderr;
use crate::{Outcome, Output};

#[derive(clap::Args)]
#[command(after_help = "Each Interest is for NAME/ping/<random>, which no cache holds.
The exit status is 1 if none is answered.

Examples:
  harness ping a /video
  harness ping a /video/intro --exact -c 1")]
pub struct Args {
    #[command(flatten)]
    lab: LabArg,
    /// The router that asks
    router: String,
    /// A prefix, or a name under one
    name: Prefix,
    /// How many Interests to send
    #[arg(short, long, value_name = "N", default_value = "3", value_parser = super::at_least_one)]
    count: u64,
    /// The least time from one Interest to the next
    #[arg(short, long, value_name = "TIME", default_value = "200ms", value_parser = units::duration)]
    interval: Duration,
    /// Each Interest's lifetime
    #[arg(long, value_name = "TIME", default_value = "2s", value_parser = units::duration)]
    timeout: Duration,
    /// Ask for NAME itself, which a cache may answer
    #[arg(long)]
    exact: bool,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Reply {
    /// From either an anchor or a cache. If a foreign router was on its way, only its time is known.
    Data {
        anchor: Option<RouterName>,
        cache: Option<RouterName>,
        hops: Option<u64>,
        cost: Option<u64>,
        round_trip_ms: f64,
    },
    Failure {
        error: &'static str,
        reason: String,
    },
}

impl Reply {
    fn data(Trace { origin, hops, cost, cached }: Trace, round_trip: Duration) -> Reply {
        let (anchor, cache) = if cached { (None, Some(origin)) } else { (Some(origin), None) };
        let round_trip_ms = round_trip.as_micros() as f64 / 1e3;
        Reply::Data { anchor, cache, hops: Some(hops), cost: Some(cost), round_trip_ms }
    }

    fn untraced_data(round_trip: Duration) -> Reply {
        let round_trip_ms = round_trip.as_micros() as f64 / 1e3;
        Reply::Data { anchor: None, cache: None, hops: None, cost: None, round_trip_ms }
    }

    fn nack(reason: NackReason) -> Reply {
        let (error, meaning) = match reason {
            NackReason::NoRoute => ("no-route", "no route leads to an anchor"),
            NackReason::Duplicate => ("duplicate", "the Interest went round a loop"),
            NackReason::Congestion => ("congestion", "a router has too many Interests pending"),
            NackReason::Unspecified => ("no-route", "the producer refused it"),
        };
        Reply::Failure { error, reason: format!("{meaning} (Nack {reason:?})") }
    }

    fn text(&self) -> String {
        match self {
            Reply::Data { anchor, cache, hops: Some(hops), cost: Some(cost), round_trip_ms } => {
                let anchors = anchor.iter().map(|router| format!("anchor {router}"));
                let caches = cache.iter().map(|router| format!("the cache of {router}"));
                let origin: String = anchors.chain(caches).collect();
                let unit = if *hops == 1 { "hop" } else { "hops" };
                format!("from {origin}: {hops} {unit}, cost {cost}, {round_trip_ms:.3} ms")
            }
            Reply::Data { round_trip_ms, .. } => {
                format!("through a foreign router: {round_trip_ms:.3} ms")
            }
            Reply::Failure { reason, .. } => reason.clone(),
        }
    }
}

impl Args {
    pub fn run(self, output: Output) -> Result<Outcome> {
        ensure!(self.timeout >= Duration::from_millis(1), "--timeout must be 1ms or more");
        let mut client = Client::connect(&mut self.lab.open()?, &self.router)?;
        let mut replies = Vec::new();
        until_interrupted(|| {
            let mut next = now();
            for number in 1..=self.count {
                // Whatever comes now is too late for the Interest that it answers.
                while client.receive(next)?.is_some() {}
                next = now() + self.interval;
                let reply = self.ask(&mut client, number)?;
                if !output.json {
                    output.line(format_args!("{number}: {}", reply.text()))?;
                }
                replies.push(reply);
            }
            Ok(())
        })?;
        let (sent, name) = (replies.len(), &self.name);
        let answered = replies.iter().filter(|reply| matches!(reply, Reply::Data { .. })).count();
        let result = json!({
            "router": client.router, "name": name.to_string(),
            "sent": sent, "answered": answered, "replies": replies,
        });
        output.result(&result, || format!("{name}: {answered} of {sent} answered"))?;
        if let (0, Some(last)) = (answered, replies.last()) {
            to_stderr(format_args!("no answer for {name} at {}: {}", client.router, last.text()));
        }
        Ok(Outcome::of(answered > 0))
    }

    /// The PIT token tells this Interest's answer from a late one to an earlier Interest.
    fn ask(&self, client: &mut Client, number: u64) -> Result<Reply> {
        let mut name = self.name.as_wire().to_vec();
        if !self.exact {
            tlv::put(&mut name, COMPONENT, b"ping");
            tlv::put(&mut name, COMPONENT, format!("{:016x}", fastrand::u64(..)).as_bytes());
        }
        let interest =
            Interest { name: &name, lifetime: Some(self.timeout), ..Interest::default() };
        let (packet, token) = (&interest.encode(), number.to_be_bytes());
        Packet::decode(packet)
            .map_err(|_| anyhow::anyhow!("an Interest cannot ask for / itself"))?;
        let request =
            Envelope { token: Some(&token), wants_trace: true, packet, ..Envelope::default() };
        let sent = now();
        client.send(&request.encode())?;
        while let Some(element) = client.receive(sent + self.timeout)? {
            let answer = Envelope::decode(&element)?;
            let (is_data, answered) = match Packet::decode(answer.packet) {
                Ok(Packet::Data(data)) => (true, data.name),
                Ok(Packet::Interest(interest)) => (false, interest.name),
                Err(_) => continue,
            };
            // A foreign forwarder may not give the token back.
            let is_ours = answer.token.map_or(answered == name, |given| given == token);
            match answer.header {
                _ if !is_ours => {}
                Header::None if is_data => return Ok(Reply::untraced_data(client.round_trip())),
                Header::Trace(trace) => return Ok(Reply::data(trace, client.round_trip())),
                Header::Nack(reason) => return Ok(Reply::nack(reason)),
                Header::None | Header::Push(_) | Header::Multicast => {}
            }
        }
        let reason = format!("timed out after {}", units::format_duration(self.timeout));
        Ok(Reply::Failure { error: "timeout", reason })
    }
}
