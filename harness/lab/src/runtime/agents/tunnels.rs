//! Tries the way between every two hosts, before a lab relies on it.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use icn_network::interrupt;

use crate::runtime::conversation::Question;
use crate::runtime::fleet::Fleet;
use crate::runtime::remote::Session;
use crate::runtime::underlay::{OVERHEAD, Probe};

const PATIENCE: Duration = Duration::from_secs(3);
const PAUSE: Duration = Duration::from_millis(5);
const LINK_MTU: usize = 1500;

/// Fails unless a frame of the full MTU passes both ways between every two.
pub fn check(fleet: &Fleet, sessions: &mut [Session]) -> Result<()> {
    let hosts = sessions.len();
    let pairs = (0..hosts)
        .flat_map(|to| (0..hosts).filter(move |&from| from != to).map(move |from| (from, to)));
    let (mut heard, began) = (vec![BTreeSet::new(); hosts], Instant::now());
    while let Some((from, to)) =
        pairs.clone().find(|&(from, to)| !heard[to].contains(&Probe { from, is_full: true }))
    {
        if began.elapsed() > PATIENCE {
            let is_open = heard[to].contains(&Probe { from, is_full: false });
            let (from, to, port) =
                (&fleet.members[from].name, &fleet.members[to].name, fleet.charter.port);
            match is_open {
                true => bail!(
                    "frames of the full MTU, {LINK_MTU} bytes, are lost between hosts {from} and {to}; give all of the \
                     network between them an MTU of {} or more, or let it carry IP fragments",
                    LINK_MTU + OVERHEAD
                ),
                false => bail!(
                    "no VXLAN frame from host {from} reaches host {to}; open UDP port {port} between them"
                ),
            }
        }
        for (session, heard) in sessions.iter_mut().zip(&mut heard) {
            heard.extend(session.ask::<BTreeSet<Probe>>(&Question::Probe)?);
        }
        interrupt::check()?;
        std::thread::sleep(PAUSE);
    }
    Ok(())
}
