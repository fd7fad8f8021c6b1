//! The page: conclusions and warnings, then the comparison, the plots, the replay and the setup.

mod setup;
mod table;
mod warnings;

use icn_experiment::comparison::Comparison;
use icn_experiment::study::Study;

use super::layout::Layout;
use super::plot::{Figure, Panel, Section};
use super::text::{Escaped, put};
use super::trace::{self, Trace};
use super::{PLOTS, map, replay_data};

const STYLE: &str = include_str!("../assets/page.css");
const REPLAY_CONTROLS: &str = include_str!("../assets/replay.html");
const SCRIPTS: [&str; 4] = [
    include_str!("../assets/panels.js"),
    include_str!("../assets/moment.js"),
    include_str!("../assets/map.js"),
    include_str!("../assets/replay.js"),
];
/// The browser itself then refuses the page any use of the network.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
/// The replay takes only what keeps the page under this many bytes, which leaves room for what
/// follows it within 10 MB.
const BUDGET: usize = 9_500_000;

pub fn html(
    study: &Study,
    comparison: &Comparison,
    sections: &[Section],
    traces: &[Trace],
    omissions: &mut Vec<String>,
) -> String {
    let results = study.results;
    let mut body = table::section(study, omissions);
    for section in sections {
        put!(
            body,
            "<section>\n<h2>{}</h2>\n<p class=\"note\">{}</p>",
            section.title,
            Escaped(&section.explanation)
        );
        let panel = |panel: &Panel| {
            let figures: String = panel.figures.iter().map(figure).collect();
            (panel.path.clone(), format!("<div class=\"figures\">\n{figures}</div>"))
        };
        put!(body, "{}</section>", panels(section.panels.iter().map(panel)));
    }
    let room = BUDGET.saturating_sub(body.len());
    body += &replay(study, traces, room, omissions);
    body += &setup::section(study);

    let name = Escaped(if results.name.is_empty() { "Experiment" } else { &results.name });
    let mut out =
        String::from("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n");
    put!(out, r#"<meta http-equiv="Content-Security-Policy" content="{POLICY}">"#);
    put!(out, r#"<meta name="viewport" content="width=device-width, initial-scale=1">"#);
    put!(
        out,
        "<title>{name}: report</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<header>\n<h1>{name}</h1>"
    );
    if !results.description.is_empty() {
        put!(out, "<p>{}</p>", Escaped(&results.description));
    }
    put!(out, "<p class=\"note\">{}</p>", Escaped(&setup::summary(study)));
    put!(out, "{}</header>", conclusions(comparison));
    out += &warnings::section(results, omissions);
    out += &body;
    put!(out, "<script>\n'use strict';\n{}</script>\n</body>\n</html>", SCRIPTS.join("\n"));
    out
}

fn conclusions(comparison: &Comparison) -> String {
    let ending = comparison.repeat.iter().map(|outcome| &outcome.sentence);
    let paragraph = |text: &String| format!("<p>{}</p>\n", Escaped(text));
    match comparison.sentences.iter().chain(ending).map(paragraph).collect::<String>() {
        paragraphs if paragraphs.is_empty() => paragraphs,
        paragraphs => format!("<section id=\"conclusions\">\n{paragraphs}</section>\n"),
    }
}

fn figure(figure: &Figure) -> String {
    let Figure { file, caption, svg, wide } = figure;
    let class = if *wide { " class=\"wide\"" } else { "" };
    let link = format!("<a href=\"{PLOTS}/{file}\">SVG</a>");
    format!(
        "<figure{class}>\n{svg}<figcaption>{}. {link}</figcaption>\n</figure>\n",
        Escaped(caption)
    )
}

/// Pieces of HTML, of which a script shows the one whose path the reader chooses. In print, and
/// with no script, all show under their headings.
fn panels(panels: impl Iterator<Item = (Vec<String>, String)>) -> String {
    let mut out = String::from("<div class=\"panels\">\n");
    for (mut path, html) in panels {
        path.retain(|choice| !choice.is_empty());
        put!(
            out,
            "<div class=\"panel\" data-path=\"{}\">",
            Escaped(&serde_json::json!(path).to_string())
        );
        if !path.is_empty() {
            put!(out, "<h3>{}</h3>", Escaped(&path.join(", ")));
        }
        put!(out, "{html}\n</div>");
    }
    out + "</div>\n"
}

fn replay(study: &Study, traces: &[Trace], budget: usize, omissions: &mut Vec<String>) -> String {
    let Some(topology) = traces.first().map(|trace| &trace.model.topology) else {
        return String::new();
    };
    let layout = Layout::new(topology);
    let map = map::svg(topology, &layout);
    let Some(replay) = replay_data::build(traces, &layout, budget.saturating_sub(map.len())) else {
        omissions.push(
            "There is no replay: the trials have no prefix whose history fits in the page."
                .to_owned(),
        );
        return String::new();
    };
    omissions.extend(
        replay
            .too_long
            .iter()
            .map(|prefix| format!("The history of {prefix} does not fit in the page.")),
    );
    let has_others =
        study.results.rows.iter().any(|row| traces.iter().all(|t| t.at.trial != row.at.trial));
    let others = if has_others {
        " Other trials are left out: <code>harness report DIR --trial N</code> shows one."
    } else {
        ""
    };
    format!(
        "<section id=\"replay\">\n<h2>Replay</h2>\n<p class=\"note\" id=\"coverage\">This is {}. {}{others}</p>\n\
         {}<script type=\"application/json\" id=\"scenes\">{}</script>\n</section>\n",
        Escaped(&trace::describe(study, traces)),
        replay.coverage,
        REPLAY_CONTROLS.replace("<!-- map -->", &map),
        replay.data,
    )
}
