//! The terms in which `papers` declares what is measured, and what is claimed of it.

use super::figure::Figure;
use super::rows::Runs;
use super::verdict::Range;

/// One quantity, which has a figure in each column of its table.
pub struct Line {
    /// Its key in stored findings.
    pub id: &'static str,
    pub title: &'static str,
    /// It is given the column.
    pub measure: fn(&Runs, &str) -> Option<Figure>,
}

pub struct Table {
    /// What a page calls it.
    pub name: &'static str,
    /// What the columns are values of.
    pub heading: &'static str,
    pub columns: &'static [&'static str],
    pub lines: &'static [Line],
}

/// What a paper says, under one set of conditions.
pub struct Claim {
    pub paper: &'static str,
    pub statement: &'static str,
    /// What its figures are, and how they were measured.
    pub conditions: &'static str,
    /// It rests on these lines, in each of these columns.
    pub lines: &'static [Line],
    pub columns: &'static [&'static str],
    /// `None` if the paper says too little for its figures to be put beside ours.
    pub range: Option<Range>,
    /// For a claim that says by how much, as well as which way.
    pub size: Option<Range>,
    /// Whether the short table has it.
    pub is_headline: bool,
}

impl Claim {
    /// One that no experiment tests. The others begin from this.
    pub const fn of(paper: &'static str, statement: &'static str) -> Claim {
        Claim {
            paper,
            statement,
            conditions: "",
            lines: &[],
            columns: &[],
            range: None,
            size: None,
            is_headline: false,
        }
    }
}
