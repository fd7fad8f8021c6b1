//! The parts that the distance-vector protocols share.

mod goal;
mod report;
mod touched;

pub(crate) use goal::{Goal, Message, Nearest, Rank};
pub(crate) use report::DistanceReport;
pub(crate) use touched::Touched;

/// Gives a table with a place for each port the places of links that have been added.
pub(crate) fn grow<T: Clone>(by_port: &mut Box<[T]>, ports: usize, new: T) {
    if by_port.len() < ports {
        let mut all = std::mem::take(by_port).into_vec();
        all.resize(ports, new);
        *by_port = all.into();
    }
}
