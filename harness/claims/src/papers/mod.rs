//! What each paper claims, and which figures of which experiments bear on it.

mod dcr;
mod dnrp;
mod instances;
mod ip;
mod lscr;
mod multipath;
mod trees;

use super::claim::{Claim, Table};

/// The ready experiments behind the tables. The longest come first, so that all end together.
pub const EXPERIMENTS: [&str; 11] = [
    "paper-dnrp",
    "paper-lscr",
    "paper-dnrp-deletion",
    "paper-midr",
    "paper-multipath",
    "paper-dcr",
    "paper-trees",
    "paper-dnrp-addition",
    "paper-dcr-periodic",
    "paper-icm",
    "paper-midr-ip",
];

pub fn claims() -> impl Iterator<Item = &'static Claim> {
    [
        lscr::CLAIMS,
        dnrp::CLAIMS,
        dcr::CLAIMS,
        multipath::CLAIMS,
        instances::CLAIMS,
        ip::CLAIMS,
        trees::CLAIMS,
    ]
    .into_iter()
    .flatten()
}

pub fn tables() -> impl Iterator<Item = &'static Table> {
    [
        lscr::TABLES,
        dnrp::TABLES,
        dcr::TABLES,
        multipath::TABLES,
        instances::TABLES,
        ip::TABLES,
        trees::TABLES,
    ]
    .into_iter()
    .flatten()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_figure_of_a_claim_is_in_exactly_one_table() {
        for claim in claims() {
            for line in claim.lines {
                let has_line = |table: &&Table| table.lines.iter().any(|own| own.id == line.id);
                let [table] = tables().filter(has_line).collect::<Vec<_>>()[..] else {
                    panic!("{}", line.id)
                };
                assert!(claim.columns.iter().all(|column| table.columns.contains(column)));
            }
        }
    }
}
