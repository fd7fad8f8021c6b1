//! Finds the steps in which repetitions do not differ, and so are one sample and not several.

use std::ops::Range;

use icn_control::Impairment;
use icn_network::Event;
use icn_topology::{Link, PerLink};

use super::{Phase, PlannedStep, Scenario};

/// `repetitions` are the scenarios of one point of the sweep, in order, and `map` has the links of
/// their topology. Two that agree by chance are still two samples, if some other differs.
pub fn mark(repetitions: &mut [&mut Scenario], map: &PerLink<Link>) {
    let [first, others @ ..] = repetitions else { return };
    let shared = |ignored: &[Chance]| {
        let counts = others.iter().map(|other| shared_phases(first, other, map, ignored));
        counts.min().unwrap_or(0)
    };
    let wholly = shared(&[]);
    let but_for_timing = shared(&[Chance::HelloPhase]);
    let but_for_traffic = shared(&[Chance::HelloPhase, Chance::Traffic]);
    steps(others, 0..wholly).for_each(|step| step.copy = true);
    // Copies are among these, since a trial may yet rest for a time that its plan does not set.
    steps(repetitions, 0..but_for_timing).for_each(|step| step.only_timing_differs = true);
    steps(repetitions, but_for_timing..but_for_traffic)
        .for_each(|step| step.only_traffic_differs = true);
}

/// A difference between repetitions that need not change a figure.
#[derive(PartialEq)]
enum Chance {
    HelloPhase,
    Traffic,
}

fn steps<'a>(
    repetitions: &'a mut [&mut Scenario],
    phases: Range<usize>,
) -> impl Iterator<Item = &'a mut PlannedStep> {
    let phases = repetitions.iter_mut().flat_map(move |each| &mut each.phases[phases.clone()]);
    phases.flat_map(|phase| &mut phase.steps)
}

/// How many phases go the same way in both, from the cold start on.
fn shared_phases(
    one: &Scenario,
    other: &Scenario,
    map: &PerLink<Link>,
    ignored: &[Chance],
) -> usize {
    let links = one.links.as_ref().unwrap_or(map).iter().chain(&one.growth.links);
    let starts_alike = one.placement == other.placement
        && one.receivers == other.receivers
        && one.links == other.links
        && one.growth == other.growth
        && !links.flat_map(Link::directions).any(|way| is_random(&way));
    if !starts_alike {
        return 0;
    }
    let is_alike = |(one, other): &(&Phase, &Phase)| {
        events(one).eq(events(other))
            && !sets_chance(one)
            && (ignored.contains(&Chance::Traffic) || !has_traffic(one))
            && (ignored.contains(&Chance::HelloPhase) || one.hello_phase == other.hello_phase)
    };
    one.phases.iter().zip(&other.phases).take_while(is_alike).count()
}

fn events(phase: &Phase) -> impl Iterator<Item = &Event> {
    phase.cues.iter().flat_map(|cue| &cue.events)
}

fn has_traffic(phase: &Phase) -> bool {
    !phase.flows.is_empty() || phase.cues.iter().any(|cue| !cue.flows.is_empty())
}

/// An application has chances of its own.
fn sets_chance(phase: &Phase) -> bool {
    let mut set =
        events(phase).filter_map(Event::link_settings).flat_map(|(.., directions)| directions);
    set.any(|way| is_random(&way)) || phase.cues.iter().any(|cue| cue.app.is_some())
}

fn is_random(impairment: &Impairment) -> bool {
    !impairment.jitter.is_zero()
        || impairment.byte_loss > 0.0
        || impairment.loss > 0.0 && impairment.loss < 1.0
}
