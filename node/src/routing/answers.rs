//! Carries out what a program answers, through the calls that a built-in protocol makes.

use icn_protocol::host::channel::{Answer, RouteChange};
use icn_protocol::host::{RouterSide, Vocabulary};
use icn_protocol::{Cause, Port, Route};

use super::state::RoutingState;

/// The most bytes in one entry. The link layer can cut no more into fragments.
const LONGEST_ENTRY: usize = 5 << 20;

/// `lost` has the ports whose adjacency, as the program knows it, has ended. An error completes
/// "the program ...".
pub(super) fn carry_out(
    answer: &Answer,
    vocabulary: Vocabulary<'_>,
    lost: &[Port],
    state: &mut RoutingState,
) -> Result<(), String> {
    let ports = state.surroundings.neighbours.len();
    for change in &answer.routes {
        let cause = if change.refresh { Cause::Refresh } else { Cause::News };
        state.tables.set_route_for(cause, &change.prefix, checked_route(change, ports)?);
    }
    for change in &answer.roots {
        if !change.prefix.has_tree() || change.next_hops.is_some() && change.anchor.is_none() {
            return Err(format!("set a root for {}, with no tree or no `anchor`", change.prefix));
        }
        state.tables.set_root(&change.prefix, checked_route(change, ports)?);
    }
    let mut bytes = Vec::new();
    for send in &answer.send {
        let entry = vocabulary.entry(&send.entry);
        let entry = entry.map_err(|problem| format!("sent a wrong entry: {problem}"))?;
        bytes.clear();
        entry.encode(&mut bytes);
        if bytes.len() > LONGEST_ENTRY {
            return Err(format!("sent an entry of over {} MiB", LONGEST_ENTRY >> 20));
        }
        check_ports(&send.ports, ports).map_err(|problem| format!("sent an entry {problem}"))?;
        for &port in &send.ports {
            if state.neighbour(port).is_none() || lost.contains(&port) {
                continue;
            }
            match send.after_leaves {
                true => state.tables.send_after_leaves(port, entry.clone()),
                false => state.tables.send(port, &entry),
            }
            if state.tables.backlogs[usize::from(port)].is_overfull() {
                return Err(format!("floods: over 32 MiB of its entries wait at port {port}"));
            }
        }
    }
    state.operations.events += u64::from(answer.operations.events);
    state.operations.paths += u64::from(answer.operations.paths);
    state.operations.prefixes += u64::from(answer.operations.prefixes);
    state.operations.database += u64::from(answer.operations.database);
    state.tables.counters.malformed += u64::from(answer.rejected);
    Ok(())
}

/// Completes "sent an entry ...".
fn check_ports(named: &[Port], ports: usize) -> Result<(), String> {
    for (place, &port) in named.iter().enumerate() {
        if usize::from(port) >= ports {
            return Err(format!(
                "through port {port}, but the router has {ports}, numbered from 0"
            ));
        }
        if named[..place].contains(&port) {
            return Err(format!("through port {port} twice"));
        }
    }
    Ok(())
}

fn checked_route(change: &RouteChange, ports: usize) -> Result<Option<Route>, String> {
    let checked = check_ports(change.next_hops.as_deref().unwrap_or_default(), ports);
    checked.map_err(|problem| format!("routed {} {problem}", change.prefix))?;
    Ok(change.route())
}

/// Takes any bytes for an answer to a router with three ports, of which two have neighbours. Gives
/// `true` if they were carried out.
#[cfg(any(test, fuzzing))]
pub(crate) fn fuzz_answer(message: &[u8], vocabulary: Vocabulary<'_>) -> bool {
    use icn_protocol::{Cost, Neighbour, RouterName};
    let name: RouterName = "a".parse().expect("it is a name");
    let mut state = RoutingState::new(name.clone(), Vec::new(), 3, 0);
    state.surroundings.neighbours[..2].fill(Some(Neighbour { name, cost: Cost::ONE }));
    let carry = |answer: Answer| carry_out(&answer, vocabulary, &[], &mut state);
    let is_carried_out = Answer::parse(message).and_then(carry).is_ok();
    super::trees::Trees::new(icn_catalogue::TreeRule::Shortest).follow(&mut state);
    // Whatever the router takes from its program, its neighbour must be able to give to its own.
    while let Some(batch) = state.tables.backlogs[0].take_batch() {
        for entry in icn_wire::Entries::new(batch.bytes) {
            let entry = entry.expect("it decodes");
            if entry.kind.purpose() != icn_wire::Purpose::Membership {
                let named = vocabulary.name(&entry).expect("it has a name");
                assert_eq!(vocabulary.entry(&named), Ok(entry));
            }
        }
    }
    is_carried_out
}
