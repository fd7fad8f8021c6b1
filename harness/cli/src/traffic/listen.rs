//! `harness group listen`.

use std::time::Duration;

use anyhow::Result;
use icn_input::units;
use icn_lab::Lab;
use icn_linux::now;
use icn_node::{PushedName, parse_pushed};
use icn_wire::Time;
use icn_wire::app::{Envelope, Parameters};
use icn_wire::packet::Packet;
use serde_json::json;

use super::client::{Client, until_interrupted};
use super::member::Member;
use crate::output::to_stderr;
use crate::{Outcome, Output};

#[derive(clap::Args)]
#[command(after_help = "With neither --count nor --timeout, it runs until Ctrl-C.

Examples:
  harness group listen c /icm/rim/chat
  harness group listen c /icm/sim/news -c 10 --timeout 5s")]
pub struct Args {
    #[command(flatten)]
    member: Member,
    /// Stop after this many packets; exit 1 if fewer came
    #[arg(short, long, value_name = "N", value_parser = super::at_least_one)]
    count: Option<u64>,
    /// Stop after this long
    #[arg(long, value_name = "TIME", value_parser = units::duration)]
    timeout: Option<Duration>,
}

impl Args {
    pub fn run(self, lab: &mut Lab, output: Output) -> Result<Outcome> {
        let Member { router, group } = &self.member;
        let mut client = Client::connect(lab, router)?;
        let (mut received, mut packets) = (0, Vec::new());
        let ending = until_interrupted(|| {
            client.command_ok(&["join", "receiver"], &Parameters::new(group.clone()))?;
            output.notice(format_args!("listening to {group} at router {router}"));
            let deadline = self.timeout.map_or(Time::NEVER, |timeout| now() + timeout);
            while Some(received) != self.count
                && let Some(element) = client.receive(deadline)?
            {
                let Packet::Data(data) = Packet::decode(Envelope::decode(&element)?.packet)? else {
                    continue;
                };
                let Some(PushedName { source, sequence, .. }) = parse_pushed(data.name) else {
                    continue;
                };
                received += 1;
                let content = String::from_utf8_lossy(data.content);
                if output.json {
                    // As text, since many readers of JSON round a number this large.
                    let (sequence, bytes) = (sequence.to_string(), data.content.len());
                    packets.push(json!({
                        "source": source, "sequence": sequence, "bytes": bytes, "content": content,
                    }));
                } else {
                    output.line(format_args!("{source}: {}", printable(&content)))?;
                }
            }
            Ok(())
        });
        // What came before the router died is still worth having.
        if output.json {
            let result = json!({
                "router": router, "group": group.to_string(),
                "received": received, "packets": packets,
            });
            output.result(&result, String::new)?;
        }
        ending?;
        let missed = self.count.filter(|&count| received < count);
        missed.inspect(|count| to_stderr(format_args!("only {received} of {count} packets came")));
        Ok(Outcome::of(missed.is_none()))
    }
}

/// Keeps a packet to one line, and its control characters from the terminal.
fn printable(content: &str) -> String {
    let escape =
        |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    content.chars().map(escape).collect()
}
