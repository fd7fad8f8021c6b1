//! The comparison: for each step, the protocols side by side.

use icn_experiment::comparison::{Measurement, host};
use icn_experiment::metrics::{FAMILIES, Family, Metric};
use icn_experiment::results::Row;
use icn_experiment::study::{Study, Variant, by_step, failures, leaves_pairs_unreachable};
use indexmap::IndexSet;

use super::panels;
use crate::plot::Style;
use crate::text::{Escaped, counted, number, shortened};

/// The room in the page for the tables, in bytes.
const BUDGET: usize = 2_000_000;

const EXPLANATION: &str = "Each figure is the mean over the repetitions ± half its 95% confidence \
    interval (Student's t). The rounds of a for-each are averaged within their repetition. One \
    repetition, or copies of one, give no interval. Steps that did not converge are left out of the \
    means. <b>Bold</b> marks a protocol whose interval is better than, and clear of, every other's. \
    Packets, bytes and LSAs or updates count first transmissions of routing messages. First-hop loops \
    are counted alike for all protocols. Transient loops are not, and are not compared.";
const HOST_MARK: &str = "<sup>*</sup>";

pub fn section(study: &Study, omissions: &mut Vec<String>) -> String {
    if study.results.rows.is_empty() {
        return String::new();
    }
    let (mut tables, mut bytes, mut left_out) = (Vec::new(), 0, 0);
    for (point, rows) in study.by_point(None) {
        let mut html = String::new();
        for family in FAMILIES {
            let is_measured = |metric: &&Metric| {
                metric.matters_in(&study.results.rows)
                    && rows.iter().any(|row| (metric.value)(row).is_some())
            };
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
    let mut notes = vec![EXPLANATION.to_owned()];
    notes.extend(study.results.baseline.map(|baseline| {
        format!("Under a mean, × gives its ratio to {baseline} for the same events, with a 95% interval.")
    }));
    notes
        .extend(tables.contains(HOST_MARK).then(|| Escaped(host::note(study.results)).to_string()));
    let notes: String =
        notes.iter().map(|note| format!("<p class=\"note\">{note}</p>\n")).collect();
    format!("<section id=\"comparison\">\n<h2>Comparison</h2>\n{tables}{notes}</section>\n")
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
    let column = |metric: &&Metric| {
        let measure = |(variant, rows): (&Variant, &Vec<&Row>)| {
            let baseline = study.baseline(&variants).filter(|(other, _)| *other != variant);
            Measurement::of(study, rows, baseline.map(|(_, rows)| rows.as_slice()), metric)
        };
        variants.iter().map(measure).collect()
    };
    let columns: Vec<Vec<Option<Measurement>>> = metrics.iter().map(column).collect();
    let width = |column: &Vec<Option<Measurement>>| {
        let margins = column.iter().flatten().filter_map(|figure| figure.estimate.margin);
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
            out += &cell(metric, column, index, width, !leaves_pairs_unreachable(own));
        }
        out += "</tr>\n";
    }
    out + "</tbody>\n"
}

/// What the step was done to, if that was always the same, and whether it split the network.
fn subject(rows: &[&Row]) -> String {
    let chosen: IndexSet<&str> = rows.iter().map(|row| row.chosen.as_str()).collect();
    let mut text = match (rows.iter().filter_map(|row| row.round).max(), chosen.len()) {
        (Some(rounds), _) => counted(rounds, "round", "rounds"),
        (None, 1) => shortened(chosen[0], 40),
        (None, count) => format!("{count} different choices"),
    };
    let occasions = |rows: &mut dyn Iterator<Item = &&Row>| {
        rows.map(|row| (row.at.repetition, row.round)).collect::<IndexSet<_>>().len()
    };
    let splits = occasions(&mut rows.iter().filter(|row| row.split));
    if splits > 0 {
        text += &format!("; split the network in {splits} of {}", occasions(&mut rows.iter()));
    }
    text
}

fn verdict(rows: &[&Row]) -> String {
    let (total, failed) = (rows.len(), failures(rows));
    let awaited =
        rows.iter().filter(|row| row.converged.is_some() && row.lost_hosts.is_empty()).count();
    let mut text = match awaited {
        0 if rows.iter().any(|row| !row.lost_hosts.is_empty()) => "cut short".to_owned(),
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
/// Every interval gets `width` characters, so that the means line up. A variant that did not
/// deliver is never marked as the best.
fn cell(
    metric: &Metric,
    column: &[Option<Measurement>],
    index: usize,
    width: usize,
    delivers: bool,
) -> String {
    let Some(own) = column[index] else { return "<td>–</td>".to_owned() };
    let mark = |is_host_shaped| if is_host_shaped { HOST_MARK } else { "" };
    let mut text = number(own.estimate.mean);
    if delivers && is_best(metric, &own, column) {
        text = format!("<b>{text}</b>");
    }
    text += mark(own.host_shaped);
    if width > 0 {
        let margin =
            own.estimate.margin.map_or(String::new(), |margin| format!("± {}", number(margin)));
        text += &format!(" <span style=\"width:{}ch\">{margin}</span>", width + 2);
    }
    if let Some(paired) = own.ratio {
        text += &format!(
            "<small class=\"ratio\">×{}{}</small>",
            paired.ratio,
            mark(paired.host_shaped)
        );
    }
    let largest = column.iter().flatten().map(|other| other.estimate.mean).fold(0.0, f64::max);
    let share =
        if largest > 0.0 && column.len() > 1 { 100.0 * own.estimate.mean / largest } else { 0.0 };
    format!("<td style=\"--bar:{share:.0}%\">{text}</td>")
}

/// Whether its interval is better than, and clear of, that of every other on equal terms.
fn is_best(metric: &Metric, own: &Measurement, column: &[Option<Measurement>]) -> bool {
    let beats = |other: &&Measurement| match metric.higher_is_better {
        true => other.estimate.is_clearly_below(&own.estimate),
        false => own.estimate.is_clearly_below(&other.estimate),
    };
    let is_fair =
        !metric.has_unequal_terms && column.iter().flatten().all(|figure| !figure.host_shaped);
    let beaten = column.iter().flatten().filter(beats).count();
    is_fair && beaten > 0 && beaten + 1 == column.len()
}
