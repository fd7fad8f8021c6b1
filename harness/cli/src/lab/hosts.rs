//! How `up` and `status` show the hosts of a lab that agents drive.

use icn_lab::Lab;
use icn_lab::runtime::HostState;
use icn_wire::RouterName;
use serde::Serialize;

use super::{bound_in_millis, counted};

#[derive(Serialize)]
pub struct HostStatus {
    pub name: String,
    /// `up` or `lost`.
    state: &'static str,
    /// How it was lost.
    #[serde(skip_serializing_if = "Option::is_none")]
    detail: Option<String>,
    cores: usize,
    pub routers: Vec<RouterName>,
    /// How far its clock is ahead of this machine's, and the most by which that may be wrong.
    clock_offset_ms: Option<f64>,
    clock_error_ms: Option<f64>,
}

/// The hosts must have been asked something.
pub fn of(lab: &Lab) -> Vec<HostStatus> {
    let status = |HostState { name, cores, routers, clock: (ahead, error), loss }| HostStatus {
        name,
        state: if loss.is_some() { "lost" } else { "up" },
        cores,
        routers: routers.iter().map(|&router| lab.network.model().name(router).clone()).collect(),
        clock_offset_ms: loss.is_none().then_some(ahead as f64 / 1e6),
        clock_error_ms: loss.is_none().then(|| bound_in_millis(error)),
        detail: loss.map(|lost| lost.how),
    };
    lab.network.driver.host_states().into_iter().map(status).collect()
}

impl HostStatus {
    pub fn is_lost(&self) -> bool {
        self.detail.is_some()
    }

    pub fn line(&self) -> String {
        let (name, routers) = (&self.name, counted(self.routers.len(), "router", "routers"));
        match (&self.detail, self.clock_offset_ms.zip(self.clock_error_ms)) {
            (Some(how), _) => format!("host {name}, with {routers}, is lost: it {how}"),
            (None, Some((ahead, error))) if error > 0.0 => {
                let way = if ahead < 0.0 { "behind" } else { "ahead" };
                format!(
                    "host {name} has {routers}; its clock is {:.6} s {way}, to within {error:.3} ms",
                    ahead.abs() / 1e3
                )
            }
            (None, _) => format!("host {name} has {routers}, and this machine's clock"),
        }
    }
}
