//! Repeats until the intervals of the ratios are narrow enough. The rule reads only the rows, so a
//! run that is resumed stops where it would have stopped.

use serde::Serialize;

use super::lines::{self, Line, PairedRatio};
use crate::metrics;
use crate::numbers::{number, range};
use crate::results::{Coordinates, Precision, Results, Row, Trial};
use crate::study::Study;

/// How a run that repeated until its intervals were narrow came to stop.
#[derive(Debug, Serialize)]
pub struct Outcome {
    /// If not, it reached its limit.
    pub narrow_enough: bool,
    /// `None` if no ratio has an interval that repetitions could narrow.
    pub widest: Option<Width>,
    pub sentence: String,
}

/// The width of one ratio's interval.
#[derive(Debug, Serialize)]
pub struct Width {
    pub point: String,
    pub label: String,
    pub protocol: String,
    pub figure: &'static str,
    /// As [`Precision::within`]. `None` if too few repetitions gave a value above zero.
    pub within: Option<f64>,
}

/// Takes `next` and the later trials on its topology out of the run, if they are needless, and says
/// whether it did.
pub fn spare(results: &mut Results, next: &Coordinates) -> bool {
    let is_needless = is_needless(results, next);
    if is_needless {
        results
            .trials
            .retain(|Trial { at, .. }| at.topology != next.topology || at.trial < next.trial);
    }
    is_needless
}

/// Whether the repetitions before this trial's are enough. One that has begun is always finished.
fn is_needless(results: &Results, next: &Coordinates) -> bool {
    // With no baseline there is no ratio to judge by, and the run goes on to its limit.
    let (Some(precision), Some(_)) = (results.repeat_until, results.baseline) else { return false };
    let rows: Vec<&Row> =
        results.rows.iter().filter(|row| row.at.topology == next.topology).collect();
    let has_begun = rows.iter().any(|row| row.at.repetition >= next.repetition);
    if next.repetition <= precision.at_least || has_begun {
        return false;
    }
    let lines = lines::of(&Study::new(results), &rows, &Vec::from_iter(metrics::with_ratios()));
    widest(&lines).is_none_or(|width| width.meets(precision))
}

impl Outcome {
    pub(super) fn of(results: &Results, lines: &[Line]) -> Option<Outcome> {
        let precision =
            results.repeat_until.filter(|_| results.complete && results.baseline.is_some())?;
        let widest = widest(lines);
        let narrow_enough = widest.as_ref().is_none_or(|width| width.meets(precision));
        let repetitions = range(lines.iter().map(|line| line.repetitions as f64));
        let wanted = number(precision.within * 100.0);
        let sentence = match &widest {
            None => format!(
                "The run stopped after {repetitions} repetitions: it has no ratio that more would narrow."
            ),
            Some(_) if narrow_enough => format!(
                "The run stopped after {repetitions} repetitions, with the intervals of its ratios within {wanted}%."
            ),
            Some(widest) if lines.iter().all(|line| line.repetitions < precision.at_most) => {
                format!(
                    "The run stopped after {repetitions} repetitions, by the ratios to its own baseline. \
                These are not all within {wanted}%. {}",
                    widest.describe()
                )
            }
            Some(widest) => format!(
                "The run reached its limit of {} repetitions before the intervals of its ratios were \
                within {wanted}%. {}",
                precision.at_most,
                widest.describe()
            ),
        };
        Some(Outcome { narrow_enough, widest, sentence })
    }
}

impl Width {
    fn meets(&self, precision: Precision) -> bool {
        self.within.is_some_and(|within| within <= precision.within)
    }

    fn describe(&self) -> String {
        let Width { point, label, protocol, figure, within } = self;
        let place = if point.is_empty() { label.clone() } else { format!("{label} ({point})") };
        let ratio = format!("{figure} of {protocol} at {place}");
        match within {
            Some(within) => {
                format!("The widest, for {ratio}, is within {}%.", number(within * 100.0))
            }
            None => format!("There is still no interval for {ratio}."),
        }
    }
}

fn widest(lines: &[Line]) -> Option<Width> {
    let mut widths = Vec::new();
    for line in lines {
        for metric in metrics::with_ratios() {
            let paired = line.figures.get(metric.key).and_then(|figure| figure.ratio);
            let Some(PairedRatio { ratio, host_shaped: false }) = paired else { continue };
            let are_copies = ratio.samples == 1 && line.failed == 0 && line.repetitions > 1;
            if ratio.value > 0.0 && !are_copies {
                widths.push(Width {
                    point: line.point.clone(),
                    label: line.label.clone(),
                    protocol: line.protocol.clone(),
                    figure: metric.key,
                    within: ratio.interval.map(|interval| interval.high / ratio.value - 1.0),
                });
            }
        }
    }
    let key = |width: &Width| width.within.unwrap_or(f64::INFINITY);
    widths.into_iter().max_by(|a, b| key(a).total_cmp(&key(b)))
}
