//! Prints the story of a prefix line by line, since it may not fit in memory.

use anyhow::Result;
use icn_capture::{Analysis, Story, Telling};
use icn_wire::Prefix;
use serde_json::json;
use unicode_width::UnicodeWidthStr;

use crate::Output;

pub fn print(output: Output, prefix: &Prefix, mut story: Story, of: &Analysis) -> Result<()> {
    if output.json {
        return print_json(output, prefix, story, of);
    }
    let link = |telling: &Telling<'_>| format!("{} > {}", telling.from, telling.to);
    let (mut entries, mut width) = (0, "LINK".len());
    story.tell(of, |telling| {
        (entries, width) = (entries + 1, width.max(link(&telling).width()));
        Ok(())
    })?;
    if entries == 0 {
        return output.line(format_args!("No entry in the capture names {prefix}."));
    }
    let line = |frame: &str, time: &str, link: &str, said: &str| {
        let padding = " ".repeat(width - link.width());
        output.line(format_args!("{frame:>8}  {time:>11}  {link}{padding}  {said}"))
    };
    line("FRAME", "TIME (ms)", "LINK", &format!("SAID OF {prefix}"))?;
    let mut step = None;
    story.tell(of, |telling| {
        let now = telling.step.zip(telling.label.map(str::to_owned));
        if now != step {
            match &now {
                Some((number, label)) => output.line(format_args!("step {number}: {label}"))?,
                None => output.line("outside steps")?,
            }
            step = now;
        }
        let time = telling.time_ms.map_or("-".to_owned(), |time| format!("{time:.3}"));
        line(&telling.frame.to_string(), &time, &link(&telling), &said(&telling))
    })
}

fn said(Telling { statement, .. }: &Telling<'_>) -> String {
    let message = statement.message.as_str();
    let elects_root = message.starts_with("root-");
    let parts = [
        match (&statement.anchor, statement.listed) {
            (Some(anchor), Some(true)) => Some(format!("{anchor} lists it")),
            (Some(anchor), Some(false)) => Some(format!("{anchor} does not list it")),
            (Some(root), None) if elects_root => Some(format!("root {root}")),
            (Some(anchor), None) => Some(format!("anchor {anchor}")),
            (None, _) if elects_root => Some("no root".to_owned()),
            (None, _) => {
                matches!(message, "update" | "query" | "reply").then(|| "unreachable".into())
            }
        },
        statement.distance.map(|distance| format!("distance {distance}")),
        (statement.sequence > 0).then(|| format!("sequence {}", statement.sequence)),
        statement.refresh.then(|| "refresh".to_owned()),
    ];
    let details = Vec::from_iter(parts.into_iter().flatten()).join(", ");
    if details.is_empty() { message.to_owned() } else { format!("{message}: {details}") }
}

fn print_json(output: Output, prefix: &Prefix, mut story: Story, of: &Analysis) -> Result<()> {
    let (prefix, complete, notices) = (json!(prefix.to_string()), of.complete, json!(of.notices));
    output.line(format_args!(
        r#"{{"prefix": {prefix}, "complete": {complete}, "notices": {notices}, "story": ["#
    ))?;
    let mut previous = None;
    story.tell(of, |telling| match previous.replace(serde_json::to_string(&telling)?) {
        Some(line) => output.line(format_args!("  {line},")),
        None => Ok(()),
    })?;
    if let Some(line) = previous {
        output.line(format_args!("  {line}"))?;
    }
    output.line("]}")
}
