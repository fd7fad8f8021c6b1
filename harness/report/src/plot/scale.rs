//! Where values fall along an axis, and where its ticks go.

use crate::text::decimal;

/// Values further apart than this factor get a logarithmic axis.
const WIDE_RANGE: f64 = 40.0;
/// The share of a logarithmic axis that is set aside for zero.
pub const ZERO_BAND: f64 = 0.1;

#[derive(Clone, Debug, PartialEq)]
pub enum Scale {
    /// From zero, with a tick at each `step`.
    Linear { end: f64, step: f64 },
    /// Between two powers of ten. With `zero`, the axis is broken and zero has a place before it.
    Log { low: i32, high: i32, zero: bool },
    /// With a tick at each of these values, which ascend.
    Swept { values: Vec<f64>, log: bool },
    /// The values are the positions of these names.
    Named(Vec<String>),
}

pub struct Tick {
    /// As [`Scale::place`] gives it.
    pub share: f64,
    pub label: String,
}

impl Scale {
    /// Logarithmic if the values differ by orders of magnitude. It also reaches `reach`.
    pub fn fitting(values: &[f64], reach: f64) -> Scale {
        let (least, most) = positive_range(values);
        if most / least > WIDE_RANGE {
            Scale::log(values, reach)
        } else {
            Scale::linear(most.max(reach))
        }
    }

    pub fn linear(reach: f64) -> Scale {
        let reach = if reach > 0.0 && reach.is_finite() { reach } else { 1.0 };
        let power = 10f64.powf((reach / 6.0).log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|factor| factor * power);
        let step = steps.into_iter().find(|step| reach / step <= 6.0).unwrap_or(10.0 * power);
        Scale::Linear { end: (reach / step - 1e-9).ceil() * step, step }
    }

    pub fn log(values: &[f64], reach: f64) -> Scale {
        let (least, most) = positive_range(values);
        if least > most {
            return Scale::linear(reach);
        }
        let low = least.log10().floor() as i32;
        let high = (most.max(reach).log10().ceil().min(308.0) as i32).max(low + 1);
        Scale::Log { low, high, zero: values.iter().any(|&value| value <= 0.0) }
    }

    pub fn swept(mut values: Vec<f64>) -> Scale {
        values.sort_by(f64::total_cmp);
        let (least, most) = positive_range(&values);
        let log = values.iter().all(|&value| value > 0.0) && most / least > WIDE_RANGE;
        Scale::Swept { values, log }
    }

    /// From 0 at the start of the axis to 1 at its end. What lies beyond is put at the nearer end.
    pub fn place(&self, value: f64) -> f64 {
        let share = match self {
            Scale::Linear { end, .. } => value / end,
            Scale::Log { .. } if value <= 0.0 => 0.0,
            Scale::Log { low, high, zero } => {
                let start = if *zero { ZERO_BAND } else { 0.0 };
                let share = (value.log10() - f64::from(*low)) / f64::from(high - low);
                start + (1.0 - start) * share.max(0.0)
            }
            Scale::Swept { values, log } => {
                let warp = |value: f64| if *log { value.ln() } else { value };
                match values[..] {
                    [first, .., last] if first < last => {
                        0.05 + 0.9 * (warp(value) - warp(first)) / (warp(last) - warp(first))
                    }
                    _ => 0.5,
                }
            }
            Scale::Named(names) => (value + 0.5) / names.len() as f64,
        };
        share.clamp(0.0, 1.0)
    }

    pub fn ticks(&self) -> Vec<Tick> {
        let values: Vec<f64> = match self {
            Scale::Linear { end, step } => {
                (0..=(end / step).round() as usize).map(|index| index as f64 * step).collect()
            }
            Scale::Log { low, high, zero } => {
                let powers = (*low..=*high).map(|power| 10f64.powi(power));
                zero.then_some(0.0).into_iter().chain(powers).collect()
            }
            Scale::Swept { values, .. } => values.clone(),
            Scale::Named(names) => {
                let tick = |(index, name): (usize, &String)| Tick {
                    share: self.place(index as f64),
                    label: name.clone(),
                };
                return names.iter().enumerate().map(tick).collect();
            }
        };
        let abbreviate = values.last().is_some_and(|&last| last >= 1e4);
        let tick = |value| Tick { share: self.place(value), label: label(value, abbreviate) };
        values.into_iter().map(tick).collect()
    }

    /// The places of the unlabelled ticks of a logarithmic axis. A long one has no room for them.
    pub fn minor_ticks(&self) -> Vec<f64> {
        let Scale::Log { low, high, .. } = *self else { return Vec::new() };
        let high = if high - low > 4 { low } else { high };
        let decade = |power| (2..10).map(move |digit| f64::from(digit) * 10f64.powi(power));
        (low..high).flat_map(decade).map(|value| self.place(value)).collect()
    }
}

fn positive_range(values: &[f64]) -> (f64, f64) {
    let positive = values.iter().filter(|value| **value > 0.0 && value.is_finite());
    positive.fold((f64::INFINITY, 0.0), |(least, most), &value| (least.min(value), value.max(most)))
}

fn label(value: f64, abbreviate: bool) -> String {
    let prefixes = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    match prefixes.into_iter().find(|&(size, _)| abbreviate && value >= size) {
        Some((size, prefix)) => decimal(value / size, 6) + prefix,
        None => decimal(value, 9),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: &Scale) -> Vec<String> {
        scale.ticks().into_iter().map(|tick| tick.label).collect()
    }

    #[test]
    fn close_values_get_a_linear_axis_from_zero() {
        assert_eq!(
            labels(&Scale::fitting(&[0.21, 0.25], 0.29)),
            ["0", "0.05", "0.1", "0.15", "0.2", "0.25", "0.3"]
        );
        assert_eq!(labels(&Scale::fitting(&[0.0], 0.0)).last().unwrap(), "1");
    }

    #[test]
    fn zero_has_a_place_of_its_own_on_a_logarithmic_axis() {
        let scale = Scale::fitting(&[0.0, 10.0, 90_000.0], 0.0);
        assert_eq!(labels(&scale), ["0", "10", "100", "1k", "10k", "100k"]);
        assert_eq!([0.0, 10.0, 1e5].map(|value| scale.place(value)), [0.0, ZERO_BAND, 1.0]);
    }
}
