//! `harness doctor`.

use anyhow::Result;
use icn_lab::doctor::{self, Check, Status};
use icn_lab::runtime::Kind;
use serde_json::json;

use super::output::table;
use super::protocol::parse_all;
use super::{Outcome, Output};

#[derive(clap::Args)]
#[command(after_help = "It changes nothing. The exit status is 1 if neither runtime can work.

Examples:
  harness doctor
  harness doctor --routers 5000")]
pub struct Args {
    /// Check the limits for a lab of this many routers
    #[arg(long, value_name = "N", default_value_t = 154)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    routers: u32,
    /// Look for the programs of this adapter, in place of the ready ones; may be repeated
    #[arg(long = "protocol", value_name = "ADAPTER")]
    protocols: Vec<String>,
}

impl Args {
    pub fn run(self, output: Output) -> Result<Outcome> {
        let routers = self.routers;
        let ready = || icn_adapter::ready_names().map(str::to_owned).collect();
        let adapters = Some(self.protocols).filter(|named| !named.is_empty()).unwrap_or_else(ready);
        let checks = doctor::examine(routers as usize, &parse_all("--protocol", &adapters)?)?;
        let works = |kind| checks.iter().all(|check| !check.rules_out.contains(&kind));
        let (native, docker) = (works(Kind::Native), works(Kind::Docker));
        let runtimes = json!({"native": native, "docker": docker});
        let result = json!({"routers": routers, "runtimes": runtimes, "checks": checks});
        output.result(&result, || {
            let which = match (native, docker) {
                (true, true) => "Both runtimes",
                (true, false) => "The native runtime",
                (false, true) => "The docker runtime",
                (false, false) => "Neither runtime",
            };
            let rows: Vec<_> = checks.iter().flat_map(rows).collect();
            let table = table(&["CHECK", "RESULT", "DETAIL"], |_| false, &rows);
            format!("{table}\n{which} can run a {routers}-router lab.")
        })?;
        Ok(Outcome::of(native || docker))
    }
}

fn rows(check: &Check) -> impl Iterator<Item = Vec<String>> {
    let status = match check.status {
        Status::Ok => "ok",
        Status::Warning => "warning",
        Status::Failed => "failed",
    };
    let fix =
        check.fix.as_ref().map(|fix| vec![String::new(), String::new(), format!("fix: {fix}")]);
    std::iter::once(vec![check.name.to_owned(), status.to_owned(), check.detail.clone()]).chain(fix)
}
