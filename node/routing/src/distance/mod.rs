//! The parts that the distance-vector protocols share.

mod goal;
mod report;
mod touched;

pub(crate) use goal::{Goal, Message, Nearest, Rank};
pub(crate) use report::DistanceReport;
pub(crate) use touched::Touched;
