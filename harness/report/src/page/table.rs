//! The comparison: for each step, the protocols side by side.

use icn_experiment::metrics::{FAMILIES, Family, Metric};
use icn_experiment::results::Row;
use icn_experiment::samples::estimate;
use icn_experiment::stats::Estimate;
use icn_experiment::study::{Study, by_step, failures};
use indexmap::IndexSet;

use super::panels;
use crate::plot::Style;
use crate::text::{Escaped, counted, number, shortened};

/// The room in the page for the tables, in bytes.
const BUDGET: usize = 2_000_000;

const EXPLANATION: &str = "Each figure is the mean over the repetitions ± half its 95% confidence \
    interval (Student's t); one repetition gives no interval. Repetitions that did not converge are \
    left out of the means. <b>Bold</b> marks a protocol whose interval is better than, and clear of, \
    every other's. Packets, bytes and LSAs or updates count first transmissions of routing messages.";

pub fn section(study: &Study, omissions: &mut Vec<String>) -> String {
    if study.results.rows.is_empty() {
        return String::new();
    }
    let (mut tables, mut bytes, mut left_out) = (Vec::new(), 0, 0);
    for (point, rows) in study.by_point(None) {
        let mut html = String::new();
        for family in FAMILIES {
            let is_measured =
                |metric: &&Metric| rows.iter().any(|row| (metric.value)(row).is_some());
            let metrics: Vec<&Metric> = family.metrics.iter().filter(is_measured).collect();
            if metrics.is_empty() {
                continue;
            }
            let mut body = String::new();
            for (label, rows) in by_step(&rows) {
                if bytes + html.len() + body.len() > BUDGET {
                    left_out += 1;
                } else {
                    body += &step(study, label, &rows, &metrics);
                }
            }
            if !body.is_empty() {
                html += &table(family, &metrics, &body);
            }
        }
        bytes += html.len();
        tables.extend((!html.is_empty()).then(|| (vec![point], html)));
    }
    if left_out > 0 {
        let steps = counted(left_out, "step", "steps");
        omissions.push(format!("The comparison leaves out its last {steps}, to keep the page small; results.csv has them."));
    }
    let tables = panels(tables.into_iter());
    format!(
        "<section id=\"comparison\">\n<h2>Comparison</h2>\n{tables}<p class=\"note\">{EXPLANATION}</p>\n</section>\n"
    )
}

fn table(family: &Family, metrics: &[&Metric], body: &str) -> String {
    let mut head = String::from(
        r#"<th class="name">Step</th><th class="name">Protocol</th><th>Converged</th>"#,
    );
    for Metric { title, unit, key, .. } in metrics {
        head += &format!("<th title=\"{key}\">{title}<small>{unit}</small></th>");
    }
    let (title, open) = (family.title, if family.minor { "" } else { " open" });
    format!(
        "<details{open}><summary>{title}</summary><div class=\"scroll\"><table class=\"comparison\">\n\
         <thead><tr>{head}</tr></thead>\n{body}</table></div></details>\n"
    )
}

fn step(study: &Study, label: &str, rows: &[&Row], metrics: &[&Metric]) -> String {
    let variants = study.by_variant(rows, None);
    let styles = Style::each(variants.keys().map(|variant| variant.protocol));
    let column =
        |metric: &&Metric| variants.values().map(|rows| estimate(rows, metric.value)).collect();
    let columns: Vec<Vec<Option<Estimate>>> = metrics.iter().map(column).collect();
    let width = |column: &Vec<Option<Estimate>>| {
        let margins = column.iter().filter_map(|estimate| estimate.as_ref()?.margin);
        margins.map(|margin| number(margin).len()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = columns.iter().map(width).collect();
    let mut out = String::from("<tbody>\n");
    for (index, ((variant, own), style)) in variants.iter().zip(styles).enumerate() {
        out += &format!("<tr style=\"--colour:{}\">", style.colour);
        if index == 0 {
            out += &format!(
                "<th class=\"name\" rowspan=\"{}\">{}<small>{}</small></th>",
                variants.len(),
                Escaped(label),
                Escaped(&subject(rows))
            );
        }
        let marker = format!(
            "<svg viewBox=\"-6 -6 12 12\" aria-hidden=\"true\">{}</svg>",
            style.marker(0.0, 0.0)
        );
        out +=
            &format!("<td class=\"name\">{marker}{}</td>{}", Escaped(&variant.name), verdict(own));
        for ((metric, column), &width) in metrics.iter().zip(&columns).zip(&widths) {
            out += &cell(metric, column, index, width);
        }
        out += "</tr>\n";
    }
    out + "</tbody>\n"
}

/// What the step was done to, if that was always the same, and whether it split the network.
fn subject(rows: &[&Row]) -> String {
    let chosen: IndexSet<&str> = rows.iter().map(|row| row.chosen.as_str()).collect();
    let mut text = match chosen.len() {
        1 => shortened(chosen[0], 40),
        count => format!("{count} different choices"),
    };
    let repetitions = |rows: &mut dyn Iterator<Item = &&Row>| {
        rows.map(|row| row.at.repetition).collect::<IndexSet<_>>().len()
    };
    let splits = repetitions(&mut rows.iter().filter(|row| row.split));
    if splits > 0 {
        text += &format!("; split the network in {splits} of {}", repetitions(&mut rows.iter()));
    }
    text
}

fn verdict(rows: &[&Row]) -> String {
    let (total, failed) = (rows.len(), failures(rows));
    let awaited = rows.iter().filter(|row| row.converged.is_some()).count();
    let mut text = match awaited {
        0 => "not awaited".to_owned(),
        _ => format!("{} of {awaited}", awaited - failed),
    };
    let flagged = rows.iter().filter(|row| !row.flags.is_empty()).count();
    if flagged > 0 {
        text += &format!("<small class=\"flagged\">{flagged} of {total} flagged</small>");
    }
    if rows.iter().any(|row| !row.failed_expectations.is_empty()) {
        text += "<small>failed expectation</small>";
    }
    let class = if rows.iter().all(|row| row.passed()) { "" } else { " class=\"failed\"" };
    format!("<td{class}>{text}</td>")
}

/// The figure of variant `index`, over a bar that compares it with the largest in its column.
/// Every interval gets `width` characters, so that the means line up.
fn cell(metric: &Metric, column: &[Option<Estimate>], index: usize, width: usize) -> String {
    let Some(own) = column[index] else { return "<td>–</td>".to_owned() };
    let beats = |other: &Estimate| match metric.higher_is_better {
        true => other.is_clearly_below(&own),
        false => own.is_clearly_below(other),
    };
    let beaten = column.iter().flatten().filter(|other| beats(other)).count();
    let mut text = number(own.mean);
    if beaten > 0 && beaten + 1 == column.len() {
        text = format!("<b>{text}</b>");
    }
    if width > 0 {
        let margin = own.margin.map_or(String::new(), |margin| format!("± {}", number(margin)));
        text += &format!(" <span style=\"width:{}ch\">{margin}</span>", width + 2);
    }
    let largest = column.iter().flatten().map(|other| other.mean).fold(0.0, f64::max);
    let share = if largest > 0.0 && column.len() > 1 { 100.0 * own.mean / largest } else { 0.0 };
    format!("<td style=\"--bar:{share:.0}%\">{text}</td>")
}
