//! Makes a failing case smaller, for as long as it goes on failing.

use std::time::Duration;

use anyhow::Result;
use icn_control::Impairment;
use icn_network::Event;
use icn_protocol::Options;
use icn_topology::LinkId;
use icn_wire::Cost;

use super::case::Case;

/// One way to simplify the nth part of a case. It gives `None` when there is no such part.
type Step = fn(&mut Case, usize) -> Option<()>;

const STEPS: [Step; 6] = [
    |case, n| {
        let (wait, _) = (n < case.events.len()).then(|| case.events.remove(n))?;
        if let Some(next) = case.events.get_mut(n) {
            next.0 += wait;
        }
        Some(())
    },
    |case, n| {
        let prefix = case.start.placement.keys().nth(n)?.clone();
        case.start.placement.remove(&prefix).map(drop)
    },
    |case, n| remove_link(case, LinkId::new(n)),
    |case, n| {
        case.start.topology.links.get_mut(LinkId::new(n))?.impairment = Impairment::default();
        Some(())
    },
    |case, n| {
        case.start.topology.links.get_mut(LinkId::new(n))?.cost = Cost::ONE;
        Some(())
    },
    |case, n| {
        match n {
            0 => case.carrier_lag = Duration::ZERO,
            1 => case.start.options = Options::default(),
            _ => return None,
        }
        Some(())
    },
];

fn remove_link(case: &mut Case, gone: LinkId) -> Option<()> {
    if !case.start.links.has_id(gone) {
        return None;
    }
    case.start.links.remove(gone);
    case.start.topology.links.remove(gone);
    case.events.retain_mut(|(_, event)| match event {
        Event::Link(link, _) | Event::SetLink(link, ..) if *link >= gone => {
            let kept = *link > gone;
            if kept {
                *link = LinkId::new(link.index() - 1);
            }
            kept
        }
        _ => true,
    });
    Some(())
}

pub fn shrink(mut case: Case) -> Result<Case> {
    loop {
        let before = case.to_string();
        for step in STEPS {
            let mut part = 0;
            while let mut smaller = case.clone()
                && step(&mut smaller, part).is_some()
            {
                if smaller.to_string() != case.to_string() && smaller.run()?.failure.is_some() {
                    case = smaller;
                } else {
                    part += 1;
                }
            }
        }
        if case.to_string() == before {
            return Ok(case);
        }
    }
}
