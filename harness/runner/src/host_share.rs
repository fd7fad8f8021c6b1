//! How much of a step's time was the host's doing.

use std::time::Duration;

use icn_catalogue::shared::PACE;
pub use icn_experiment::comparison::host::TOLERATED;
use icn_experiment::results::Row;
use icn_lab::load::Load;
use icn_network::Model;
use icn_topology::Topology;

use super::rounding::{millis, rounded};
use super::span::Span;

/// Which clock a phase ran on.
#[derive(Clone, Copy)]
pub enum Timing {
    /// The simulator's, in which computing takes no time.
    Virtual,
    /// The host's, slowed by this factor.
    Real(f64),
}

pub fn has_delay(topology: &Topology) -> bool {
    topology.links.iter().flat_map(|link| link.directions()).any(|way| !way.delay.is_zero())
}

/// The row must have its black holes, and its convergence time if it gets one.
pub fn add(row: &mut Row, span: &Span, timing: Timing, model: &Model) {
    let (dilation, share, is_shaped) = match timing {
        Timing::Virtual => (1.0, Some(0.0), false),
        Timing::Real(factor) => {
            let share = share(span, row.convergence_ms);
            (
                factor,
                share,
                !has_delay(&model.topology) || share.is_some_and(|share| share > TOLERATED),
            )
        }
    };
    row.dilation = Some(dilation);
    row.host_share = share.map(|share| rounded(share, 4));
    row.host_shaped = Some(is_shaped);
    row.black_hole_host_share = black_hole_share(row, span, model.options.duration(&PACE));
}

/// A foreign router does not say how long it waited. So its share is the larger of two that can be
/// seen from outside: the time taken to start the routers or to run the adapter's commands, and the
/// least time in which this host could do all that the lab computed in the step.
pub fn add_foreign(row: &mut Row, span: &Span, load: Option<Load>) {
    let computing = load.map_or(0.0, |load| load.routers * row.duration_ms);
    let of_the_host = computing.max(millis(span.longest_wait_so_far));
    let share =
        row.convergence_ms.filter(|&time| time > 0.0).map(|time| (of_the_host / time).min(1.0));
    row.dilation = Some(1.0);
    row.host_share = share.map(|share| rounded(share, 4));
    row.host_shaped = Some(share.is_some_and(|share| share > TOLERATED));
}

/// Each black hole at a cut link lasted longer by the time that the link's ends were late.
fn black_hole_share(row: &Row, span: &Span, pace: Duration) -> Option<f64> {
    let late = millis(span.reactions.last()?.since(span.start + pace));
    let share = late * row.black_holes? as f64 / row.black_hole_ms.filter(|&time| time > 0.0)?;
    Some(rounded(share.min(1.0), 4))
}

/// The larger of two shares: the part of an average hop that was spent waiting for the host, and
/// the longest single wait as a part of the convergence time. `None` if no router had any work.
fn share(span: &Span, convergence_ms: Option<f64>) -> Option<f64> {
    let (late, held) = (span.counters.late_ns as f64, span.counters.held_ns as f64);
    let of_a_hop = (late + held > 0.0).then(|| late / (late + held))?;
    let whole = convergence_ms.filter(|&time| time > 0.0);
    let of_the_whole = whole.map_or(0.0, |time| millis(span.longest_wait) / time);
    Some(of_a_hop.max(of_the_whole).min(1.0))
}
