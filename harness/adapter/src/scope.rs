//! What an adapter's templates can see.
//!
//! No value holds a space, a quote, a bracket or any other character that a configuration file or
//! a shell would act on, whatever the user has called a router or a prefix.

use std::fmt::Write;
use std::net::{IpAddr, Ipv4Addr};

use icn_catalogue::Adapter;
use icn_control::addresses::{link_address, link_block, named_block};
use icn_control::{Neighbour, Place};
use icn_protocol::{Options, Port};
use icn_wire::packet::COMPONENT;
use icn_wire::tlv::Reader;
use icn_wire::{Block, Prefix, RouterName};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::options;

/// In a container: where the router's programs work.
pub const DIRECTORY: &str = "/router/own";
/// In a container: where an NDN router takes applications.
pub const SOCKET: &str = "/router/nfd.sock";

#[derive(Clone, Serialize)]
pub struct Scope {
    pub router: Router,
    pub links: Vec<Link>,
    /// Those that it anchors.
    pub prefixes: Vec<NamedPrefix>,
    pub options: Map<String, Value>,
    pub directory: &'static str,
    pub socket: &'static str,
    pub uid: u32,
    pub gid: u32,
    /// What the step in hand is about.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub link: Option<Link>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prefix: Option<NamedPrefix>,
}

#[derive(Clone, Serialize)]
pub struct Router {
    pub name: String,
    /// From 1.
    pub number: u32,
    /// The same, as IP routers write it.
    pub id: Ipv4Addr,
}

#[derive(Clone, Serialize)]
pub struct Link {
    pub interface: String,
    pub cost: u32,
    pub mac: String,
    pub address: Ipv4Addr,
    pub block: String,
    pub neighbour: FarEnd,
}

#[derive(Clone, Serialize)]
pub struct FarEnd {
    #[serde(flatten)]
    pub router: Router,
    pub mac: String,
    pub address: Ipv4Addr,
}

#[derive(Clone, Serialize)]
pub struct NamedPrefix {
    pub name: String,
    pub block: String,
    pub address: IpAddr,
}

impl Scope {
    /// It has no prefixes yet, and is root's.
    pub fn new(adapter: &Adapter, place: &Place, resolved: &Options) -> Scope {
        let ends = (0..).zip(&place.config.ports).zip(&place.neighbours);
        let links = ends.map(|((port, own), far)| Link::new(port, own.cost.get(), own.mac, far));
        let router = Router::new(&place.config.name, place.index);
        Scope::of_router(adapter, resolved, router, links.collect())
    }

    fn of_router(adapter: &Adapter, resolved: &Options, router: Router, links: Vec<Link>) -> Scope {
        Scope {
            router,
            links,
            prefixes: Vec::new(),
            options: options::for_templates(adapter, resolved),
            directory: DIRECTORY,
            socket: SOCKET,
            uid: 0,
            gid: 0,
            link: None,
            prefix: None,
        }
    }

    /// For trying templates when they are read. It has one link and one prefix.
    pub(crate) fn sample(adapter: &Adapter, defaults: &Options) -> Scope {
        let router = Router { name: "a".to_owned(), number: 1, id: Ipv4Addr::new(0, 0, 0, 1) };
        let (mac, block) = ("02:00:00:00:00:00".to_owned(), link_block(0).to_string());
        let neighbour =
            FarEnd { router: router.clone(), mac: mac.clone(), address: link_address(0, 1) };
        let (interface, address) = (interface_name(0), link_address(0, 0));
        let prefix = NamedPrefix::with_name("/a".to_owned(), named_block(0));
        let links = vec![Link { interface, cost: 1, mac, address, block, neighbour }];
        Scope { prefixes: vec![prefix], ..Scope::of_router(adapter, defaults, router, links) }
    }
}

/// The interface that a router has for a port.
pub fn interface_name(port: Port) -> String {
    format!("eth{port}")
}

impl Router {
    pub(crate) fn new(name: &RouterName, index: u32) -> Router {
        // With no mark at its beginning, it cannot be taken for a flag or for a hidden file.
        let (first, rest) = name.as_str().as_bytes().split_at(1);
        let mut name = escaped(first, b"") + &escaped(rest, b"-_");
        // In an NDN name, a component of periods alone has three more.
        if first.iter().chain(rest).all(|&byte| byte == b'.') {
            name += &escaped(b"...", b"");
        }
        Router { name, number: index + 1, id: Ipv4Addr::from_bits(index + 1) }
    }
}

impl Link {
    fn new(port: Port, cost: u32, mac: [u8; 6], far: &Neighbour) -> Link {
        Link {
            interface: interface_name(port),
            cost,
            mac: mac_text(mac),
            address: link_address(far.link, 1 - far.side),
            block: link_block(far.link).to_string(),
            neighbour: FarEnd {
                router: Router::new(&far.name, far.index),
                mac: mac_text(far.mac),
                address: link_address(far.link, far.side),
            },
        }
    }
}

impl NamedPrefix {
    pub fn new(prefix: &Prefix, block: Block) -> NamedPrefix {
        NamedPrefix::with_name(uri(prefix.as_wire()), block)
    }

    fn with_name(name: String, block: Block) -> NamedPrefix {
        NamedPrefix { name, block: block.to_string(), address: block.first_host() }
    }
}

fn mac_text(mac: [u8; 6]) -> String {
    mac.map(|byte| format!("{byte:02x}")).join(":")
}

/// The NDN URI of a name's components, in ASCII.
pub fn uri(name: &[u8]) -> String {
    let mut text = String::new();
    for (kind, value) in Reader::new(name).flatten() {
        text.push('/');
        if kind != COMPONENT {
            let _ = write!(text, "{kind}=");
        }
        if value.iter().all(|&byte| byte == b'.') {
            text.push_str("...");
        }
        text += &escaped(value, b"-_.");
    }
    if text.is_empty() { "/".to_owned() } else { text }
}

fn escaped(bytes: &[u8], allowed_marks: &[u8]) -> String {
    let mut text = String::new();
    for &byte in bytes {
        if byte.is_ascii_alphanumeric() || allowed_marks.contains(&byte) {
            text.push(char::from(byte));
        } else {
            let _ = write!(text, "%{byte:02X}");
        }
    }
    text
}
