//! Whether a time that is a mean over rows tells of the host as well as the protocol.

use crate::results::{Results, Row};
use crate::stats::mean;

/// Above this share, a time tells of the host as well as of the protocol.
pub const TOLERATED: f64 = 0.1;

/// Whether the host shaped all of the rows, or too much of them on average. So a few late rows
/// among many do not spoil a mean.
pub fn shaped(results: &Results, rows: &[&Row]) -> bool {
    let verdicts: Vec<bool> = rows.iter().filter_map(|row| shaped_row(results, row)).collect();
    let shares: Vec<f64> = rows.iter().filter_map(|row| row.host_share).collect();
    let are_all_shaped = !verdicts.is_empty() && !verdicts.contains(&false);
    are_all_shaped || mean(&shares).is_some_and(|share| share > TOLERATED)
}

/// The first release neither measured the host's share nor had a way to take it out.
fn shaped_row(results: &Results, row: &Row) -> Option<bool> {
    row.host_shaped.or_else(|| row.is_of_first_release().then(|| results.runtime != "sim"))
}

/// What the mark on such a time means.
pub fn note(results: &Results) -> &'static str {
    if results.rows.iter().all(Row::is_of_first_release) {
        return "* The host may have shaped this time, and the counts beside it. The release that \
            stored the run did not measure that.";
    }
    "* The host shaped this time: part of it is a wait for the processor, and the counts beside it \
    follow the scheduler. On containers that is always so where links have no delay. To take the \
    host out, give the experiment `links: {delay: 1ms..5ms}` and `dilation: auto`."
}
