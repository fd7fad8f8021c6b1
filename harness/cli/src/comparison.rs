//! A comparison of protocols as text, for `harness run` and `harness report`.

use icn_experiment::comparison::Comparison;
use icn_experiment::results::Results;
use icn_experiment::summary::Summary;
use unicode_width::UnicodeWidthStr;

use super::output::table;

/// Of paragraphs. Tables are as wide as they need to be.
const WIDTH: usize = 100;

/// The conclusions, the means, the ratios, and why the repetitions ended.
pub fn text(results: &Results, comparison: &Comparison) -> String {
    let mut parts: Vec<String> = comparison.sentences.iter().map(|text| wrapped(text)).collect();
    let tables = [Some(Summary::of_means(results, comparison)), Summary::of_ratios(comparison)];
    for Summary { header, first_figure, lines, notes } in tables.into_iter().flatten() {
        parts.push(table(&header, |column| column >= first_figure, &lines));
        parts.push(notes.iter().map(|note| wrapped(note)).collect());
    }
    let ending = comparison.repeat.as_ref().map(|outcome| wrapped(&outcome.sentence));
    parts.join("\n") + &ending.unwrap_or_default()
}

fn wrapped(paragraph: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in paragraph.split(' ') {
        match lines.last_mut() {
            Some(line) if line.width() + 1 + word.width() <= WIDTH => line.extend([" ", word]),
            _ => lines.push(word.to_owned()),
        }
    }
    lines.join("\n") + "\n"
}
