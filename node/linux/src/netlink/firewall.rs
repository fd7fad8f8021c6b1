//! A table of nftables that closes one UDP port to all but a few hosts. The numbers are from
//! `linux/netfilter/nf_tables.h`.

use std::io;
use std::net::Ipv4Addr;

use netlink_packet_core::{NLM_F_ACK, NLM_F_APPEND, NLM_F_CREATE, NLM_F_EXCL};
use nix::errno::Errno;
use nix::sys::socket::{SockProtocol, setsockopt, sockopt};

use super::request::{Request, put};
use super::{Netlink, Reply};

const CHAIN: &[u8] = b"input\0";
/// The kernel removes the table when the socket that made it closes. It needs Linux 5.12.
const OWNED: u32 = 2;
const NESTED: u16 = 1 << 15;
const SOURCE_OFFSET: u32 = 12;
const DESTINATION_PORT_OFFSET: u32 = 2;
/// More than one rule takes in the batch.
const RULE_BYTES: usize = 1024;

/// Its rules last until it is dropped, or its process dies.
pub struct Firewall {
    _owner: Netlink,
}

impl Firewall {
    /// Drops the IPv4 datagrams for this port, unless they come from one of `sources`.
    pub fn admit_only(table: &str, port: u16, sources: &[Ipv4Addr]) -> io::Result<Firewall> {
        let table = format!("{table}\0").into_bytes();
        let to_port = [
            test(meta(libc::NFT_META_L4PROTO), &[libc::IPPROTO_UDP as u8]),
            test(
                payload(libc::NFT_PAYLOAD_TRANSPORT_HEADER, DESTINATION_PORT_OFFSET, 2),
                &port.to_be_bytes(),
            ),
        ]
        .concat();
        let admit = |source: &Ipv4Addr| {
            let from =
                test(payload(libc::NFT_PAYLOAD_NETWORK_HEADER, SOURCE_OFFSET, 4), &source.octets());
            rule(&table, &[to_port.clone(), from, verdict(libc::NF_ACCEPT)].concat())
        };
        let refuse = rule(&table, &[to_port.clone(), verdict(libc::NF_DROP)].concat());
        let mut batch =
            vec![batch_mark(libc::NFNL_MSG_BATCH_BEGIN), new_table(&table), new_chain(&table)];
        batch.extend(sources.iter().map(admit));
        // The kernel tells of any error, and of success only where it is asked to.
        batch.push(Request { flags: refuse.flags | NLM_F_ACK, ..refuse });
        batch.push(batch_mark(libc::NFNL_MSG_BATCH_END));

        let owner = Netlink::of(SockProtocol::NetlinkNetFilter)?;
        setsockopt(&owner.0, sockopt::SndBufForce, &(batch.len() * RULE_BYTES))?;
        owner.send(batch)?;
        let mut outcome = Err(Errno::EPROTO);
        owner.receive(|reply| {
            if let Reply::Outcome(first) = reply {
                outcome = first;
            }
        })?;
        Ok(outcome.map(|()| Firewall { _owner: owner })?)
    }
}

fn batch_mark(kind: i32) -> Request {
    let [high, low] = (libc::NFNL_SUBSYS_NFTABLES as u16).to_be_bytes();
    Request { message_type: kind as u16, flags: 0, payload: vec![0, 0, high, low] }
}

fn creation(kind: i32, flags: u16, parts: &[(u16, &[u8])]) -> Request {
    let family_and_version = vec![libc::NFPROTO_IPV4 as u8, 0, 0, 0];
    Request {
        message_type: (libc::NFNL_SUBSYS_NFTABLES << 8 | kind) as u16,
        flags: NLM_F_CREATE | flags,
        payload: [family_and_version, attributes(parts)].concat(),
    }
}

fn new_table(table: &[u8]) -> Request {
    let (name, flags) = (1, 2);
    creation(libc::NFT_MSG_NEWTABLE, NLM_F_EXCL, &[(name, table), (flags, &OWNED.to_be_bytes())])
}

/// The input hook comes after fragments have been joined.
fn new_chain(table: &[u8]) -> Request {
    let (of_table, name, hook, kind, number, priority) = (1, 3, 4 | NESTED, 7, 1, 2);
    let place = attributes(&[(number, &libc::NF_INET_LOCAL_IN.to_be_bytes()), (priority, &[0; 4])]);
    creation(
        libc::NFT_MSG_NEWCHAIN,
        0,
        &[(of_table, table), (name, CHAIN), (hook, &place), (kind, b"filter\0")],
    )
}

fn rule(table: &[u8], expressions: &[u8]) -> Request {
    let (of_table, of_chain, list) = (1, 2, 4 | NESTED);
    creation(
        libc::NFT_MSG_NEWRULE,
        NLM_F_APPEND,
        &[(of_table, table), (of_chain, CHAIN), (list, expressions)],
    )
}

fn meta(which: i32) -> Vec<u8> {
    let (register, key) = (1, 2);
    expression(
        b"meta\0",
        &[(register, &libc::NFT_REG_1.to_be_bytes()), (key, &which.to_be_bytes())],
    )
}

fn payload(header: i32, from: u32, bytes: u32) -> Vec<u8> {
    let (register, base, offset, length) = (1, 2, 3, 4);
    let parts: [(u16, &[u8]); 4] = [
        (register, &libc::NFT_REG_1.to_be_bytes()),
        (base, &header.to_be_bytes()),
        (offset, &from.to_be_bytes()),
        (length, &bytes.to_be_bytes()),
    ];
    expression(b"payload\0", &parts)
}

/// The rule goes on only if what `load` gives is `wanted`.
fn test(load: Vec<u8>, wanted: &[u8]) -> Vec<u8> {
    let (register, operator, data, value) = (1, 2, 3 | NESTED, 1);
    let parts: [(u16, &[u8]); 3] = [
        (register, &libc::NFT_REG_1.to_be_bytes()),
        (operator, &libc::NFT_CMP_EQ.to_be_bytes()),
        (data, &attributes(&[(value, wanted)])),
    ];
    [load, expression(b"cmp\0", &parts)].concat()
}

fn verdict(outcome: i32) -> Vec<u8> {
    let (register, data, as_verdict, code) = (1, 2 | NESTED, 2 | NESTED, 1);
    let value = attributes(&[(as_verdict, &attributes(&[(code, &outcome.to_be_bytes())]))]);
    expression(b"immediate\0", &[(register, &libc::NFT_REG_VERDICT.to_be_bytes()), (data, &value)])
}

fn expression(kind: &[u8], parts: &[(u16, &[u8])]) -> Vec<u8> {
    let (element, name, data) = (1 | NESTED, 1, 2 | NESTED);
    attributes(&[(element, &attributes(&[(name, kind), (data, &attributes(parts))]))])
}

fn attributes(parts: &[(u16, &[u8])]) -> Vec<u8> {
    let mut bytes = Vec::new();
    parts.iter().for_each(|(kind, value)| put(&mut bytes, *kind, value));
    bytes
}
