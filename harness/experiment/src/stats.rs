//! Means and paired ratios of independent samples, with their 95% confidence intervals.
//! [`samples`](super::samples) makes the samples from rows.

use std::fmt;

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::numbers::number;

const CONFIDENCE: f64 = 0.95;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

/// The mean of samples.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Estimate {
    /// Those that are independent.
    pub samples: usize,
    pub mean: f64,
    /// Half the width of the interval, by Student's t. One sample gives none.
    pub margin: Option<f64>,
}

/// The mean of samples over the mean of a baseline's, where each sample has a partner that met the
/// same conditions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Ratio {
    /// The pairs that are independent.
    pub samples: usize,
    pub value: f64,
    /// By the jackknife of the ratio's logarithm, and Student's t. There is none unless each side
    /// has two samples above zero.
    pub interval: Option<Interval>,
}

impl Interval {
    pub fn contains(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }
}

impl Estimate {
    /// Of independent samples. `None` if there is none.
    pub fn of(samples: impl IntoIterator<Item = f64>) -> Option<Estimate> {
        let values: Vec<f64> = samples.into_iter().collect();
        Estimate::with_copies(&values, values.len())
    }

    /// All the values are in the mean, but only `independent` of them narrow the interval.
    pub(super) fn with_copies(values: &[f64], independent: usize) -> Option<Estimate> {
        let mean = mean(values)?;
        let margin = (independent > 1).then(|| margin(variance(values, mean), independent));
        Some(Estimate { samples: independent, mean, margin })
    }

    pub fn interval(&self) -> Option<Interval> {
        self.margin.map(|margin| Interval { low: self.mean - margin, high: self.mean + margin })
    }

    /// Whether both have intervals, and this one lies wholly below the other.
    pub fn is_clearly_below(&self, other: &Estimate) -> bool {
        let intervals = self.interval().zip(other.interval());
        intervals.is_some_and(|(ours, theirs)| ours.high < theirs.low)
    }
}

impl Ratio {
    /// Of independent pairs, each with the baseline's value second. No value is negative. `None`
    /// if the baseline has none above zero.
    pub fn of(pairs: &[(f64, f64)]) -> Option<Ratio> {
        Ratio::with_floor(pairs, pairs.len(), 0.0)
    }

    /// All the pairs are in the ratio, but only `independent` of them narrow the interval. The
    /// variance of the ratio's logarithm is taken to be at least `floor`.
    pub(super) fn with_floor(
        pairs: &[(f64, f64)],
        independent: usize,
        floor: f64,
    ) -> Option<Ratio> {
        let (own, baseline) = sums(pairs);
        let value = (baseline > 0.0).then(|| own / baseline)?;
        let variance = jackknife_variance(pairs, (own, baseline)).filter(|_| independent > 1);
        let interval = variance.map(|variance| {
            let of_one_pair = variance.max(floor) * pairs.len() as f64;
            let factor = margin(of_one_pair, independent).exp();
            Interval { low: value / factor, high: value * factor }
        });
        Some(Ratio { samples: independent, value, interval })
    }
}

impl fmt::Display for Ratio {
    /// As in "0.52 (0.47 to 0.58)".
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = number(self.value);
        match self.interval {
            Some(Interval { low, high }) => {
                f.pad(&format!("{value} ({} to {})", number(low), number(high)))
            }
            None => f.pad(&value),
        }
    }
}

impl fmt::Display for Estimate {
    /// As in "1,204 ± 37.5".
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.margin {
            Some(margin) => f.pad(&format!("{} ± {}", number(self.mean), number(margin))),
            None => f.pad(&number(self.mean)),
        }
    }
}

/// `None` if there is no value.
pub fn mean(values: &[f64]) -> Option<f64> {
    // Measured from the first, equal values give exactly their value and no spread.
    let first = *values.first()?;
    Some(first + values.iter().map(|value| value - first).sum::<f64>() / values.len() as f64)
}

/// The unbiased estimate, from two or more samples and their mean.
pub fn variance(samples: &[f64], mean: f64) -> f64 {
    let squares: f64 = samples.iter().map(|sample| (sample - mean).powi(2)).sum();
    squares / (samples.len() as f64 - 1.0)
}

pub(super) fn sums(pairs: &[(f64, f64)]) -> (f64, f64) {
    pairs.iter().fold((0.0, 0.0), |sums, pair| (sums.0 + pair.0, sums.1 + pair.1))
}

/// The variance of the logarithm of the ratio of `totals`, from how far that moves when each of
/// their `parts` is left out in turn. `None` for one part, or if one holds all of a total.
pub(super) fn jackknife_variance(parts: &[(f64, f64)], totals: (f64, f64)) -> Option<f64> {
    let logarithm_without = |part: &(f64, f64)| {
        let (own, baseline) = (totals.0 - part.0, totals.1 - part.1);
        (own > 0.0 && baseline > 0.0).then(|| (own / baseline).ln())
    };
    let logarithms: Vec<f64> = parts.iter().map(logarithm_without).collect::<Option<_>>()?;
    let (count, mean) = (parts.len() as f64, mean(&logarithms)?);
    (parts.len() > 1).then(|| variance(&logarithms, mean) * (count - 1.0).powi(2) / count)
}

/// Half the width of the interval for the mean of two or more samples that have this variance.
fn margin(variance: f64, samples: usize) -> f64 {
    critical_t(samples - 1) * (variance / samples as f64).sqrt()
}

/// The t for which P(|T| < t) is [`CONFIDENCE`], with one degree of freedom or more.
fn critical_t(freedom: usize) -> f64 {
    let distribution = StudentsT::new(0.0, 1.0, freedom as f64).expect("there are two samples");
    distribution.inverse_cdf((1.0 + CONFIDENCE) / 2.0)
}

#[cfg(test)]
mod tests;
