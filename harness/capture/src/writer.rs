//! Writes frames from a [`Tap`] as pcapng.

use std::collections::VecDeque;
use std::io::{self, BufWriter, Write};

use icn_catalogue::ProtocolName;
use icn_wire::Time;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use pcap_file::pcapng::blocks::interface_statistics::{
    InterfaceStatisticsBlock, InterfaceStatisticsOption,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::blocks::section_header::{SectionHeaderBlock, SectionHeaderOption};
use pcap_file::pcapng::{PcapNgWriteError, PcapNgWriter};
use pcap_file::{DataLink, Endianness};

use super::epoch::Epoch;
use super::format::{self, Mark};
use super::legend;
use super::tap::{Arrival, SNAP_LENGTH, Tap};

const BUFFER_BYTES: usize = 256 << 10;
/// In characters. A pcapng option holds 65,535 bytes.
const LONGEST_COMMENT: usize = 4096;

#[derive(Clone, Copy, Default)]
struct Statistics {
    frames: u64,
    drops: u64,
}

pub struct Writer<W: Write> {
    blocks: PcapNgWriter<BufWriter<W>>,
    /// Fixed for a file, so that its times never jump.
    epoch: Epoch,
    interfaces: Vec<Statistics>,
    /// Those that wait for a frame.
    marks: VecDeque<Mark>,
    steps: u64,
}

impl<W: Write> Writer<W> {
    pub fn new(
        sink: W,
        tap: &Tap,
        title: &str,
        protocol: ProtocolName,
        is_dilated: bool,
    ) -> io::Result<Writer<W>> {
        let application = concat!("harness ", env!("CARGO_PKG_VERSION"));
        let time = if is_dilated { format::NETWORK_TIME } else { format::HOST_TIME };
        let about = format!("{}\n{time}\n{title}", format::version_comment());
        let options = vec![
            SectionHeaderOption::UserApplication(application.into()),
            SectionHeaderOption::Common(comment(&about)),
        ];
        // From a pipe, Wireshark takes only its own machine's byte order.
        let endianness = Endianness::native();
        let section = SectionHeaderBlock { endianness, options, ..SectionHeaderBlock::default() };
        let sink = BufWriter::with_capacity(BUFFER_BYTES, sink);
        let mut blocks = PcapNgWriter::with_section_header(sink, section).map_err(cause)?;
        for direction in tap.directions() {
            let mut block = InterfaceDescriptionBlock::new(DataLink::ETHERNET, SNAP_LENGTH as u32);
            block.options = vec![
                InterfaceDescriptionOption::IfName(direction.name.as_str().into()),
                InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO),
            ];
            if !protocol.is_built_in() {
                let description = legend::of(protocol).into();
                block.options.push(InterfaceDescriptionOption::IfDescription(description));
            }
            blocks.write_pcapng_block(block).map_err(cause)?;
        }
        blocks.get_mut().flush()?;
        let interfaces = vec![Statistics::default(); tap.directions().len()];
        Ok(Writer { blocks, epoch: tap.epoch(), interfaces, marks: VecDeque::new(), steps: 0 })
    }

    /// Marks the beginning of a step, or with no label its end. Marks come in order of time.
    pub fn mark(&mut self, time: Time, label: Option<&str>) {
        self.steps += u64::from(label.is_some());
        if let Some(number) = self.steps.checked_sub(1) {
            let (time, label) = (self.epoch.wall(time), label.map(str::to_owned));
            self.marks.push_back(Mark { number, time, label });
        }
    }

    pub fn frame(&mut self, frame: &Arrival) -> io::Result<()> {
        let timestamp = self.epoch.wall(frame.time);
        let due = self.marks.iter().take_while(|mark| mark.time <= timestamp).count();
        let option = |mark: Mark| EnhancedPacketOption::Common(comment(&mark.to_string()));
        let block = EnhancedPacketBlock {
            interface_id: frame.direction as u32,
            timestamp,
            original_len: frame.length as u32,
            data: frame.bytes.as_slice().into(),
            options: self.marks.drain(..due).map(option).collect(),
        };
        self.interfaces[frame.direction].frames += 1;
        self.blocks.write_pcapng_block(block).map(drop).map_err(cause)
    }

    /// Takes what [`Tap::take_drops`] gave, and gives its sum.
    pub fn add_drops(&mut self, drops: &[(usize, u64)]) -> u64 {
        for &(direction, count) in drops {
            self.interfaces[direction].drops += count;
        }
        drops.iter().map(|&(_, count)| count).sum()
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.blocks.get_mut().flush()
    }

    /// Writes each interface's statistics. Marks that no frame followed go on the first.
    pub fn finish(mut self, time: Time) -> io::Result<()> {
        for (interface_id, Statistics { frames, drops }) in (0..).zip(self.interfaces.drain(..)) {
            let mut options = vec![
                InterfaceStatisticsOption::IsbIfRecv(frames + drops),
                InterfaceStatisticsOption::IsbIfDrop(drops),
            ];
            let comments = self.marks.drain(..).map(|mark| comment(&mark.to_string()));
            options.extend(comments.map(InterfaceStatisticsOption::Common));
            let timestamp = self.epoch.wall(time);
            let block = InterfaceStatisticsBlock { interface_id, timestamp, options };
            self.blocks.write_pcapng_block(block).map_err(cause)?;
        }
        self.flush()
    }
}

fn comment(text: &str) -> CommonOption<'static> {
    CommonOption::Comment(text.chars().take(LONGEST_COMMENT).collect::<String>().into())
}

fn cause(error: PcapNgWriteError) -> io::Error {
    match error {
        PcapNgWriteError::Io(error) => error,
        other => io::Error::other(other),
    }
}
