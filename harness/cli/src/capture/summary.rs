//! An analysis as tables.

use std::cmp::Reverse;

use icn_capture::{Analysis, Class, Counts};

use crate::output::table;

const BUSIEST: usize = 10;
const COLUMNS: [&str; 6] = ["PACKETS", "BYTES", "ENTRIES", "RETRANSMISSIONS", "HELLOS", "ACKS"];

pub fn text(analysis: &Analysis, all_links: bool) -> String {
    let drops = analysis.drops.map(|drops| format!(", {drops} dropped")).unwrap_or_default();
    let seconds = analysis.duration_ms / 1e3;
    let clock = if analysis.dilated { " of the network's dilated time" } else { "" };
    let parts = [
        format!("{} frames in {seconds:.3} s{clock}{drops}\n", analysis.frames),
        classes(&analysis.total),
        protocols(analysis),
        messages(analysis),
        fields(analysis),
        foreign_packets(analysis),
        data_packets(analysis),
        steps(analysis),
        links(analysis, all_links),
    ];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
}

fn classes(total: &Counts) -> String {
    let title = |class| match class {
        Class::Routing => "routing packets",
        Class::Data => "data plane",
        other => other.keys()[0],
    };
    let row = |class| {
        vec![
            title(class).to_owned(),
            total[class].frames.to_string(),
            total[class].bytes.to_string(),
        ]
    };
    let shown = |&class: &Class| class == Class::Routing || total[class].frames > 0;
    let rows: Vec<_> = Class::ALL.into_iter().filter(shown).map(row).collect();
    table(&["CLASS", "FRAMES", "BYTES"], |column| column > 0, &rows)
}

fn protocols(analysis: &Analysis) -> String {
    let rows = analysis.protocols.iter().map(|row| {
        (row.protocol.map_or("unknown", |protocol| protocol.as_str()).to_owned(), &row.counts)
    });
    counts_table("PROTOCOL", rows)
}

fn messages(analysis: &Analysis) -> String {
    let rows: Vec<Vec<String>> = (analysis.messages.iter())
        .map(|row| {
            let figures = [row.packets, row.bytes, row.entries, row.refresh_entries];
            cells(format!("{} {}", row.protocol, row.message), &figures)
        })
        .collect();
    table_of_rows(&["MESSAGE", "IN PACKETS", "ENTRY BYTES", "ENTRIES", "REFRESHES"], &rows)
}

fn fields(analysis: &Analysis) -> String {
    let mut rows = Vec::new();
    for message in &analysis.messages {
        for (name, &bytes) in &message.field_bytes {
            rows.push(cells(format!("{} {} {name}", message.protocol, message.message), &[bytes]));
        }
    }
    table_of_rows(&["OWN FIELD", "BYTES"], &rows)
}

fn foreign_packets(analysis: &Analysis) -> String {
    let rows = analysis.foreign_packets.iter();
    let rows =
        rows.map(|row| cells(format!("{} {}", row.protocol, row.kind), &[row.frames, row.bytes]));
    table_of_rows(&["KIND OF PACKET", "FRAMES", "BYTES"], &Vec::from_iter(rows))
}

fn data_packets(Analysis { data_packets: sums, .. }: &Analysis) -> String {
    let kinds = [
        ("Interest", sums.interests),
        ("Data", sums.data),
        ("Nack", sums.nacks),
        ("pushed Data", sums.pushes),
    ];
    let seen = kinds.into_iter().filter(|&(_, count)| count > 0);
    let rows: Vec<_> = seen.map(|(kind, count)| cells(kind.to_owned(), &[count])).collect();
    table_of_rows(&["DATA PLANE", "PACKETS"], &rows)
}

fn steps(analysis: &Analysis) -> String {
    let steps =
        analysis.steps.iter().map(|row| (format!("{} {}", row.step, row.label), &row.counts));
    let outside = Some(&analysis.outside_steps)
        .filter(|&counts| !analysis.steps.is_empty() && *counts != Counts::default());
    counts_table("STEP", steps.chain(outside.map(|counts| ("outside steps".to_owned(), counts))))
}

fn links(analysis: &Analysis, all: bool) -> String {
    let mut links: Vec<_> = analysis.links.iter().collect();
    if !all && links.len() > BUSIEST {
        links.sort_by_key(|link| Reverse(link.counts[Class::Routing].bytes));
        links.truncate(BUSIEST);
    }
    let rows = links.iter().map(|link| (format!("{} > {}", link.from, link.to), &link.counts));
    let mut text = counts_table("LINK", rows);
    if links.len() < analysis.links.len() {
        let all = analysis.links.len();
        text +=
            &format!("These are the busiest of {all} directions; --all-links lists them all.\n");
    }
    text
}

fn counts_table<'a>(title: &str, rows: impl Iterator<Item = (String, &'a Counts)>) -> String {
    let row = |(name, counts): (String, &Counts)| {
        let sent = counts.counters();
        let figures =
            [sent.packets, sent.bytes, sent.entries, sent.retransmissions, sent.hellos, sent.acks];
        let mut cells = cells(name, &figures);
        if counts.is_opaque {
            let entries_and_retransmissions = 3..=4;
            cells[entries_and_retransmissions].fill("-".to_owned());
        }
        cells
    };
    table_of_rows(&[&[title][..], &COLUMNS].concat(), &rows.map(row).collect::<Vec<_>>())
}

fn cells(name: String, figures: &[u64]) -> Vec<String> {
    std::iter::once(name).chain(figures.iter().map(u64::to_string)).collect()
}

/// Nothing at all where there are no rows.
fn table_of_rows(header: &[&str], rows: &[Vec<String>]) -> String {
    if rows.is_empty() { String::new() } else { table(header, |column| column > 0, rows) }
}
