//! Whether a time that is a mean over rows tells of the host as well as the protocol.

use crate::results::{Results, Row};

/// A few late rows among many do not spoil a mean. They do if the host made this share of it.
const TOLERATED_SHARE: f64 = 0.1;

/// Whether the host shaped most of the rows, or made much of their time.
pub fn shaped(results: &Results, rows: &[&Row]) -> bool {
    let verdicts = rows.iter().filter_map(|row| Some((*row, shaped_row(results, row)?)));
    let (late, sound): (Vec<_>, Vec<_>) = verdicts.partition(|(_, is_shaped)| *is_shaped);
    let time = |row: &Row| row.convergence_ms.unwrap_or(0.0);
    let host_time: f64 =
        late.iter().map(|(row, _)| time(row) * row.host_share.unwrap_or(1.0)).sum();
    let total: f64 = rows.iter().map(|row| time(row)).sum();
    late.len() > sound.len() || host_time > TOLERATED_SHARE * total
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
