//! Means over repetitions, with their confidence intervals.

use std::fmt;

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::text::number;

const CONFIDENCE: f64 = 0.95;

/// The mean of independent samples.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Estimate {
    pub samples: usize,
    pub mean: f64,
    /// Half the width of the 95% confidence interval, by Student's t. One sample gives none.
    pub margin: Option<f64>,
}

impl Estimate {
    /// `None` if there is no sample.
    pub fn of(samples: impl IntoIterator<Item = f64>) -> Option<Estimate> {
        let values: Vec<f64> = samples.into_iter().collect();
        // Measured from the first, equal samples give exactly their value and no spread.
        let (first, count) = (*values.first()?, values.len() as f64);
        let mean = first + values.iter().map(|value| value - first).sum::<f64>() / count;
        let margin = (values.len() > 1).then(|| {
            let standard_error = (variance(&values, mean) / count).sqrt();
            critical_t(values.len() - 1) * standard_error
        });
        Some(Estimate { samples: values.len(), mean, margin })
    }

    /// Whether both have intervals, and this one lies wholly below the other.
    pub fn is_clearly_below(&self, other: &Estimate) -> bool {
        let margins = self.margin.zip(other.margin);
        margins.is_some_and(|(ours, theirs)| self.mean + ours < other.mean - theirs)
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

/// The unbiased estimate, from two or more samples and their mean.
pub fn variance(samples: &[f64], mean: f64) -> f64 {
    let squares: f64 = samples.iter().map(|sample| (sample - mean).powi(2)).sum();
    squares / (samples.len() as f64 - 1.0)
}

/// The t for which P(|T| < t) is [`CONFIDENCE`], with one degree of freedom or more.
fn critical_t(freedom: usize) -> f64 {
    let distribution = StudentsT::new(0.0, 1.0, freedom as f64).expect("there are two samples");
    distribution.inverse_cdf((1.0 + CONFIDENCE) / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn critical_values_match_the_published_table() {
        let table = [
            (1, 12.706),
            (2, 4.303),
            (3, 3.182),
            (4, 2.776),
            (9, 2.262),
            (30, 2.042),
            (1000, 1.962),
        ];
        for (freedom, expected) in table {
            assert!((critical_t(freedom) - expected).abs() < 5e-4, "{freedom}");
        }
    }

    #[test]
    fn an_interval_needs_two_samples() {
        let text = |samples: &[f64]| Estimate::of(samples.iter().copied()).map(|e| e.to_string());
        assert_eq!(text(&[]), None);
        assert_eq!(text(&[7.0]).unwrap(), "7");
        assert_eq!(text(&[0.1, 0.1, 0.1]).unwrap(), "0.1 ± 0");
        assert_eq!(text(&[1.0, 2.0, 3.0, 4.0, 5.0]).unwrap(), "3 ± 1.96");
    }

    #[test]
    fn overlapping_or_missing_intervals_name_no_winner() {
        let of = |samples: &[f64]| Estimate::of(samples.iter().copied()).unwrap();
        assert!(of(&[1.0, 2.0, 3.0]).is_clearly_below(&of(&[11.0, 12.0, 13.0])));
        assert!(!of(&[1.0, 2.0, 3.0]).is_clearly_below(&of(&[4.0, 5.0, 6.0])));
        assert!(!of(&[1.0]).is_clearly_below(&of(&[100.0])));
    }
}
