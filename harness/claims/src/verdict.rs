//! The one rule by which figures become a verdict. `docs/claims.md` states it in words.

use std::fmt;

use serde::Serialize;

use super::figure::Figure;

/// How far a figure may be from a size that a paper gives, as a share of that size.
const TOLERANCE: f64 = 0.2;

/// Where a paper says that a figure lies.
#[derive(Clone, Copy, Debug)]
pub enum Range {
    Below(f64),
    Above(f64),
    About(f64),
    /// For a count of cases.
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Reproduced,
    ReproducedInDirection,
    PartlyReproduced,
    NotReproduced,
    Inconclusive,
    NotComparable,
    NotTested,
}

/// What one figure says.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Evidence {
    Agrees,
    Disagrees,
    Undecided,
}

impl Range {
    pub fn is_undecided_by(self, figure: &Figure) -> bool {
        self.weigh(Some(figure)) == Evidence::Undecided
    }

    fn weigh(self, figure: Option<&Figure>) -> Evidence {
        let sound = figure.filter(|figure| figure.failed_trials == 0);
        let Some((low, high)) = sound.and_then(|figure| figure.interval) else {
            return Evidence::Undecided;
        };
        let (is_inside, is_outside) = match self {
            Range::Below(bound) => (high < bound, low >= bound),
            Range::Above(bound) => (low > bound, high <= bound),
            Range::About(size) => {
                let (least, most) = (size * (1.0 - TOLERANCE), size * (1.0 + TOLERANCE));
                (least <= low && high <= most, high < least || most < low)
            }
            Range::Never => (high == 0.0, low > 0.0),
        };
        match (is_inside, is_outside) {
            (true, _) => Evidence::Agrees,
            (_, true) => Evidence::Disagrees,
            _ => Evidence::Undecided,
        }
    }
}

impl Verdict {
    /// `size` is a narrower range, for a claim that says by how much as well as which way.
    pub fn of(figures: &[Option<Figure>], claimed: Range, size: Option<Range>) -> Verdict {
        let count = |range: Range, evidence: Evidence| {
            figures.iter().filter(|figure| range.weigh(figure.as_ref()) == evidence).count()
        };
        let all_agree = |range: Range| count(range, Evidence::Agrees) == figures.len();
        if figures.iter().all(Option::is_none) {
            Verdict::NotTested
        } else if all_agree(claimed) && size.is_none_or(all_agree) {
            Verdict::Reproduced
        } else if all_agree(claimed) {
            Verdict::ReproducedInDirection
        } else if count(claimed, Evidence::Disagrees) == 0 {
            Verdict::Inconclusive
        } else if count(claimed, Evidence::Agrees) > 0 && !matches!(claimed, Range::Never) {
            Verdict::PartlyReproduced
        } else {
            Verdict::NotReproduced
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Verdict::Reproduced => "Reproduced",
            Verdict::ReproducedInDirection => "Reproduced in direction",
            Verdict::PartlyReproduced => "Partly reproduced",
            Verdict::NotReproduced => "Not reproduced",
            Verdict::Inconclusive => "Inconclusive",
            Verdict::NotComparable => "Not comparable",
            Verdict::NotTested => "Not tested",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::figure::Kind;

    fn between(low: f64, high: f64) -> Option<Figure> {
        let (value, interval) = ((low + high) / 2.0, Some((low, high)));
        Some(Figure { kind: Kind::Ratio, value, interval, repetitions: 5, failed_trials: 0 })
    }

    fn fewer(figures: &[Option<Figure>]) -> Verdict {
        Verdict::of(figures, Range::Below(1.0), None)
    }

    #[test]
    fn an_interval_that_holds_the_bound_decides_nothing_wherever_its_mean_is() {
        assert_eq!(fewer(&[between(0.58, 1.60)]), Verdict::Inconclusive);
        assert_eq!(fewer(&[between(0.82, 1.00)]), Verdict::Inconclusive);
        assert_eq!(fewer(&[between(0.82, 0.99)]), Verdict::Reproduced);
        assert_eq!(fewer(&[between(1.00, 1.00)]), Verdict::NotReproduced);
    }

    #[test]
    fn every_figure_of_a_claim_counts() {
        let (less, open, more) = (between(0.4, 0.6), between(0.9, 1.1), between(2.0, 3.0));
        assert_eq!(fewer(&[less, less]), Verdict::Reproduced);
        assert_eq!(fewer(&[less, open]), Verdict::Inconclusive);
        assert_eq!(fewer(&[less, open, more]), Verdict::PartlyReproduced);
        assert_eq!(fewer(&[open, more]), Verdict::NotReproduced);
        assert_eq!(Verdict::of(&[more], Range::Above(1.0), None), Verdict::Reproduced);
        assert_eq!(Verdict::of(&[less], Range::Above(1.0), None), Verdict::NotReproduced);
    }

    #[test]
    fn a_size_is_reproduced_only_by_an_interval_within_a_fifth_of_it() {
        let half = |figure| Verdict::of(&[figure], Range::Below(1.0), Some(Range::About(0.5)));
        assert_eq!(half(between(0.41, 0.59)), Verdict::Reproduced);
        assert_eq!(half(between(0.45, 0.65)), Verdict::ReproducedInDirection);
        assert_eq!(half(between(0.20, 0.30)), Verdict::ReproducedInDirection);
        let constant = |figure| Verdict::of(&[figure], Range::About(1.0), None);
        assert_eq!(constant(between(1.1, 1.3)), Verdict::Inconclusive);
        assert_eq!(constant(between(1.3, 1.5)), Verdict::NotReproduced);
    }

    #[test]
    fn one_case_refutes_never() {
        let of_100 = |cases| Some(Figure::cases(cases, 100));
        let never = |cases| Verdict::of(&[of_100(0), of_100(cases)], Range::Never, None);
        assert_eq!([never(0), never(1)], [Verdict::Reproduced, Verdict::NotReproduced]);
    }

    #[test]
    fn a_figure_that_is_missing_or_unsound_decides_nothing() {
        let less = between(0.4, 0.6);
        let spoiled = less.map(|figure| Figure { failed_trials: 1, ..figure });
        let single = less.map(|figure| Figure { interval: None, ..figure });
        for figures in [[less, None], [less, spoiled], [less, single]] {
            assert_eq!(fewer(&figures), Verdict::Inconclusive);
        }
        assert_eq!(fewer(&[None, None]), Verdict::NotTested);
    }
}
