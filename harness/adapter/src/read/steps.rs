//! The steps by which an adapter starts its router and changes it.

use icn_catalogue::adapter::{CommandLine, Step};
use icn_input::keys::Keys;
use icn_input::yaml::Node;
use icn_input::{Result, declare_keys, unknown};

use super::{key, tried};
use crate::scope::Scope;

const RESTART: &str = "restart";

declare_keys! {
    struct StepKeys {
        run: key("run"),
        for_each_link: key("for-each-link"),
        until: key("until"),
        daemon: key("daemon"),
    }
}

pub struct StepReader<'a> {
    pub programs: &'a [String],
    pub scope: &'a Scope,
}

impl StepReader<'_> {
    pub fn starting(&self, node: &Node) -> Result<Vec<Step>> {
        node.list()?.iter().map(|step| self.step(step, self.scope)).collect()
    }

    pub fn about_prefix(&self, node: &Node) -> Result<Vec<Step>> {
        self.changing(node, &with_prefix(self.scope))
    }

    pub fn about_link(&self, node: &Node) -> Result<Vec<Step>> {
        self.changing(node, &with_link(self.scope))
    }

    pub fn about_route(&self, node: &Node) -> Result<Vec<Step>> {
        let scope = with_link(&with_prefix(self.scope));
        node.list()?.iter().map(|step| self.step(step, &scope)).collect()
    }

    fn changing(&self, node: &Node, scope: &Scope) -> Result<Vec<Step>> {
        if node.as_text() == Some(RESTART) {
            return Ok(vec![Step::Restart]);
        }
        node.list()?.iter().map(|step| self.step(step, scope)).collect()
    }

    fn step(&self, node: &Node, scope: &Scope) -> Result<Step> {
        let usage = "a step has one key, as in `run: [birdc, configure]`";
        if !node.is_map() {
            return Err(node.error(usage));
        }
        let StepKeys { run, for_each_link, until, daemon } = StepKeys::read(node)?;
        Ok(match [run, for_each_link, until, daemon].map(|field| field.get()) {
            [Some(line), None, None, None] => Step::Run(self.command(line, scope)?),
            [None, Some(line), None, None] => {
                Step::ForEachLink(self.command(line, &with_link(scope))?)
            }
            [None, None, Some(line), None] => Step::Until(self.command(line, scope)?),
            [None, None, None, Some(line)] => Step::Daemon(self.command(line, scope)?),
            _ => return Err(node.error(usage)),
        })
    }

    pub fn command(&self, node: &Node, scope: &Scope) -> Result<CommandLine> {
        let Some(program) = node.one_or_many().first().filter(|_| node.is_list()) else {
            return Err(node.error(
                "no shell reads a command, so write it as a list, as in [birdc, configure]",
            ));
        };
        let name = program.text()?;
        if !self.programs.iter().any(|listed| listed == name) {
            let problem = unknown("program", name, self.programs);
            return Err(
                program.error(format_args!("{problem}; it must be listed under `programs`"))
            );
        }
        node.list()?.iter().map(|word| tried(word, scope)).collect()
    }
}

fn with_link(scope: &Scope) -> Scope {
    Scope { link: scope.links.first().cloned(), ..scope.clone() }
}

fn with_prefix(scope: &Scope) -> Scope {
    Scope { prefix: scope.prefixes.first().cloned(), ..scope.clone() }
}
