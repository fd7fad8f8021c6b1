use fastrand::Rng;

use super::*;

#[test]
fn critical_values_match_the_published_table() {
    let table =
        [(1, 12.706), (2, 4.303), (3, 3.182), (4, 2.776), (9, 2.262), (30, 2.042), (1000, 1.962)];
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

#[test]
fn a_ratio_of_two_pairs_can_be_worked_out_by_hand() {
    // Each pair alone gives 1 or 4, so the logarithm's standard error is ln 2.
    let ratio = Ratio::of(&[(1.0, 1.0), (4.0, 1.0)]).unwrap();
    assert_eq!(ratio.value, 2.5);
    let Interval { low, high } = ratio.interval.unwrap();
    assert!(((high / 2.5).log2() - 12.706).abs() < 1e-3, "{high}");
    assert!(((2.5 / low).log2() - 12.706).abs() < 1e-3, "{low}");
}

#[test]
fn what_both_sides_of_a_pair_share_does_not_widen_the_interval() {
    let ratio = Ratio::of(&[(2.0, 1.0), (200.0, 100.0), (30.0, 15.0)]).unwrap();
    assert_eq!(ratio.to_string(), "2 (2 to 2)");
}

#[test]
fn zeros_give_no_ratio_or_no_interval() {
    let text = |pairs: &[(f64, f64)]| Ratio::of(pairs).map(|ratio| ratio.to_string());
    assert_eq!(text(&[]), None);
    assert_eq!(text(&[(1.0, 0.0), (2.0, 0.0)]), None);
    assert_eq!(text(&[(0.0, 1.0), (0.0, 2.0)]).unwrap(), "0");
    assert_eq!(text(&[(0.0, 1.0), (0.0, 2.0), (8.0, 1.0)]).unwrap(), "2");
    assert_eq!(text(&[(1.0, 0.0), (1.0, 0.0), (1.0, 6.0)]).unwrap(), "0.5");
}

/// A log-normal value whose mean is 1. Its skewness is 0.6 at a `spread` of 0.2, and 6 at 1.
fn skewed(rng: &mut Rng, spread: f64) -> f64 {
    let normal = (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos();
    (spread * normal - spread * spread / 2.0).exp()
}

/// How often the intervals of a mean, and of a ratio, hold the truth. Each sample is the mean of
/// `rounds` events of this `spread`, on a placement that the baseline shares.
fn coverage(samples: usize, rounds: usize, spread: f64) -> (f64, f64) {
    const RUNS: usize = 1000;
    const TRUTH: f64 = 3.0;
    let mut rng = Rng::with_seed(13);
    let (mut means, mut ratios) = (0, 0);
    for _ in 0..RUNS {
        let mut pair = || {
            let placement = skewed(&mut rng, 0.2);
            let events: f64 = (0..rounds).map(|_| skewed(&mut rng, spread)).sum();
            (TRUTH * placement * events / rounds as f64, placement * skewed(&mut rng, 0.2))
        };
        let pairs: Vec<(f64, f64)> = (0..samples).map(|_| pair()).collect();
        let estimate = Estimate::of(pairs.iter().map(|pair| pair.0)).unwrap();
        means += usize::from(estimate.interval().unwrap().contains(TRUTH));
        ratios += usize::from(Ratio::of(&pairs).unwrap().interval.unwrap().contains(TRUTH));
    }
    (means as f64 / RUNS as f64, ratios as f64 / RUNS as f64)
}

#[test]
fn intervals_hold_the_truth_19_times_in_20_on_nearly_normal_data() {
    for samples in [3, 5, 20] {
        let (means, ratios) = coverage(samples, 1, 0.2);
        let nominal = 0.925..0.975;
        assert!(nominal.contains(&means) && nominal.contains(&ratios), "{means} {ratios}");
    }
}

/// docs/statistics.md quotes these bounds.
#[test]
fn intervals_fall_a_little_short_on_skewed_data_and_rounds_make_up_for_it() {
    for samples in [3, 5, 20] {
        let (means, ratios) = coverage(samples, 1, 1.0);
        assert!(means > 0.80 && ratios > 0.87, "single events: {means} {ratios}");
        let (means, ratios) = coverage(samples, 20, 1.0);
        assert!(means > 0.91 && ratios > 0.92, "20 rounds: {means} {ratios}");
    }
}
