//! Chooses each trial's dilation, and finds a factor where the experiment says `auto`.

use std::collections::BTreeMap;

use icn_catalogue::shared::PACE;
use icn_experiment::Dilation;
use icn_experiment::plan::Phase;
use icn_experiment::results::{Coordinates, Row};
use icn_network::{Event, Model};

use super::host_share::{TOLERATED, has_delay};
use super::rounding::rounded;

const FIRST_GUESS: Factors = Factors { start: 15.0, steps: 2.0 };
/// The host's share that `auto` aims at. It is well under what is tolerated, so that few trials
/// have to be run again.
const AIM: f64 = TOLERATED / 2.5;
/// Leaves room for a host that gets busier.
const LEAST: f64 = 1.2;
/// After these, a trial is kept as it is, with its rows marked.
pub const MOST_ATTEMPTS: usize = 5;

/// A cold start needs far more than the steps after it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Factors {
    pub start: f64,
    pub steps: f64,
}

/// The factors of one attempt at a trial.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attempt {
    pub factors: Factors,
    /// Whether the run chose each, and so may choose again.
    start_is_auto: bool,
    steps_are_auto: bool,
}

/// The routers could not keep up.
#[derive(Debug, thiserror::Error)]
#[error("the routers waited for the host {:.0}% of the time at dilation {factor}", share * 100.0)]
pub struct RanLate {
    share: f64,
    factor: f64,
}

/// What `auto` has learnt, for each protocol at each point of the sweep.
#[derive(Default)]
pub struct Learnt(BTreeMap<(String, String), Factors>);

fn key(at: &Coordinates) -> (String, String) {
    (at.protocol.to_string(), at.point())
}

/// What a dilated trial lacks to be free of the host, if anything.
pub fn advice(model: &Model, phases: &[Phase]) -> Option<&'static str> {
    if model.protocol.is_foreign()
        || phases.iter().all(|phase| phase.dilation == Dilation::default())
    {
        None
    } else if !has_any_delay(model, phases) {
        Some(
            "no link has a delay, so the host shapes the times at any dilation; \
             add a line such as `links: {delay: 1ms..5ms}`",
        )
    } else if model.options.duration(&PACE).is_zero() {
        Some(
            "with no pace, counts follow the host's scheduler at any dilation; \
             add a line such as `timers: {pace: 1ms}`",
        )
    } else {
        None
    }
}

/// Without one, no factor helps: a hop takes only as long as the host needs for it.
fn has_any_delay(model: &Model, phases: &[Phase]) -> bool {
    let events = phases.iter().flat_map(|phase| &phase.cues).flat_map(|cue| &cue.events);
    let mut set = events.filter_map(Event::link_settings).flat_map(|(.., directions)| directions);
    has_delay(&model.topology) || set.any(|way| !way.delay.is_zero())
}

impl Learnt {
    pub fn attempt(&self, at: &Coordinates, model: &Model, phases: &[Phase]) -> Attempt {
        let guess = self.0.get(&key(at)).copied().unwrap_or(FIRST_GUESS);
        let choose = |phase: Option<&Phase>, has_delay: bool, guess: f64| match phase
            .map(|phase| phase.dilation)
            .unwrap_or_default()
        {
            Dilation::Factor(factor) => (factor, false),
            Dilation::Auto if has_delay && !model.protocol.is_foreign() => (guess, true),
            Dilation::Auto => (1.0, false),
        };
        let (start, start_is_auto) =
            choose(phases.first(), has_delay(&model.topology), guess.start);
        let (steps, steps_are_auto) =
            choose(phases.get(1), has_any_delay(model, phases), guess.steps);
        Attempt { factors: Factors { start, steps }, start_is_auto, steps_are_auto }
    }

    /// Takes the rows of an attempt, whether or not it ran to its end.
    pub fn learn(&mut self, at: &Coordinates, attempt: &Attempt, rows: &[Row]) {
        let (start, steps) = rows.split_at(rows.len().min(1));
        let Factors { start: start_factor, steps: steps_factor } = attempt.factors;
        let factors =
            Factors { start: better(start_factor, start), steps: better(steps_factor, steps) };
        self.0.insert(key(at), factors);
    }
}

impl Attempt {
    pub fn is_dilated(&self) -> bool {
        self.factors.start > 1.0 || self.factors.steps > 1.0
    }

    /// The same, to be kept however late the routers run.
    pub fn as_last(self) -> Attempt {
        Attempt { start_is_auto: false, steps_are_auto: false, ..self }
    }

    /// Judges the cold start as soon as it is over, and the other steps together at the end.
    pub fn check(&self, rows: &[Row], is_over: bool) -> Result<(), RanLate> {
        let (start, steps) = rows.split_at(rows.len().min(1));
        let judge = |is_judged: bool, rows: &[Row], factor: f64| match share(rows) {
            Some(share) if is_judged && share > TOLERATED && factor < Dilation::LARGEST => {
                Err(RanLate { share, factor })
            }
            _ => Ok(()),
        };
        judge(self.start_is_auto, start, self.factors.start)?;
        judge(self.steps_are_auto && is_over, steps, self.factors.steps)
    }
}

/// The mean of the rows' shares.
fn share(rows: &[Row]) -> Option<f64> {
    let shares: Vec<f64> = rows.iter().filter_map(|row| row.host_share).collect();
    (!shares.is_empty()).then(|| shares.iter().sum::<f64>() / shares.len() as f64)
}

/// A wait for the processor behaves as a queue does: it shrinks about as the square of the factor,
/// until the queue is gone. One trial is a noisy measure of it, so the steps are bounded.
fn better(factor: f64, rows: &[Row]) -> f64 {
    let Some(share) = share(rows) else { return factor };
    let odds = |share: f64| share / (1.0 - share);
    let change = (odds(share) / odds(AIM)).sqrt().clamp(0.7, 5.0);
    rounded(factor * change, 1).clamp(LEAST, Dilation::LARGEST)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(shares: &[f64]) -> Vec<Row> {
        shares.iter().map(|&share| Row { host_share: Some(share), ..Row::default() }).collect()
    }

    #[test]
    fn a_factor_grows_with_lateness_and_shrinks_slowly_without() {
        let after = |share| better(10.0, &rows(&[share]));
        assert_eq!([0.0, 0.04, 0.1, 1.0].map(after), [7.0, 10.0, 16.3, 50.0]);
        assert_eq!(better(10.0, &[Row::default()]), 10.0);
    }

    #[test]
    fn only_a_factor_that_the_run_chose_is_judged() {
        let auto = Attempt { factors: FIRST_GUESS, start_is_auto: true, steps_are_auto: true };
        assert!(auto.check(&rows(&[0.2]), false).is_err());
        assert!(Attempt { start_is_auto: false, ..auto }.check(&rows(&[0.2]), true).is_ok());
        assert!(auto.check(&rows(&[0.0, 0.3]), false).is_ok());
        assert!(auto.check(&rows(&[0.0, 0.3, 0.0]), true).is_err());
        assert!(auto.check(&rows(&[0.0, 0.15, 0.0]), true).is_ok());
    }
}
