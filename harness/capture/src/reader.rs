//! Reads pcap and pcapng, plain or gzipped, one record at a time.

use std::collections::BTreeMap;
use std::io::{self, Cursor, ErrorKind, Read};
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use flate2::read::MultiGzDecoder;
use pcap_file::DataLink;
use pcap_file::pcap::{PcapReader, PcapTsResolution};
use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketOption;
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionOption;
use pcap_file::pcapng::blocks::interface_statistics::InterfaceStatisticsOption;
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::blocks::section_header::{SectionHeaderBlock, SectionHeaderOption};
use pcap_file::pcapng::{Block, PcapNgReader, PcapNgState};

use icn_catalogue::ProtocolName;
use icn_catalogue::adapter::PacketRule;

use super::cooked::to_ethernet;
use super::format::{self, Mark};
use super::legend;
use super::resolution::InNanoseconds;

/// An Ethernet frame, whatever header the file gave it.
pub struct Packet<'a> {
    /// Since 1970. The simplest kind of pcapng record has none.
    pub time: Option<Duration>,
    pub interface: Option<&'a str>,
    pub bytes: &'a [u8],
    /// On the wire.
    pub length: usize,
}

pub enum Record<'a> {
    Mark(Mark),
    Packet(Packet<'a>),
    /// The capture is of this foreign router.
    Adapter(ProtocolName, Vec<PacketRule>),
}

/// What is known of a file once it has been read.
#[derive(Default)]
pub struct Ending {
    /// Why reading stopped before the end, if it did.
    pub fault: Option<String>,
    /// `None` if the file does not say.
    pub drops: Option<u64>,
    pub is_dilated: bool,
}

type Visitor<'v> = &'v mut dyn FnMut(Record<'_>) -> Result<()>;

/// Shows `visit` every record up to the end of the file, or up to damage.
pub fn read(source: &mut dyn Read, visit: Visitor<'_>) -> Result<Ending> {
    let (magic, mut source) = peek(source)?;
    if magic.starts_with(&[0x1f, 0x8b]) {
        let (magic, source) = peek(MultiGzDecoder::new(&mut source))?;
        return read_plain(&magic, source, visit);
    }
    read_plain(&magic, source, visit)
}

fn peek(mut source: impl Read) -> io::Result<(Vec<u8>, impl Read)> {
    let mut magic = Vec::new();
    source.by_ref().take(4).read_to_end(&mut magic)?;
    Ok((magic.clone(), Cursor::new(magic).chain(source)))
}

fn read_plain(magic: &[u8], source: impl Read, visit: Visitor<'_>) -> Result<Ending> {
    match magic {
        [0x0a, 0x0d, 0x0d, 0x0a] => read_pcapng(InNanoseconds::new(source), visit),
        [0xa1, 0xb2, 0xc3, 0xd4] | [0xd4, 0xc3, 0xb2, 0xa1] => read_pcap(source, visit),
        [0xa1, 0xb2, 0x3c, 0x4d] | [0x4d, 0x3c, 0xb2, 0xa1] => read_pcap(source, visit),
        [] => bail!("it is empty"),
        [0x28, 0xb5, 0x2f, 0xfd] => bail!("it is compressed with zstd; pipe it through `zstd -dc`"),
        [0x04, 0x22, 0x4d, 0x18] => bail!("it is compressed with LZ4; pipe it through `lz4 -dc`"),
        _ => bail!("it is neither pcap nor pcapng"),
    }
}

/// Words a fault of the file's contents, and passes on a failure to read it.
fn fault(error: impl Into<anyhow::Error>) -> Result<String> {
    let error = error.into();
    match error.root_cause().downcast_ref::<io::Error>() {
        Some(cause) if cause.raw_os_error().is_some() => Err(anyhow!("{cause}")),
        Some(cause) if cause.kind() == ErrorKind::UnexpectedEof => Ok("truncated".to_owned()),
        _ => Ok(format!("damaged ({})", error.root_cause())),
    }
}

fn bad_header(error: impl Into<anyhow::Error>) -> anyhow::Error {
    fault(error).map_or_else(|error| error, |fault| anyhow!("its header is {fault}"))
}

fn read_pcap(source: impl Read, visit: Visitor<'_>) -> Result<Ending> {
    let mut reader = PcapReader::new(source).map_err(bad_header)?;
    let header = reader.header();
    let tick = match header.ts_resolution {
        PcapTsResolution::MicroSecond => Duration::from_micros(1),
        PcapTsResolution::NanoSecond => Duration::from_nanos(1),
    };
    while let Some(packet) = reader.next_raw_packet() {
        let fault = match packet {
            Err(error) => fault(error)?,
            // The format has no other sign of damage. A crash can leave a tail of zeros.
            Ok(packet) if packet.incl_len > packet.orig_len || packet.orig_len == 0 => {
                "damaged (a record has an impossible length)".to_owned()
            }
            Ok(packet) => {
                let time = Duration::from_secs(packet.ts_sec.into()) + tick * packet.ts_frac;
                show(visit, (header.datalink, None), Some(time), &packet.data, packet.orig_len)?;
                continue;
            }
        };
        return Ok(Ending { fault: Some(fault), ..Ending::default() });
    }
    Ok(Ending::default())
}

fn read_pcapng(source: impl Read, visit: Visitor<'_>) -> Result<Ending> {
    let mut reader = PcapNgReader::new(source).map_err(bad_header)?;
    check_version(reader.section())?;
    let mut ending = Ending { is_dilated: is_dilated(reader.section()), ..Ending::default() };
    // Each interface's latest count, which includes its earlier ones.
    let mut drops: BTreeMap<u32, u64> = BTreeMap::new();
    while let Some(block) = reader.next_block() {
        let (block, state) = match block {
            Ok(block) => block,
            Err(error) => return Ok(Ending { fault: Some(fault(error)?), ..ending }),
        };
        match block {
            Block::SectionHeader(section) => {
                check_version(&section)?;
                ending.is_dilated |= is_dilated(&section);
                drops.clear();
            }
            Block::InterfaceDescription(interface) => {
                for option in &interface.options {
                    if let InterfaceDescriptionOption::IfDescription(text) = option {
                        legend::learn(text);
                        if let Some((protocol, rules)) = legend::learn_adapter(text) {
                            visit(Record::Adapter(protocol, rules))?;
                        }
                    }
                }
            }
            Block::EnhancedPacket(packet) => {
                for option in &packet.options {
                    if let EnhancedPacketOption::Common(option) = option {
                        show_marks(visit, option)?;
                    }
                }
                let interface = interface(state, packet.interface_id);
                show(visit, interface, Some(packet.timestamp), &packet.data, packet.original_len)?;
            }
            Block::Packet(packet) => {
                let interface = interface(state, packet.interface_id.into());
                show(visit, interface, Some(packet.timestamp), &packet.data, packet.original_len)?;
            }
            Block::SimplePacket(packet) => {
                let bytes = packet.data.get(..packet.original_len as usize).unwrap_or(&packet.data);
                show(visit, interface(state, 0), None, bytes, packet.original_len)?;
            }
            Block::InterfaceStatistics(statistics) => {
                let mut latest = None;
                for option in &statistics.options {
                    match option {
                        InterfaceStatisticsOption::IsbIfDrop(count)
                        | InterfaceStatisticsOption::IsbOsDrop(count) => {
                            latest = Some(count.saturating_add(latest.unwrap_or(0)));
                        }
                        InterfaceStatisticsOption::Common(option) => show_marks(visit, option)?,
                        _ => {}
                    }
                }
                if let Some(latest) = latest {
                    let earlier = drops.insert(statistics.interface_id, latest).unwrap_or(0);
                    let others = ending.drops.unwrap_or(0).saturating_sub(earlier);
                    ending.drops = Some(others.saturating_add(latest));
                }
            }
            _ => {}
        }
    }
    Ok(ending)
}

fn check_version(section: &SectionHeaderBlock<'_>) -> Result<()> {
    section.options.iter().try_for_each(|option| match option {
        SectionHeaderOption::Common(CommonOption::Comment(text)) => format::check_version(text),
        _ => Ok(()),
    })
}

fn is_dilated(section: &SectionHeaderBlock<'_>) -> bool {
    section.options.iter().any(|option| match option {
        SectionHeaderOption::Common(CommonOption::Comment(text)) => format::says_dilated(text),
        _ => false,
    })
}

fn interface(state: &PcapNgState, id: u32) -> (DataLink, Option<&str>) {
    let Some(interface) = state.interfaces().get(id as usize) else {
        return (DataLink::NULL, None);
    };
    let name = interface.options.iter().find_map(|option| match option {
        InterfaceDescriptionOption::IfName(name) => Some(name.as_ref()),
        _ => None,
    });
    (interface.linktype, name)
}

fn show_marks(visit: Visitor<'_>, option: &CommonOption<'_>) -> Result<()> {
    let CommonOption::Comment(text) = option else { return Ok(()) };
    text.lines().filter_map(Mark::parse).try_for_each(|mark| visit(Record::Mark(mark)))
}

fn show(
    visit: Visitor<'_>,
    (link, interface): (DataLink, Option<&str>),
    time: Option<Duration>,
    bytes: &[u8],
    length: u32,
) -> Result<()> {
    let (bytes, length) = to_ethernet(link, bytes, length);
    visit(Record::Packet(Packet { time, interface, bytes: &bytes, length }))
}
