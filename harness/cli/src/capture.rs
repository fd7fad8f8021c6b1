//! `capture`, `analyze` and `dissector`.

mod story;
mod summary;

use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use icn_capture::{Limits, Live, Stop, Story};
use icn_catalogue::ProtocolName;
use icn_input::units;
use icn_network::interrupt;
use icn_wire::Prefix;
use serde_json::json;

use super::lab::LabArg;
use super::output::to_stderr;
use super::protocol::parse_all;
use super::{Outcome, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Capture a running lab's frames as pcapng, until Ctrl-C
    #[command(after_help = "Examples:
  harness capture -w lab.pcapng --duration 10s
  harness capture --link a b -w - | wireshark -k -i -")]
    Capture(Capture),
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
    Dissector(Programs),
}

#[derive(clap::Args)]
pub struct Programs {
    /// Take the names of entries or packets from this program or adapter, for captures that another tool made
    #[arg(long = "protocol", value_name = "PATH")]
    protocols: Vec<String>,
}

impl Programs {
    fn load(&self) -> Result<Vec<ProtocolName>> {
        icn_program::allow_running();
        let protocols = parse_all("--protocol", &self.protocols);
        // Only their declarations are needed, and Ctrl-C ends this command at once.
        icn_program::remove_snapshots();
        protocols
    }
}

#[derive(clap::Args)]
pub struct Capture {
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    write: PathBuf,
    /// Capture only the link between these routers; may be repeated
    #[arg(long, num_args = 2, value_names = ["A", "B"])]
    link: Vec<String>,
    /// Stop after this long, such as 10s
    #[arg(long, value_name = "TIME", value_parser = units::duration)]
    duration: Option<Duration>,
    /// Stop after this many frames
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Overwrite the file if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    lab: LabArg,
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
    #[command(flatten)]
    programs: Programs,
}

impl Command {
    pub fn run(self, output: Output) -> Result<Outcome> {
        match self {
            Command::Capture(capture) => capture.run(output)?,
            Command::Analyze(analyze) => analyze.run(output)?,
            Command::Dissector(programs) => {
                let source = icn_capture::dissector(&programs.load()?);
                output.result(&json!({"name": "icn.lua", "source": source}), || source.clone())?;
            }
        }
        Ok(Outcome::Passed)
    }
}

impl Capture {
    fn run(self, output: Output) -> Result<()> {
        let piped = is_standard_stream(&self.write);
        if piped {
            ensure!(!output.json, "--json and `-w -` both want standard output; write to a file");
            ensure!(!io::stdout().is_terminal(), "a capture is binary: pipe it, or name a file");
        }
        let lab = self.lab.open()?;
        let (model, driver) = (lab.network.model(), &lab.network.driver);
        let named = self.link.chunks_exact(2).map(|ends| lab.link(&ends[0], &ends[1]));
        let mut links = named.collect::<Result<Vec<_>>>()?;
        links.sort_unstable();
        links.dedup();
        if links.is_empty() {
            links.extend(model.link_ids());
        }
        ensure!(!links.is_empty(), "lab {} has no link to capture", lab.name());
        let what = match links[..] {
            [link] => format!("link {} of lab {}", model.link_name(link), lab.name()),
            _ => format!("{} links of lab {}", links.len(), lab.name()),
        };
        let live = Live::open(model, links, &**driver)?;
        let name = if piped { "standard output".into() } else { self.write.to_string_lossy() };
        let cannot_write = || format!("cannot write {name}");
        let sink = self.sink().with_context(cannot_write)?;
        interrupt::catch()?;
        let limits = Limits { duration: self.duration, count: self.count };
        let ready = || to_stderr(format_args!("capturing {what}; Ctrl-C stops"));
        let written =
            live.run(sink, &what, limits, ready, || lab.is_up()).with_context(cannot_write)?;
        if written.stopped == Stop::LabGone {
            output.notice(format_args!("lab {} has gone down", lab.name()));
        }
        if written.drops > 0 {
            output.notice(format_args!(
                "the kernel dropped {} frames; raise net.core.rmem_max, or capture fewer links",
                written.drops
            ));
        }
        let text = format!("wrote {} frames to {name}, {} dropped", written.frames, written.drops);
        match piped {
            true => to_stderr(text),
            false => output.result(&written, || text)?,
        }
        written
            .loss
            .map_or(Ok(()), |loss| Err(loss.context("the capture ends where a host was lost")))
    }

    fn sink(&self) -> Result<File> {
        if is_standard_stream(&self.write) {
            return Ok(io::stdout().as_fd().try_clone_to_owned()?.into());
        }
        // Writing to a named pipe or to /dev/null loses nothing.
        let is_special = self.write.metadata().is_ok_and(|found| !found.is_file());
        let create = if self.force || is_special { File::create } else { File::create_new };
        match create(&self.write) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                bail!("it exists; --force overwrites it")
            }
            other => Ok(other.inspect(|_| {
                if !is_special {
                    icn_experiment::hand_over(&self.write)
                }
            })?),
        }
    }
}

impl Analyze {
    fn run(self, output: Output) -> Result<()> {
        self.programs.load()?;
        // A user's adapter of the same name takes the place of a ready one.
        for ready in icn_adapter::ready_names().filter(|name| name.parse::<ProtocolName>().is_err())
        {
            icn_adapter::ready(ready).transpose()?;
        }
        let mut story = self.prefix.clone().map(Story::new).transpose()?;
        let piped = is_standard_stream(&self.capture);
        let name = if piped { "standard input".into() } else { self.capture.to_string_lossy() };
        let analysis = (self.source())
            .and_then(|mut source| icn_capture::analyze(&mut source, story.as_mut()))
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
