//! `harness group send`.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

use anyhow::Result;
use icn_input::units;
use icn_lab::Lab;
use icn_linux::now;
use icn_wire::Reach;
use icn_wire::app::{Answer, Parameters};
use serde_json::json;

use super::client::{Client, until_interrupted};
use super::member::Member;
use super::{at_least_one, trees};
use crate::output::to_stderr;
use crate::{Outcome, Output};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness group send a /icm/rim/chat hello
  harness group send a /midst/video --anchors 2 -c 10")]
pub struct Args {
    #[command(flatten)]
    member: Member,
    /// The content of each packet [default: its number, from 1]
    message: Option<OsString>,
    /// How many packets to send
    #[arg(short, long, value_name = "N", default_value = "1", value_parser = at_least_one)]
    count: u64,
    /// The time from one packet to the next
    #[arg(short, long, value_name = "TIME", default_value = "10ms", value_parser = units::duration)]
    interval: Duration,
    /// Reach only the anchors within this many links of where a packet enters the tree
    #[arg(long, value_name = "N", value_parser = units::count::<u64>)]
    within: Option<u64>,
    /// Reach this many anchors, or all if there are fewer
    #[arg(long, value_name = "N", conflicts_with = "within", value_parser = at_least_one)]
    anchors: Option<u64>,
}

impl Args {
    pub fn run(self, lab: &mut Lab, output: Output) -> Result<Outcome> {
        let Member { router, group } = &self.member;
        let mut client = Client::connect(lab, router)?;
        let reach = self.within.map(Reach::Within).or(self.anchors.map(Reach::Anchors));
        let parameters =
            Parameters { reach: reach.unwrap_or(Reach::All), ..Parameters::new(group.clone()) };
        let (mut sent, mut unrouted) = (0_u64, 0_u64);
        until_interrupted(|| {
            let mut due = now();
            for number in 1..=self.count {
                client.receive(due)?;
                due = due + self.interval;
                let content = self.message.clone().unwrap_or_else(|| number.to_string().into());
                let answer = client.command(&["send"], &parameters, Some(content.as_bytes()))?;
                match answer.code {
                    Answer::NOT_FOUND => unrouted += 1,
                    _ => {
                        client.accept(answer)?;
                        sent += 1;
                    }
                }
            }
            Ok(())
        })?;
        let result = json!({"router": router, "group": group.to_string(), "sent": sent, "unrouted": unrouted});
        output.result(&result, || format!("Sent {sent} of {} to {group}.", sent + unrouted))?;
        if unrouted > 0 {
            let anchors = trees::anchors_are(group);
            to_stderr(format_args!("router {router} had no route to any {anchors} of {group}"));
        }
        Ok(Outcome::of(unrouted == 0))
    }
}
