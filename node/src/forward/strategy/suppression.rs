//! Holds back an Interest that follows too soon after one that was sent. The wait grows with each
//! that is let through.

use std::time::Duration;

use icn_wire::Time;

use super::Parameters;
use crate::forward::Face;
use crate::forward::pit::Pending;

pub(super) struct Suppression {
    first: Duration,
    longest: Duration,
    growth: f64,
}

impl Suppression {
    pub fn new(parameters: &Parameters) -> Result<Suppression, String> {
        let first =
            parameters.time("retx-suppression-initial")?.unwrap_or(Duration::from_millis(10));
        let longest =
            parameters.time("retx-suppression-max")?.unwrap_or(Duration::from_millis(250));
        let growth = parameters.get("retx-suppression-multiplier")?.unwrap_or(2.0);
        if first.is_zero() || longest < first || !(1.0..f64::INFINITY).contains(&growth) {
            return Err("the wait must begin above 0, and must not shrink".to_owned());
        }
        Ok(Suppression { first, longest, growth })
    }

    /// Counts the repeat if it is allowed.
    fn allows(&self, last_sent: Time, repeats: &mut u8, now: Time) -> bool {
        let millis = self.first.as_millis() as f64 * self.growth.powi((*repeats).into());
        let is_due = now.since(last_sent) >= self.longest.min(Duration::from_millis(millis as u64));
        *repeats = repeats.saturating_add(is_due.into());
        is_due
    }

    /// With one wait for the whole entry.
    pub fn allows_any(&self, pending: &mut Pending, now: Time) -> bool {
        let last_sent = pending.upstreams.iter().map(|upstream| upstream.sent).max();
        last_sent.is_none_or(|sent| self.allows(sent, &mut pending.repeats, now))
    }

    /// With a wait for each face.
    pub fn allows_to(&self, face: Face, pending: &mut Pending, now: Time) -> bool {
        pending
            .upstream_mut(face)
            .is_none_or(|upstream| self.allows(upstream.sent, &mut upstream.repeats, now))
    }
}
