//! Seeded random tests: small networks under overlapping faults, held against the verifier at rest
//! and searched for loops at every step.

mod case;
mod generate;
mod shrink;

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use anyhow::{Result, anyhow};
use icn_protocol::ProtocolName;
use serde::Serialize;

pub(super) use case::Case;
#[cfg(test)]
pub(super) use {case::Outcome, generate::case};

/// How one protocol did in a batch of cases.
#[derive(Debug, Serialize)]
pub struct Tally {
    pub protocol: ProtocolName,
    pub cases: u64,
    pub events: u64,
    /// Cases with a loop at some instant. That fails only a protocol that promises none.
    pub looped: u64,
    pub failed: u64,
    /// The failure with the least seed.
    pub first_failure: Option<Failure>,
}

#[derive(Debug, Serialize)]
pub struct Failure {
    pub seed: u64,
    /// Why the shrunk case fails.
    pub reason: String,
    pub shrunk: String,
}

#[derive(Default)]
struct ThreadTally {
    events: u64,
    looped: u64,
    failed: Vec<u64>,
}

/// Runs the case of each seed. The result does not depend on the number of threads.
pub fn run(protocol: ProtocolName, seeds: Range<u64>, threads: NonZeroUsize) -> Result<Tally> {
    let next = AtomicU64::new(seeds.start);
    let work = || -> Result<ThreadTally> {
        let mut tally = ThreadTally::default();
        while let seed = next.fetch_add(1, Ordering::Relaxed)
            && seeds.contains(&seed)
        {
            let outcome = generate::case(protocol, seed).run()?;
            tally.events += outcome.events;
            tally.looped += u64::from(outcome.looped);
            tally.failed.extend(outcome.failure.map(|_| seed));
        }
        Ok(tally)
    };
    let tallies = thread::scope(|scope| {
        let workers: Vec<_> = (0..threads.get()).map(|_| scope.spawn(work)).collect();
        let results = workers.into_iter().map(|worker| worker.join());
        results
            .map(|tally| tally.map_err(|_| anyhow!("a case of {protocol} panicked"))?)
            .collect::<Result<Vec<ThreadTally>>>()
    })?;
    let failed = || tallies.iter().flat_map(|tally| &tally.failed);
    Ok(Tally {
        protocol,
        cases: seeds.end - seeds.start,
        events: tallies.iter().map(|tally| tally.events).sum(),
        looped: tallies.iter().map(|tally| tally.looped).sum(),
        failed: failed().count() as u64,
        first_failure: failed().min().map(|&seed| explain(protocol, seed)).transpose()?,
    })
}

fn explain(protocol: ProtocolName, seed: u64) -> Result<Failure> {
    let shrunk: Case = shrink::shrink(generate::case(protocol, seed))?;
    let reason = shrunk.run()?.failure.unwrap_or_default();
    Ok(Failure { seed, reason, shrunk: shrunk.to_string() })
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use icn_protocol::options::OptionValue;

    use super::*;

    fn batch(protocol: &str, cases: u64) -> Tally {
        run(protocol.parse().unwrap(), 0..cases, NonZeroUsize::MIN).unwrap()
    }

    fn passing_batch(protocol: &str) -> Tally {
        let tally = batch(protocol, 250);
        if let Some(Failure { seed, reason, shrunk }) = &tally.first_failure {
            panic!("seed {seed}: {reason}\n{shrunk}");
        }
        tally
    }

    #[test]
    fn dnrp_never_loops_and_is_right_at_rest() {
        assert_eq!(passing_batch("dnrp").looped, 0);
    }

    #[test]
    fn dcr_never_loops_and_is_right_at_rest() {
        assert_eq!(passing_batch("dcr").looped, 0);
    }

    #[test]
    fn dcr_with_periodic_updates_never_loops_and_is_right_at_rest() {
        for seed in 0..250 {
            let mut case = generate::case("dcr".parse().unwrap(), seed);
            let options = &mut case.start.options;
            options.set("updates", OptionValue::Word("periodic".to_owned()));
            options.set("interval", OptionValue::Duration(Duration::from_millis(100)));
            assert_eq!(case.run().unwrap().failure, None, "seed {seed}:\n{case}");
        }
    }

    #[test]
    fn dcr_does_not_loop_where_loss_delays_a_withdrawal_past_the_hold_time() {
        let tally = run("dcr".parse().unwrap(), 42_396..42_397, NonZeroUsize::MIN).unwrap();
        assert_eq!((tally.cases, tally.failed), (1, 0));
    }

    #[test]
    fn lscr_loops_in_passing_and_is_right_at_rest() {
        assert!(passing_batch("lscr").looped > 0);
    }

    #[test]
    fn ils_loops_in_passing_and_is_right_at_rest() {
        assert!(passing_batch("ils").looped > 0);
    }

    #[test]
    fn nlsr_loops_in_passing_and_is_right_at_rest() {
        assert!(passing_batch("nlsr").looped > 0);
    }

    #[test]
    fn published_dcr_fails_and_the_failure_is_shrunk() {
        let tally = batch("dcr-published", 8);
        assert!(tally.looped > 0);
        let failure = tally.first_failure.unwrap();
        let original = generate::case(tally.protocol, failure.seed).to_string();
        assert!(!failure.reason.is_empty());
        assert!(failure.shrunk.lines().count() < original.lines().count(), "{}", failure.shrunk);
    }
}
