//! Turns the weights of other formats into whole costs from 1 up.

use icn_wire::Cost;

use super::Notes;

/// Weights with more decimals than this are measurements, and are rounded.
const EXACT_DECIMALS: i32 = 6;

/// Scales all weights by one power of ten: the least that makes them whole, or else one that leaves
/// the smallest with four digits.
pub fn whole_costs(weights: &[f64], notes: &mut Notes) -> Vec<Cost> {
    let positive = || weights.iter().copied().filter(|&weight| weight > 0.0);
    let (least, most) = (positive().fold(f64::MAX, f64::min), positive().fold(0.0, f64::max));
    let highest = (f64::from(u32::MAX) / most).log10().floor().clamp(-300.0, 300.0) as i32;
    let is_exact = |power: &i32| {
        let is_whole = |scaled: f64| (scaled - scaled.round()).abs() <= scaled * 1e-12;
        positive().all(|weight| is_whole(weight * 10f64.powi(*power)))
    };
    let exact = (0..=EXACT_DECIMALS.min(highest)).find(is_exact);
    let power = exact.unwrap_or((3 - least.log10().floor() as i32).max(0).min(highest));
    let factor =
        if power.abs() <= 9 { 10f64.powi(power).to_string() } else { format!("1e{power}") };
    match (exact, power) {
        (Some(_), 0) => {}
        (Some(_), _) => {
            notes.say(format_args!("multiplied all costs by {factor} to make them whole"))
        }
        (None, 0) => notes.say("rounded the costs"),
        (None, _) => notes.say(format_args!("multiplied all costs by {factor} and rounded them")),
    }
    let whole = |weight: &f64| {
        Cost::new((weight * 10f64.powi(power)).round() as u32).unwrap_or_else(|| {
            notes.count("raised # cost(s) from 0 to 1");
            Cost::ONE
        })
    };
    weights.iter().map(whole).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn proportions_are_kept() {
        for (weights, costs, notice) in [
            ([1.0, 7.0], [1, 7], None),
            ([1.0, 2.5], [10, 25], Some("multiplied all costs by 10 to make them whole")),
            ([0.07, 1.1], [7, 110], Some("multiplied all costs by 100 to make them whole")),
            (
                [1.0 / 3.0, 1.0],
                [3333, 10000],
                Some("multiplied all costs by 10000 and rounded them"),
            ),
            (
                [1e10, 1e9],
                [1_000_000_000, 100_000_000],
                Some("multiplied all costs by 0.1 and rounded them"),
            ),
            ([0.0, 0.0], [1, 1], Some("raised 2 costs from 0 to 1")),
        ] {
            let mut notes = Notes::default();
            let whole: Vec<u32> =
                whole_costs(&weights, &mut notes).iter().map(|c| c.get()).collect();
            assert_eq!((&whole[..], notes.summary().as_deref()), (&costs[..], notice));
        }
    }
}
