//! The one way from rows to a figure. docs/statistics.md has the method.
//!
//! A repetition is one sample, since its events share a placement: whatever rows it has, of several
//! rounds, steps or points, are averaged first. A row that did not converge counted until an
//! arbitrary timeout, so it is left out: show [`failures`](super::study::failures) beside a figure.

use std::collections::{BTreeMap, BTreeSet};

use super::results::Row;
use super::stats::{Estimate, Ratio, jackknife_variance, mean, sums};
use super::study::group;

/// The value of a row in which something never ended. Rows among which it occurs have no figure,
/// since a mean of the others would flatter the protocol.
pub const ENDLESS: f64 = f64::INFINITY;

/// The mean of `value` over the repetitions. `None` if no row has one.
pub fn estimate(rows: &[&Row], value: impl Fn(&Row) -> Option<f64>) -> Option<Estimate> {
    let repetitions = by_repetition(steps(rows, &value).into_iter());
    let samples: Vec<Sample> = repetitions.filter_map(|steps| Sample::mean_of(&steps)).collect();
    let values: Vec<f64> = samples.iter().map(|sample| sample.value).collect();
    Estimate::with_copies(&values, count_independent(&samples))
}

/// What a protocol and a baseline gave for the same events, in each repetition.
pub struct Pairs {
    /// The baseline's value is second.
    values: Vec<(f64, f64)>,
    independent: usize,
    /// See [`variance_from_rounds`].
    floor: f64,
}

impl Pairs {
    /// Rows are partners if they have the same repetition and `step_index`. One whose partner is
    /// missing, failed or has no value is left out too.
    pub fn new(rows: &[&Row], baseline: &[&Row], value: impl Fn(&Row) -> Option<f64>) -> Pairs {
        let baseline = steps(baseline, &value);
        let partners: BTreeMap<Place, (Sample, Sample)> = steps(rows, &value)
            .into_iter()
            .filter_map(|(place, own)| Some((place, (own, *baseline.get(&place)?))))
            .collect();
        let floor = variance_from_rounds(rows, &partners).unwrap_or(0.0);
        let sample = |partners: Vec<(Sample, Sample)>| {
            let (own, baseline): (Vec<Sample>, Vec<Sample>) = partners.into_iter().unzip();
            Sample::mean_of(&own).zip(Sample::mean_of(&baseline))
        };
        let (own, baseline): (Vec<Sample>, Vec<Sample>) =
            by_repetition(partners.into_iter()).filter_map(sample).unzip();
        Pairs {
            values: own
                .iter()
                .zip(&baseline)
                .map(|(own, other)| (own.value, other.value))
                .collect(),
            independent: count_independent(&own).max(count_independent(&baseline)),
            floor,
        }
    }

    /// `None` if there is no pair, or the baseline's mean is 0.
    pub fn ratio(&self) -> Option<Ratio> {
        Ratio::with_floor(&self.values, self.independent, self.floor)
    }

    /// The protocol's value less the baseline's. Unlike a ratio, it suits counts that may be 0.
    pub fn difference(&self) -> Option<Estimate> {
        self.estimate(|own, baseline| own - baseline)
    }

    /// The mean of any function of the protocol's value and the baseline's.
    pub fn estimate(&self, of: impl Fn(f64, f64) -> f64) -> Option<Estimate> {
        let values: Vec<f64> = self.values.iter().map(|&(own, other)| of(own, other)).collect();
        Estimate::with_copies(&values, self.independent)
    }
}

/// The mean of `value` in `rows` over its mean in `baseline`. See [`Pairs`].
pub fn ratio(
    rows: &[&Row],
    baseline: &[&Row],
    value: impl Fn(&Row) -> Option<f64>,
) -> Option<Ratio> {
    Pairs::new(rows, baseline, value).ratio()
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Place {
    repetition: usize,
    step_index: usize,
}

impl Place {
    fn of(row: &Row) -> Place {
        Place { repetition: row.at.repetition, step_index: row.step_index }
    }
}

/// The value of one or more rows of a repetition.
#[derive(Clone, Copy)]
struct Sample {
    value: f64,
    is_copy: bool,
    /// The first release did not say which rows were copies. And other traffic, or another point
    /// between two hellos, need not change a figure.
    may_be_copy: bool,
}

impl Sample {
    fn of(row: &Row, value: f64) -> Sample {
        let may_be_copy = row.is_of_first_release()
            || row.only_timing_differs
            || (row.only_traffic_differs && value > 0.0);
        Sample { value, is_copy: row.copy, may_be_copy }
    }

    fn mean_of(parts: &[Sample]) -> Option<Sample> {
        Some(Sample {
            value: mean(&parts.iter().map(|part| part.value).collect::<Vec<_>>())?,
            is_copy: parts.iter().all(|part| part.is_copy),
            may_be_copy: parts.iter().all(|part| part.may_be_copy),
        })
    }
}

/// One value for each step of each repetition. Where points of a sweep are pooled, a step that
/// failed at one is left out at all, so that every sample is a mean over the same points.
fn steps(rows: &[&Row], value: &impl Fn(&Row) -> Option<f64>) -> BTreeMap<Place, Sample> {
    let mut steps = BTreeMap::new();
    for (place, rows) in group(rows.iter().copied(), Place::of) {
        if rows.iter().all(|row| row.converged != Some(false)) {
            let parts = rows.iter().filter_map(|row| Some(Sample::of(row, value(row)?)));
            steps.extend(Sample::mean_of(&parts.collect::<Vec<_>>()).map(|step| (place, step)));
        }
    }
    if steps.values().any(|step| !step.value.is_finite()) {
        steps.clear();
    }
    steps
}

fn by_repetition<T>(items: impl Iterator<Item = (Place, T)>) -> impl Iterator<Item = Vec<T>> {
    let mut repetitions: BTreeMap<usize, Vec<T>> = BTreeMap::new();
    for (place, item) in items {
        repetitions.entry(place.repetition).or_default().push(item);
    }
    repetitions.into_values()
}

/// How much the logarithm of a ratio varies with the items that a `for-each` draws. A few
/// repetitions can agree by luck, but in truth they vary at least this much. `None` if all drew the
/// same items.
fn variance_from_rounds(
    rows: &[&Row],
    partners: &BTreeMap<Place, (Sample, Sample)>,
) -> Option<f64> {
    let items: BTreeMap<Place, &[String]> =
        rows.iter().map(|row| (Place::of(row), &row.item[..])).collect();
    let mut all = Vec::new();
    let mut rounds: BTreeMap<(usize, &[String]), (f64, f64)> = BTreeMap::new();
    for (place, (own, baseline)) in partners {
        let pair = (own.value, baseline.value);
        all.push(pair);
        if !items[place].is_empty() {
            let round = rounds.entry((place.repetition, items[place])).or_default();
            *round = sums(&[*round, pair]);
        }
    }
    let repetitions: BTreeSet<usize> = rounds.keys().map(|(repetition, _)| *repetition).collect();
    let drawn: BTreeSet<&[String]> = rounds.keys().map(|(_, item)| *item).collect();
    if rounds.len() == repetitions.len() * drawn.len() {
        return None;
    }
    let parts: Vec<(f64, f64)> = rounds.into_values().collect();
    jackknife_variance(&parts, sums(&all))
}

fn count_independent(samples: &[Sample]) -> usize {
    if samples.iter().all(|sample| sample.may_be_copy && sample.value == samples[0].value) {
        return 1;
    }
    samples.iter().filter(|sample| !sample.is_copy).count().max(1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::Coordinates;

    /// The packets of each round of each repetition.
    fn rows(repetitions: &[&[u64]]) -> Vec<Row> {
        let mut rows = Vec::new();
        for (repetition, rounds) in (1..).zip(repetitions) {
            rows.extend((1..).zip(*rounds).map(|(step_index, &packets)| Row {
                at: Coordinates { repetition, ..Coordinates::default() },
                step_index,
                packets,
                converged: Some(true),
                first_hop_loops: Some(0),
                ..Row::default()
            }));
        }
        rows
    }

    fn packets(row: &Row) -> Option<f64> {
        Some(row.packets as f64)
    }

    fn mean_text(rows: &[Row]) -> String {
        estimate(&Vec::from_iter(rows), packets).unwrap().to_string()
    }

    fn ratio_text(rows: &[Row], baseline: &[Row]) -> String {
        ratio(&Vec::from_iter(rows), &Vec::from_iter(baseline), packets).unwrap().to_string()
    }

    #[test]
    fn the_rounds_of_a_repetition_are_one_sample() {
        assert_eq!(mean_text(&rows(&[&[1, 2, 3, 10]])), "4");
        assert_eq!(mean_text(&rows(&[&[5, 15], &[20, 20], &[0, 60]])), "20 ± 24.8");
    }

    #[test]
    fn repetitions_that_agree_by_luck_do_not_hide_how_much_their_rounds_differ() {
        let mut own = rows(&[&[1, 19], &[19, 1], &[10, 10]]);
        let baseline = rows(&[&[5, 5], &[5, 5], &[5, 5]]);
        own.iter_mut().for_each(|row| row.item = vec![format!("r{}", row.step_index)]);
        assert_eq!(ratio_text(&own, &baseline), "2 (2 to 2)", "the same routers each time");
        own.iter_mut().for_each(|row| row.item[0] += &row.at.repetition.to_string());
        // The logarithm's standard error is 0.333, and t is 4.3 for the three repetitions.
        assert_eq!(ratio_text(&own, &baseline), "2 (0.478 to 8.37)");
    }

    #[test]
    fn one_endless_row_leaves_no_mean_and_no_ratio() {
        let (own, baseline) = (rows(&[&[1, 2], &[3, 4]]), rows(&[&[5, 6], &[7, 8]]));
        let (own, baseline) = (Vec::from_iter(&own), Vec::from_iter(&baseline));
        let value = |row: &Row| if row.packets == 4 { Some(ENDLESS) } else { packets(row) };
        assert!(estimate(&own, value).is_none() && estimate(&baseline, value).is_some());
        assert!(ratio(&own, &baseline, value).is_none() && ratio(&baseline, &own, value).is_none());
    }

    #[test]
    fn copies_are_in_the_mean_and_give_no_interval() {
        let mut rows = rows(&[&[10], &[20], &[30]]);
        rows[2].copy = true;
        assert_eq!(mean_text(&rows), "20 ± 89.8");
        rows[1].copy = true;
        assert_eq!(mean_text(&rows), "20");
        assert_eq!(ratio_text(&rows, &rows), "1");
    }

    #[test]
    fn equal_rows_are_taken_for_copies_only_if_they_cannot_say() {
        let mut rows = rows(&[&[7], &[7], &[7]]);
        assert_eq!(mean_text(&rows), "7 ± 0");
        rows.iter_mut()
            .for_each(|row| (row.first_hop_loops, row.transient_loops) = (None, Some(0)));
        assert_eq!(mean_text(&rows), "7");
        assert_eq!(ratio_text(&rows, &rows), "1");
        rows[0].packets = 10;
        assert_eq!(mean_text(&rows), "8 ± 4.3");
    }

    #[test]
    fn a_row_that_failed_or_is_missing_takes_its_partner_out_of_a_ratio() {
        let mut own = rows(&[&[2, 9999], &[4, 6], &[8, 10]]);
        let baseline = rows(&[&[1, 500], &[2, 3], &[4], &[77, 77]]);
        own[1].converged = Some(false);
        assert_eq!(ratio_text(&own, &baseline), "2 (2 to 2)");
        assert_eq!(ratio_text(&baseline, &own), "0.5 (0.5 to 0.5)");
    }
}
