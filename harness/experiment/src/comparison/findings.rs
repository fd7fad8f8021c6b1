//! The rule by which a protocol is called better than the baseline, worse, or about the same.
//!
//! Each comparison is a chance to be wrong, and each threshold a place where two seeds may part.
//! So the figures are few, all events are pooled, and a difference must be large as well as sure.

use indexmap::IndexSet;
use serde::Serialize;

use super::host;
use super::untimed::{CountedWait, LeftOut, LeftOutTime, Waits};
use crate::metrics::{BLACK_HOLE_TIME, BYTES, CONVERGENCE, LOOP_TIME, Metric, OPERATIONS};
use crate::results::Row;
use crate::samples::Pairs;
use crate::stats::Ratio;
use crate::study::{Study, failures, leaves_pairs_unreachable};

/// Figures that are less than this factor apart are about the same.
const MARGIN: f64 = 1.3;
/// The whole interval of a difference lies beyond this factor. Were that 1, luck would make a
/// difference out of one comparison in 20.
const SURE_MARGIN: f64 = 1.1;
/// With fewer repetitions, luck can make all of them miss the events that tell two protocols apart.
const SAME_NEEDS: usize = 5;

/// Less is better in all of them.
pub const COSTS: [&Metric; 3] = [&CONVERGENCE, &BYTES, &OPERATIONS];
/// A protocol can trade one for the other, so neither is judged alone. Their counts would not
/// do: all protocols have a black hole where a link fails, and differ in how long it lasts.
pub const DISRUPTIONS: [&Metric; 2] = [&LOOP_TIME, &BLACK_HOLE_TIME];

#[derive(Debug, Serialize)]
pub struct Conclusions {
    /// The run's baseline, or else its first protocol.
    pub baseline: String,
    pub over: Scope,
    pub margin: f64,
    pub sure_margin: f64,
    /// The labels of all the steps in `left_out`.
    pub untimed: IndexSet<String>,
    pub left_out: Vec<LeftOut>,
    pub counted_waits: Vec<CountedWait>,
    pub findings: Vec<Finding>,
}

/// The steps that are pooled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scope {
    /// Those after the cold start that injected something, or that it ran on into.
    Events,
    /// Where there is no such step.
    ColdStart,
}

/// One figure of one protocol, at one point of the sweep.
#[derive(Debug, Serialize)]
pub struct Finding {
    pub point: String,
    pub protocol: String,
    /// The metric's key.
    pub figure: &'static str,
    pub verdict: Verdict,
    /// Why the data cannot tell.
    pub doubt: Option<Doubt>,
    /// For one step, as is `baseline_mean`. `None` if no pair of rows converged.
    pub mean: Option<f64>,
    pub baseline_mean: Option<f64>,
    /// What was added to both sides before `ratio` was taken: 1 where a side may be 0, and else 0.
    pub offset: f64,
    pub ratio: Option<Ratio>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Better,
    Worse,
    Same,
    CannotTell,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Doubt {
    /// On either side. The steps that did converge would flatter it.
    NotConverged,
    /// One side left pairs unreachable at rest, and so did not do the same job.
    UnreachablePairs,
    /// There is one repetition, or the others are copies of it.
    OneSample,
    /// Too few to say that two protocols are about the same.
    FewSamples,
    HostShaped,
    WideInterval,
}

impl Conclusions {
    /// `None` unless two protocols, or two variants of one, met the same events.
    pub(super) fn of(study: &Study) -> Option<Conclusions> {
        let has_events = study.results.rows.iter().any(|row| Scope::Events.has(row));
        let over = if has_events { Scope::Events } else { Scope::ColdStart };
        let (mut name, mut findings) = (None, Vec::new());
        let (mut left_out, mut counted_waits) = (Vec::new(), Vec::new());
        for (point, mut rows) in study.by_point(None) {
            rows.retain(|row| over.has(row));
            let variants = study.by_variant_as_run(&rows, None);
            let reference = match study.results.baseline {
                Some(_) => study.baseline(&variants),
                None => variants.first(),
            };
            // An unfinished run may lack it, and a sweep of topologies may change the protocol.
            let Some((baseline, baseline_rows)) = reference else { continue };
            for (variant, rows) in variants.iter().filter(|(variant, _)| *variant != baseline) {
                name.get_or_insert_with(|| baseline.name.clone());
                let sides = Sides {
                    study,
                    point: &point,
                    protocol: &variant.name,
                    rows,
                    baseline_rows,
                    waits: Waits::between(study.results, rows, baseline_rows),
                };
                left_out.extend(sides.left_out());
                counted_waits.extend(sides.counted_wait());
                findings.extend(COSTS.iter().filter_map(|metric| sides.finding(metric, false)));
                let disruptions = DISRUPTIONS.iter().map(|metric| sides.finding(metric, true));
                findings.extend(disruptions.collect::<Option<Vec<_>>>().into_iter().flatten());
            }
        }
        Some(Conclusions {
            untimed: left_out.iter().flat_map(|pair| pair.steps.clone()).collect(),
            left_out,
            counted_waits,
            baseline: name?,
            over,
            margin: MARGIN,
            sure_margin: SURE_MARGIN,
            findings,
        })
    }
}

impl Scope {
    fn has(self, row: &Row) -> bool {
        match self {
            Scope::Events => row.step_index > 0 && (row.events > 0 || !row.from_rest),
            Scope::ColdStart => row.step_index == 0,
        }
    }
}

/// A protocol and the baseline at one point.
struct Sides<'a> {
    study: &'a Study<'a>,
    point: &'a str,
    protocol: &'a str,
    rows: &'a [&'a Row],
    baseline_rows: &'a [&'a Row],
    waits: Waits,
}

impl Sides<'_> {
    /// What a row adds to a conclusion.
    fn pooled_value(&self, metric: &Metric, row: &Row) -> Option<f64> {
        value(metric, row).filter(|_| !(metric.is_time() && self.waits.is_left_out(row)))
    }

    fn has_failed(&self) -> bool {
        failures(self.rows) > 0 || failures(self.baseline_rows) > 0
    }

    fn is_undelivered(&self) -> bool {
        leaves_pairs_unreachable(self.rows) || leaves_pairs_unreachable(self.baseline_rows)
    }

    /// Whether the host shaped either side's mean over the rows that have a value.
    fn is_shaped(&self, metric: &Metric, value: impl Fn(&Row) -> Option<f64>) -> bool {
        [self.rows, self.baseline_rows].iter().any(|rows| {
            let valued = rows.iter().copied().filter(|row| value(row).is_some());
            host::shaped(self.study.results, &Vec::from_iter(valued), metric)
        })
    }

    fn labels(&self, is_wanted: impl Fn(&Row) -> bool) -> IndexSet<String> {
        self.rows.iter().filter(|row| is_wanted(row)).map(|row| row.label.clone()).collect()
    }

    fn left_out(&self) -> Option<LeftOut> {
        let steps = self.labels(|row| self.waits.is_left_out(row));
        (!steps.is_empty()).then(|| LeftOut {
            point: self.point.to_owned(),
            protocol: self.protocol.to_owned(),
            steps,
            times: times().filter_map(|metric| self.left_out_time(metric)).collect(),
        })
    }

    fn left_out_time(&self, metric: &Metric) -> Option<LeftOutTime> {
        if self.has_failed() || self.is_undelivered() {
            return None;
        }
        let left_out = |row: &Row| value(metric, row).filter(|_| self.waits.is_left_out(row));
        let pairs = Pairs::new(self.rows, self.baseline_rows, left_out);
        Some(LeftOutTime {
            figure: metric.key,
            mean: pairs.estimate(|own, _| own)?.mean,
            baseline_mean: pairs.estimate(|_, baseline| baseline)?.mean,
            host_shaped: self.is_shaped(metric, left_out),
        })
    }

    fn counted_wait(&self) -> Option<CountedWait> {
        let steps = self.labels(|row| self.waits.is_counted(row));
        (!steps.is_empty()).then(|| CountedWait {
            point: self.point.to_owned(),
            protocol: self.protocol.to_owned(),
            steps,
            timers: self.waits.differing_timers.clone(),
        })
    }

    /// `None` if the metric was not measured.
    fn finding(&self, metric: &Metric, is_often_zero: bool) -> Option<Finding> {
        let has_failed = self.has_failed();
        let pairs_plus = |offset: f64| {
            Pairs::new(self.rows, self.baseline_rows, |row| {
                Some(self.pooled_value(metric, row)? + offset)
            })
        };
        let pairs = pairs_plus(0.0);
        let own = pairs.estimate(|own, _| own);
        if own.is_none() && !has_failed {
            return None;
        }
        let is_plain =
            |ratio: &Ratio| !is_often_zero && (ratio.interval.is_some() || ratio.samples == 1);
        let (offset, ratio) = match pairs.ratio().filter(is_plain) {
            Some(ratio) => (0.0, Some(ratio)),
            None => (1.0, pairs_plus(1.0).ratio()),
        };
        // An offset makes zeros look like copies.
        let samples = own.map_or(0, |own| own.samples);
        let is_all_zero = pairs.estimate(f64::max).is_some_and(|most| most.mean == 0.0);
        let is_shaped = self.is_shaped(metric, |row| self.pooled_value(metric, row));
        let judged = match ratio {
            Some(_) if !has_failed && self.is_undelivered() => Err(Doubt::UnreachablePairs),
            Some(_) if !has_failed && is_shaped => Err(Doubt::HostShaped),
            Some(_) if !has_failed && is_all_zero && samples >= SAME_NEEDS => Ok(Verdict::Same),
            Some(ratio) if !has_failed => judge(&ratio),
            _ => Err(Doubt::NotConverged),
        };
        Some(Finding {
            point: self.point.to_owned(),
            protocol: self.protocol.to_owned(),
            figure: metric.key,
            verdict: judged.unwrap_or(Verdict::CannotTell),
            doubt: judged.err(),
            mean: own.map(|estimate| estimate.mean),
            baseline_mean: pairs.estimate(|_, baseline| baseline).map(|estimate| estimate.mean),
            offset,
            ratio,
        })
    }
}

/// The figures of a conclusion that are times.
pub fn times() -> impl Iterator<Item = &'static Metric> {
    COSTS.into_iter().chain(DISRUPTIONS).filter(|metric| metric.is_time())
}

fn value(metric: &Metric, row: &Row) -> Option<f64> {
    if metric.key == CONVERGENCE.key { settling_time(row) } else { (metric.value)(row) }
}

/// It counts from a step's last event, since the schedule of a flap or of churn is no protocol's doing.
fn settling_time(row: &Row) -> Option<f64> {
    row.settle_ms.or(row.convergence_ms).filter(|_| row.events > 0 || row.step_index == 0)
}

fn judge(ratio: &Ratio) -> Result<Verdict, Doubt> {
    let interval = ratio.interval.ok_or(Doubt::OneSample)?;
    if ratio.value >= MARGIN && interval.low > SURE_MARGIN {
        Ok(Verdict::Worse)
    } else if ratio.value <= 1.0 / MARGIN && interval.high < 1.0 / SURE_MARGIN {
        Ok(Verdict::Better)
    } else if interval.low > 1.0 / MARGIN && interval.high < MARGIN {
        if ratio.samples >= SAME_NEEDS { Ok(Verdict::Same) } else { Err(Doubt::FewSamples) }
    } else {
        Err(Doubt::WideInterval)
    }
}
