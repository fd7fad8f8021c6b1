//! Fills in an adapter's templates, which are Jinja's.

use anyhow::{Result, anyhow};
use minijinja::syntax::SyntaxConfig;
use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, UndefinedBehavior};
use serde::Serialize;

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
    environment.render_str(template, Serde(scope)).map_err(|error| {
        let line = error.line().and_then(|line| template.lines().nth(line.checked_sub(1)?));
        let detail = error.detail().map(|detail| format!(": {detail}")).unwrap_or_default();
        anyhow!("{}{detail}, in `{}`", error.kind(), line.unwrap_or(template).trim())
    })
}
