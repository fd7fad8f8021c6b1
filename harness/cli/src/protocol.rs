//! `harness protocol`: starts a protocol of the user's own, and shows what one declares.

mod starter;

use std::path::PathBuf;

use anyhow::{Context, Result};
use icn_catalogue::ProtocolName;
use icn_network::interrupt;
use icn_protocol::Options;
use icn_topology::{format_option, parse_protocol};
use serde_json::json;

use super::{Outcome, Output};
use starter::Language;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a protocol of your own, or show what one declares
    #[command(subcommand, after_help = "Example:\n  harness protocol new mine")]
    Protocol(Action),
}

#[derive(clap::Subcommand)]
pub enum Action {
    /// Write a working protocol to start from
    #[command(after_help = "Examples:
  harness protocol new mine
  harness protocol new mine --language rust")]
    New {
        /// It names the protocol, and its file or folder
        name: PathBuf,
        #[arg(long, alias = "lang", value_enum, default_value_t)]
        language: Language,
    },
    /// Show a protocol's entries, promises and options, and a program's hash
    #[command(
        after_help = "Examples:\n  harness protocol show ./mine.py\n  harness protocol show dcr"
    )]
    Show {
        /// A name, or the path of an adapter or of a program, which is run to ask it
        protocol: String,
        /// Print an adapter's file, to start one of your own from
        #[arg(long)]
        source: bool,
    },
}

/// From now on a program is run when it is named. The command must then look for interrupts.
pub fn allow_programs() -> Result<()> {
    interrupt::catch()?;
    icn_program::stop_waiting_when(|| interrupt::check().is_err());
    icn_program::allow_running();
    Ok(())
}

/// The protocols that a flag gives by name or by path.
pub fn parse_all(flag: &str, typed: &[String]) -> Result<Vec<ProtocolName>> {
    typed.iter().map(|text| parse_protocol(text).with_context(|| flag.to_owned())).collect()
}

impl Command {
    pub fn run(self, output: Output) -> Result<Outcome> {
        match self {
            Command::Protocol(Action::New { name, language }) => {
                let written = starter::write(&name, language)?;
                output.result(&written, || written.to_string())?;
            }
            Command::Protocol(Action::Show { protocol, source: true }) => {
                let adapter = parse_protocol(&protocol)?.adapter();
                let source =
                    &adapter.with_context(|| format!("--source: {protocol} is no adapter"))?.source;
                output.result(&json!({"source": source}), || source.clone())?;
            }
            Command::Protocol(Action::Show { protocol, source: false }) => {
                allow_programs()?;
                let protocol = parse_protocol(&protocol)?;
                let (declaration, program) = (protocol.declaration(), protocol.program());
                let result =
                    json!({"name": protocol, "declaration": declaration, "program": program});
                output.result(&result, || describe(protocol))?;
            }
        }
        Ok(Outcome::Passed)
    }
}

fn describe(protocol: ProtocolName) -> String {
    let declaration = protocol.declaration();
    let mut lines = vec![("Protocol", protocol.to_string())];
    if let Some(program) = protocol.program() {
        let (title, others) =
            if protocol.is_foreign() { ("Adapter", "Based on") } else { ("Program", "With") };
        lines.push((title, program.to_string()));
        lines.extend(program.files.keys().map(|file| (others, file.clone())));
    }
    if let Some(adapter) = protocol.adapter() {
        lines.push(("Runs", adapter.programs.join(", ")));
        lines.extend(adapter.image.clone().map(|image| ("From image", image)));
        lines.push(("Allowed", adapter.capabilities.join(", ")));
    }
    lines.push(("Promises", declaration.promise_words()));
    if !protocol.is_foreign() {
        lines.push(("Entries", declaration.entries.join(", ")));
    }
    for field in &declaration.fields {
        lines.push(("Own field", format!("{}: {}", field.name, field.field_type)));
    }
    for spec in protocol.options() {
        let default = format_option(&Options::default().get(spec));
        let help = spec.help.replace(char::is_control, " ");
        lines.push(("Option", format!("{}={default}  {help}", spec.name)));
    }
    let needs = declaration.coordinates.map(|kind| format!("{kind:?} coordinates").to_lowercase());
    lines.extend(needs.map(|needs| ("Needs", needs)));
    let operations = if declaration.counts_operations { "counted" } else { "not counted" };
    lines.push(("Operations", operations.to_owned()));
    lines.iter().map(|(title, text)| format!("{title:<12}{}\n", text.trim_end())).collect()
}
