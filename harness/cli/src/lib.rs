//! The command line. Each group of commands has its own file, which turns raw arguments into
//! validated types and prints the result.

mod capture;
mod claims;
mod comparison;
mod doctor;
mod experiment;
mod lab;
mod output;
mod protocol;
mod regress;
mod report;
mod selftest;
mod topo;
mod traffic;

#[cfg(test)]
use icn_routing as _;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use output::Output;

/// A testbed for name-based (ICN/NDN) routing, with every result verified.
///
/// Exit status: 0 success, 1 a check failed, 2 bad input or the tool could not run.
#[derive(Parser)]
#[command(name = "harness", version)]
#[command(after_help = "Examples:
  harness doctor
  harness up abilene.yaml
  harness run compare.yaml")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print the result as one JSON document; progress and notices go to standard error
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Lab(lab::Command),
    #[command(flatten)]
    Traffic(traffic::Command),
    #[command(flatten)]
    Experiment(experiment::Command),
    #[command(flatten)]
    Report(report::Command),
    #[command(flatten)]
    Regress(regress::Command),
    #[command(flatten)]
    Claims(claims::Command),
    #[command(flatten)]
    Capture(capture::Command),
    #[command(flatten)]
    Topo(topo::Command),
    #[command(flatten)]
    Protocol(protocol::Command),
    #[command(flatten)]
    Selftest(selftest::Command),
    /// Check that this machine can run labs, and say how to mend what is lacking
    Doctor(doctor::Args),
    /// Print the script that completes this command in a shell
    #[command(after_help = "Example:\n  source <(harness completions bash)")]
    Completions { shell: clap_complete::Shell },
}

/// How a command that could run came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Passed,
    /// A check failed, and the command has said which.
    Failed,
}

impl Outcome {
    fn of(passed: bool) -> Outcome {
        if passed { Outcome::Passed } else { Outcome::Failed }
    }
}

fn completions(shell: clap_complete::Shell, output: Output) -> anyhow::Result<Outcome> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "harness", &mut script);
    let script = String::from_utf8(script)?;
    output.result(&serde_json::json!({ "script": script }), || script.clone())?;
    Ok(Outcome::Passed)
}

/// Runs the `harness` command with the arguments of this process. `commit` is what the binary was
/// built from, if its build could tell.
pub fn main(commit: Option<&'static str>) -> ExitCode {
    // The processes of a lab are this binary too, and take none of the command line's conventions.
    if let Some(status) = icn_lab::container::enter()
        .or_else(icn_lab::enter_guard)
        .or_else(icn_lab::app::enter)
        .or_else(icn_lab::runtime::enter)
    {
        return status;
    }
    icn_experiment::provenance::set_commit(commit);
    let Cli { command, json } = Cli::parse();
    let output = Output::new(json);
    let outcome = match command {
        Command::Lab(command) => command.run(output),
        Command::Experiment(command) => command.run(output),
        Command::Traffic(command) => command.run(output),
        Command::Report(command) => command.run(output),
        Command::Regress(command) => command.run(output),
        Command::Claims(command) => command.run(output),
        Command::Capture(command) => command.run(output),
        Command::Topo(command) => command.run(output),
        Command::Protocol(command) => command.run(output),
        Command::Selftest(command) => command.run(output),
        Command::Doctor(args) => args.run(output),
        Command::Completions { shell } => completions(shell, output),
    };
    icn_program::remove_snapshots();
    match outcome {
        Ok(Outcome::Passed) => ExitCode::SUCCESS,
        Ok(Outcome::Failed) => ExitCode::from(1),
        Err(error) if error.is::<output::Closed>() => ExitCode::SUCCESS,
        Err(error) => {
            output::to_stderr(format_args!("error: {error:#}"));
            ExitCode::from(2)
        }
    }
}
