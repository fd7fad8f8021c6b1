use icn_control::log::LossCause;
use icn_topology::RouterId;
use icn_wire::Frame;

use super::*;
use crate::audit::Audit;
use crate::classify::{Classifier, Restored};

const A: RouterId = RouterId::new(0);
const B: RouterId = RouterId::new(1);

fn audit(exchange: &Exchange) -> Audit {
    audit_with_lost_carrier(exchange, None)
}

fn audit_with_lost_carrier(exchange: &Exchange, lost: Option<(RouterId, Time)>) -> Audit {
    let mut audit =
        Audit::new(NAMES.iter().map(|name| name.parse().unwrap()).collect(), Time::ZERO);
    lost.into_iter().for_each(|(router, time)| audit.add_lost_carrier(router, 0, time));
    let mut classifier = Classifier::default();
    for Sent { time, sender, bytes: frame } in &exchange.frames {
        let reading = classifier.read(*sender, &Restored::new(frame, frame.len()).header());
        audit.add_frame(RouterId::new(*sender), *time, reading.share);
    }
    audit.add_log(&exchange.log);
    audit
}

/// The place of router b's first routing packet.
fn a_packet(exchange: &Exchange) -> usize {
    let is_packet = |bytes: &[u8]| Frame::decode(bytes).unwrap().sequence.is_some();
    exchange.frames.iter().position(|frame| frame.sender == 1 && is_packet(&frame.bytes)).unwrap()
}

#[test]
fn a_boundary_among_frames_in_flight_raises_no_alarm() {
    let exchange = Exchange::run("nlsr", 2);
    let mut audit = audit(&exchange);
    for &Sent { time, .. } in &exchange.frames {
        assert_eq!(audit.check(time), None);
    }
    assert_eq!(audit.check(Time::NEVER), None);
}

#[test]
fn one_packet_too_few_or_too_many_is_reported_once() {
    for extra in [false, true] {
        let mut exchange = Exchange::run("dnrp", 1);
        let place = a_packet(&exchange);
        let frame = exchange.frames.remove(place);
        let end = frame.time + TICK;
        if extra {
            exchange.frames.extend([frame.clone(), frame]);
        }
        let mut audit = audit(&exchange);
        let report = audit.check(end).unwrap();
        assert!(report.starts_with("router b counted") && report.contains(" packets "), "{report}");
        assert_eq!(audit.check(Time::NEVER), None);
    }
}

#[test]
fn the_last_record_is_checked_without_waiting_for_the_next() {
    let mut exchange = Exchange::run("dnrp", 1);
    let Sent { time, .. } = exchange.frames.remove(a_packet(&exchange));
    exchange.frames.retain(|frame| frame.time < time + TICK);
    exchange.log.batches.retain(|(_, batch)| batch.time <= time);
    let mut audit = audit(&exchange);
    assert!(audit.check(Time::NEVER).is_some());
    assert_eq!(audit.check(Time::NEVER), None);
}

#[test]
fn frames_swallowed_by_a_dying_link_are_excused_only_until_their_sender_knows() {
    let mut exchange = Exchange::run("dnrp", 1);
    let Sent { time, .. } = exchange.frames.remove(a_packet(&exchange));
    for (router, excused) in [(A, false), (B, true)] {
        let mut audit = audit_with_lost_carrier(&exchange, Some((router, time)));
        assert_eq!(audit.check(Time::NEVER).is_none(), excused);
    }
    let events = vec![LogEvent::AdjacencyDown { port: 0, cause: LossCause::Carrier }];
    exchange.log.batches.push((B, LogBatch { time: Time::ZERO, events }));
    assert!(audit_with_lost_carrier(&exchange, Some((B, Time::ZERO))).check(Time::NEVER).is_some());
}

#[test]
fn frames_that_a_router_died_before_logging_are_excused() {
    for restarted in [false, true] {
        let mut exchange = Exchange::run("dnrp", 1);
        let time = exchange.frames[a_packet(&exchange)].time;
        let is_its_record =
            |(router, batch): &(RouterId, LogBatch)| *router == B && batch.time <= time;
        let place = exchange.log.batches.iter().rposition(is_its_record).unwrap();
        let (_, batch) = &mut exchange.log.batches[place];
        *batch = LogBatch {
            time: time + TICK,
            events: Vec::from_iter(restarted.then_some(LogEvent::Started)),
        };
        assert_eq!(audit(&exchange).check(Time::NEVER).is_none(), restarted);
    }
}
