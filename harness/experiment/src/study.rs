//! Sorts a run's rows into what may be compared, and what may be averaged.

use std::hash::Hash;

use icn_catalogue::ProtocolName;
use indexmap::{IndexMap, IndexSet};

use super::results::{Coordinates, Results, Row};

/// A protocol with the swept options that are its own: a line in a table or a plot.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    pub protocol: ProtocolName,
    /// As in "PROTOCOL" or "PROTOCOL OPTION=VALUE".
    pub name: String,
}

#[derive(Clone)]
pub struct Study<'a> {
    pub results: &'a Results,
    /// The values of each thing that is swept, in the order in which they ran.
    pub dimensions: IndexMap<&'a str, IndexSet<&'a str>>,
    /// The dimensions that only some protocols have.
    private: Vec<&'a str>,
}

impl<'a> Study<'a> {
    pub fn new(results: &'a Results) -> Study<'a> {
        let planned = results.trials.iter().map(|trial| &trial.at);
        let places = results.rows.iter().map(|row| &row.at).chain(planned);
        let mut dimensions: IndexMap<&str, IndexSet<&str>> = IndexMap::new();
        for (name, value) in places.clone().flat_map(|at| &at.sweep) {
            dimensions.entry(name).or_default().insert(value);
        }
        let is_private = |name: &&str| places.clone().any(|at| !at.sweep.contains_key(*name));
        let private = dimensions.keys().copied().filter(is_private).collect();
        Study { results, dimensions, private }
    }

    /// The same, with a variant for each value of this dimension.
    pub fn with_variants_by(&self, dimension: &'a str) -> Study<'a> {
        let mut study = self.clone();
        study.private.push(dimension);
        study
    }

    /// What all protocols share at this place in the sweep, as in "replicas=3 hello=1s". The
    /// dimension `along` is left out.
    pub fn point(&self, at: &Coordinates, along: Option<&str>) -> String {
        let pairs = self.settings(at, along, false).map(|(name, value)| format!("{name}={value}"));
        pairs.collect::<Vec<_>>().join(" ")
    }

    pub fn variant(&self, at: &Coordinates, along: Option<&str>) -> Variant {
        let mut name = at.protocol.to_string();
        for (option, value) in self.settings(at, along, true) {
            name += &format!(" {option}={value}");
        }
        Variant { protocol: at.protocol, name }
    }

    fn settings<'b>(
        &'b self,
        at: &'b Coordinates,
        along: Option<&'b str>,
        private: bool,
    ) -> impl Iterator<Item = (&'b str, &'b str)> {
        let pairs = at.sweep.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        pairs
            .filter(move |(name, _)| Some(*name) != along && self.private.contains(name) == private)
    }

    /// The first variant of the run's baseline.
    pub fn baseline<'v>(
        &self,
        variants: &'v IndexMap<Variant, Vec<&'a Row>>,
    ) -> Option<(&'v Variant, &'v Vec<&'a Row>)> {
        variants.iter().find(|(variant, _)| Some(variant.protocol) == self.results.baseline)
    }

    pub fn by_point(&self, along: Option<&str>) -> IndexMap<String, Vec<&'a Row>> {
        group(&self.results.rows, |row| self.point(&row.at, along))
    }

    /// In the order of the table of protocols, whatever the order in which they ran.
    pub fn by_variant(
        &self,
        rows: &[&'a Row],
        along: Option<&str>,
    ) -> IndexMap<Variant, Vec<&'a Row>> {
        let mut groups = self.by_variant_as_run(rows, along);
        groups.sort_by(|a, _, b, _| a.protocol.cmp(&b.protocol));
        groups
    }

    pub fn by_variant_as_run(
        &self,
        rows: &[&'a Row],
        along: Option<&str>,
    ) -> IndexMap<Variant, Vec<&'a Row>> {
        group(rows.iter().copied(), |row| self.variant(&row.at, along))
    }
}

/// The rows of each step under its label, in the order of the file. The rounds of a `for-each`
/// share their labels, and so come together.
pub fn by_step<'a>(rows: &[&'a Row]) -> Vec<(&'a str, Vec<&'a Row>)> {
    let mut steps = Vec::from_iter(group(rows.iter().copied(), |row| row.label.as_str()));
    steps.sort_by_cached_key(|(_, rows)| rows.iter().map(|row| row.step_index).min());
    steps
}

/// Groups come in the order of their first items.
pub fn group<T: Copy, K: Hash + Eq>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(T) -> K,
) -> IndexMap<K, Vec<T>> {
    let mut groups: IndexMap<K, Vec<T>> = IndexMap::new();
    for item in items {
        groups.entry(key(item)).or_default().push(item);
    }
    groups
}

/// How many of the rows did not converge.
pub fn failures(rows: &[&Row]) -> usize {
    rows.iter().filter(|row| row.failed_to_converge()).count()
}

/// Whether any of them converged with pairs unreachable, as one may that does not promise delivery.
pub fn leaves_pairs_unreachable(rows: &[&Row]) -> bool {
    rows.iter().any(|row| row.unreachable_pairs > Some(0))
}
