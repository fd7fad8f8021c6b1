//! How long a foreign router must be given. It does not say when it has work put off.

use std::time::Duration;

use anyhow::{Context, Result};
use icn_catalogue::{Adapter, ProtocolName};
use icn_input::units;
use icn_protocol::Options;
use serde_json::json;

use crate::{options, template};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Waits {
    /// After a change of a link or of a router.
    pub notice: Duration,
    /// After the last change of a route.
    pub settle: Duration,
    /// Starts and steps are spread over this, so that none always meets the same point of it.
    pub tick: Duration,
}

impl Waits {
    /// Given the options that were set. They are zero unless the protocol is foreign.
    pub fn of(protocol: ProtocolName, given: &Options) -> Result<Waits> {
        let Some(adapter) = protocol.adapter() else { return Ok(Waits::default()) };
        let resolved = protocol.resolve(given);
        let wait = |key: &str, text: &str| {
            duration(adapter, text, &resolved).with_context(|| format!("the `{key}` of {protocol}"))
        };
        Ok(Waits {
            notice: wait("notice", &adapter.notice)?,
            settle: wait("settle", &adapter.settle)?,
            tick: wait("tick", &adapter.tick)?,
        })
    }
}

pub(crate) fn duration(adapter: &Adapter, text: &str, resolved: &Options) -> Result<Duration> {
    let scope = json!({"options": options::for_templates(adapter, resolved)});
    Ok(units::duration(&template::render(text, &scope)?)?)
}
