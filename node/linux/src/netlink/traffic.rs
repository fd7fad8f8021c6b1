//! The requests of traffic control: joining two interfaces, and netem. The numbers are from
//! `linux/pkt_sched.h`, `linux/pkt_cls.h` and `linux/tc_act/tc_mirred.h`.

use std::time::Duration;

use netlink_packet_core::{NLM_F_ACK, NLM_F_CREATE, NLM_F_EXCL, NLM_F_REPLACE};

use super::request::{Request, nested, put, words};

const ROOT: u32 = 0xffff_ffff;
const INGRESS: u32 = 0xffff_fff1;
const INGRESS_HANDLE: u32 = 0xffff_0000;
const NETEM_HANDLE: u32 = 0x0001_0000;
const U32_SELECTOR: u16 = 5;
const U32_ACTIONS: u16 = 7;
const U32_TERMINAL: u8 = 1;
const ACTION_KIND: u16 = 1;
const ACTION_OPTIONS: u16 = 2;
const MIRRED_PARAMETERS: u16 = 2;
const STOLEN: u32 = 4;
const EGRESS_REDIRECT: u32 = 1;
const NETEM_RATE: u16 = 6;
const NETEM_RATE64: u16 = 8;
const NETEM_LATENCY64: u16 = 10;
const NETEM_JITTER64: u16 = 11;

#[derive(Clone, Copy)]
pub enum TrafficChange {
    /// Makes a place for a [`TrafficChange::Redirect`]. It fails if there is one.
    AddIngress {
        ifindex: u32,
    },
    /// Also ends the redirection.
    RemoveIngress {
        ifindex: u32,
    },
    /// Every frame that arrives on one interface is sent out of the other.
    Redirect {
        from: u32,
        to: u32,
    },
    /// Impairs what the interface sends. It keeps the frames that it already holds.
    SetNetem {
        ifindex: u32,
        netem: Netem,
    },
    RemoveNetem {
        ifindex: u32,
    },
}

#[derive(Clone, Copy)]
pub struct Netem {
    pub delay: Duration,
    pub jitter: Duration,
    /// From 0 to 1.
    pub loss: f64,
    /// 0 for no limit.
    pub bytes_a_second: u64,
    /// The most frames that it holds, delayed ones included.
    pub limit: u32,
}

impl TrafficChange {
    pub(super) fn request(&self) -> Request {
        let (message_type, flags, payload) = match *self {
            TrafficChange::AddIngress { ifindex } => {
                let payload = message(ifindex, INGRESS_HANDLE, INGRESS, 0, "ingress");
                (libc::RTM_NEWQDISC, NLM_F_CREATE | NLM_F_EXCL, payload)
            }
            TrafficChange::RemoveIngress { ifindex } => {
                (libc::RTM_DELQDISC, 0, message(ifindex, INGRESS_HANDLE, INGRESS, 0, "ingress"))
            }
            TrafficChange::Redirect { from, to } => {
                (libc::RTM_NEWTFILTER, NLM_F_CREATE | NLM_F_EXCL, redirect(from, to))
            }
            TrafficChange::SetNetem { ifindex, netem } => {
                let mut payload = message(ifindex, NETEM_HANDLE, ROOT, 0, "netem");
                put(&mut payload, libc::TCA_OPTIONS, &netem.options());
                (libc::RTM_NEWQDISC, NLM_F_CREATE | NLM_F_REPLACE, payload)
            }
            TrafficChange::RemoveNetem { ifindex } => {
                (libc::RTM_DELQDISC, 0, message(ifindex, NETEM_HANDLE, ROOT, 0, "netem"))
            }
        };
        Request { message_type, flags: flags | NLM_F_ACK, payload }
    }
}

/// A `struct tcmsg`, and the kind of queue or filter.
fn message(ifindex: u32, handle: u32, parent: u32, info: u32, kind: &str) -> Vec<u8> {
    let mut bytes = words([0, ifindex, handle, parent, info]);
    put(&mut bytes, libc::TCA_KIND, format!("{kind}\0").as_bytes());
    bytes
}

/// A u32 filter whose one key has no bits, so that all frames match. Kernels have it more often
/// than they have `matchall`.
fn redirect(from: u32, to: u32) -> Vec<u8> {
    let mut selector = [0; 32];
    (selector[0], selector[2]) = (U32_TERMINAL, 1);
    let parameters = words([0, 0, STOLEN, 0, 0, EGRESS_REDIRECT, to]);
    let mut action = nested(ACTION_KIND, b"mirred\0");
    put(&mut action, ACTION_OPTIONS, &nested(MIRRED_PARAMETERS, &parameters));
    let mut options = nested(U32_SELECTOR, &selector);
    put(&mut options, U32_ACTIONS, &nested(1, &action));
    let first_for_every_protocol = 1 << 16 | u32::from((libc::ETH_P_ALL as u16).to_be());
    let mut bytes = message(from, 0, INGRESS_HANDLE, first_for_every_protocol, "u32");
    put(&mut bytes, libc::TCA_OPTIONS, &options);
    bytes
}

impl Netem {
    /// A `struct tc_netem_qopt`, whose times are left to the attributes that follow it.
    fn options(&self) -> Vec<u8> {
        let loss = (self.loss * f64::from(u32::MAX)) as u32;
        let mut bytes = words([0, self.limit, loss, 0, 0, 0]);
        put(&mut bytes, NETEM_LATENCY64, &(self.delay.as_nanos() as i64).to_ne_bytes());
        put(&mut bytes, NETEM_JITTER64, &(self.jitter.as_nanos() as i64).to_ne_bytes());
        let low_rate = u32::try_from(self.bytes_a_second).unwrap_or(u32::MAX);
        put(&mut bytes, NETEM_RATE, &words([low_rate, 0, 0, 0]));
        put(&mut bytes, NETEM_RATE64, &self.bytes_a_second.to_ne_bytes());
        bytes
    }
}
