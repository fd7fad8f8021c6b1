//! Fills in an adapter's templates, which are Jinja's.

use anyhow::{Result, anyhow};
use minijinja::syntax::SyntaxConfig;
use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, Error, ErrorKind, UndefinedBehavior};
use serde::Serialize;

/// In the engine's instructions. The most links and prefixes of a router take a tenth of this.
const MOST_WORK: u64 = 5_000_000;

/// A name that the scope lacks is an error. What is put in is not read as a template again.
pub fn render(template: &str, scope: &impl Serialize) -> Result<String> {
    if !template.contains('{') {
        return Ok(template.to_owned());
    }
    let mut environment = Environment::new();
    let mut syntax = SyntaxConfig::builder();
    syntax.trim_blocks(true).lstrip_blocks(true).keep_trailing_newline(true);
    environment.set_syntax(syntax.build()?);
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.set_auto_escape_callback(|_| AutoEscape::None);
    environment.set_fuel(Some(MOST_WORK));
    environment.render_str(template, Serde(scope)).map_err(|error| explain(&error, template))
}

fn explain(error: &Error, template: &str) -> anyhow::Error {
    if error.kind() == ErrorKind::OutOfFuel {
        return anyhow!("the template takes more than {MOST_WORK} steps to fill in");
    }
    let detail = error.detail().map(|detail| format!(": {detail}")).unwrap_or_default();
    let part = error.range().and_then(|range| template.get(range));
    let part = part.map(|part| format!(" at `{}`", part.trim())).unwrap_or_default();
    let line = error.line().and_then(|line| template.lines().nth(line.checked_sub(1)?));
    anyhow!("{}{detail}{part}, in `{}`", error.kind(), line.unwrap_or(template).trim())
}
