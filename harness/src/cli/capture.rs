//! `capture`, `analyze` and `dissector`.

mod story;
mod summary;

use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use icn_node::Prefix;
use serde_json::json;

use super::output::to_stderr;
use super::{Outcome, Output};
use crate::capture::{self, Limits, Live, Stop, Story};
use crate::input::units;
use crate::interrupt;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Count the routing traffic in a capture, or tell the story of one prefix
    #[command(
        alias = "analyse",
        after_help = "Examples:
  harness analyze lab.pcapng
  harness analyze lab.pcapng --prefix /video
  harness capture -w - --duration 5s | harness analyze -"
    )]
    Analyze(Analyze),
    /// Print the Wireshark dissector for the routers' frames
    #[command(after_help = "Examples:
  harness dissector > icn.lua && tshark -X lua_script:icn.lua -r lab.pcapng -Y icn.entry
  mkdir -p ~/.local/lib/wireshark/plugins
  harness dissector > ~/.local/lib/wireshark/plugins/icn.lua")]
    Dissector,
}

#[derive(clap::Args)]
pub struct Analyze {
    /// A pcap or pcapng file, gzipped or not, or - for standard input
    capture: PathBuf,
    /// Tell who told whom what about this prefix, and when
    #[arg(long)]
    prefix: Option<Prefix>,
    /// List every link direction, and not only the busiest
    #[arg(long, conflicts_with = "prefix")]
    all_links: bool,
}

impl Command {
    pub fn run(self, output: Output) -> Result<Outcome> {
        match self {
            Command::Analyze(analyze) => analyze.run(output)?,
            Command::Dissector => {
                let value = json!({"name": "icn.lua", "source": capture::DISSECTOR});
                output.result(&value, || capture::DISSECTOR.to_owned())?;
            }
        }
        Ok(Outcome::Passed)
    }
}

impl Analyze {
    fn run(self, output: Output) -> Result<()> {
        let mut story = self.prefix.clone().map(Story::new).transpose()?;
        let piped = is_standard_stream(&self.capture);
        let name = if piped { "standard input".into() } else { self.capture.to_string_lossy() };
        let analysis = (self.source())
            .and_then(|mut source| capture::analyze(&mut source, story.as_mut()))
            .with_context(|| format!("cannot read the capture {name}"))?;
        analysis.notices.iter().for_each(|notice| output.notice(notice));
        match self.prefix.zip(story) {
            Some((prefix, story)) => story::print(output, &prefix, story, &analysis),
            None => output.result(&analysis, || summary::text(&analysis, self.all_links)),
        }
    }

    fn source(&self) -> Result<Box<dyn Read>> {
        if is_standard_stream(&self.capture) {
            ensure!(!io::stdin().is_terminal(), "it is a terminal; pipe a capture into it");
            return Ok(Box::new(io::stdin().lock()));
        }
        ensure!(
            !self.capture.is_dir(),
            "it is a directory; name one file, such as one in a run's captures/"
        );
        Ok(Box::new(File::open(&self.capture)?))
    }
}

fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}
