//! Passes pcapng on with its times in nanoseconds at the finest. The format allows finer ones, and
//! pcap-file refuses them.

use std::io::{self, BufReader, Cursor, Read};

const SECTION: u32 = 0x0a0d_0d0a;
const INTERFACE: u32 = 1;
const OLD_PACKET: u32 = 2;
const STATISTICS: u32 = 5;
const PACKET: u32 = 6;
const RESOLUTION_OPTION: u32 = 9;
const NANOSECONDS: u8 = 9;
/// In a resolution: it is a power of two, and not of ten.
const BINARY: u8 = 0x80;
const FINEST_BINARY: u8 = 29;
/// A block's type, its length, and four more bytes, which in a section's header give the byte order.
const HEAD: u64 = 12;
/// A longer block is left for the reader to refuse.
const LONGEST_BLOCK: u32 = 16 << 20;

pub struct InNanoseconds<R> {
    source: BufReader<R>,
    block: Cursor<Vec<u8>>,
    is_big_endian: bool,
    /// For each interface of the section whose times must be changed, its ticks in a second.
    ticks: Vec<Option<u128>>,
}

impl<R: Read> InNanoseconds<R> {
    pub fn new(source: R) -> InNanoseconds<R> {
        InNanoseconds {
            source: BufReader::new(source),
            block: Cursor::default(),
            is_big_endian: false,
            ticks: Vec::new(),
        }
    }

    /// The number in `width` bytes of the block.
    fn get(&self, at: usize, width: usize) -> Option<u32> {
        let bytes = self.block.get_ref().get(at..at + width)?;
        let next = |sum: u32, byte: &u8| sum << 8 | u32::from(*byte);
        Some(if self.is_big_endian {
            bytes.iter().fold(0, next)
        } else {
            bytes.iter().rev().fold(0, next)
        })
    }

    fn put(&mut self, at: usize, value: u32) {
        let bytes = if self.is_big_endian { value.to_be_bytes() } else { value.to_le_bytes() };
        self.block.get_mut()[at..at + 4].copy_from_slice(&bytes);
    }

    fn read_more(&mut self, bytes: u64) -> io::Result<usize> {
        self.source.by_ref().take(bytes).read_to_end(self.block.get_mut())
    }

    fn next_block(&mut self) -> io::Result<()> {
        self.block.get_mut().clear();
        self.block.set_position(0);
        self.read_more(HEAD)?;
        if self.get(0, 4) == Some(SECTION) {
            self.is_big_endian = self.block.get_ref().get(8) == Some(&0x1a);
            self.ticks.clear();
        }
        let length = self.get(4, 4).filter(|&length| length <= LONGEST_BLOCK).unwrap_or(0);
        self.read_more(u64::from(length).saturating_sub(HEAD))?;
        match self.get(0, 4) {
            Some(INTERFACE) => {
                let ticks = self.coarsen_interface();
                self.ticks.push(ticks);
            }
            Some(PACKET | STATISTICS) => _ = self.coarsen_time(4),
            Some(OLD_PACKET) => _ = self.coarsen_time(2),
            _ => {}
        }
        Ok(())
    }

    /// Gives its ticks in a second, if its resolution was too fine.
    fn coarsen_interface(&mut self) -> Option<u128> {
        let mut at = 16;
        while self.get(at, 2).filter(|&option| option != 0)? != RESOLUTION_OPTION {
            at += 4 + self.get(at + 2, 2)?.next_multiple_of(4) as usize;
        }
        let resolution = self.block.get_mut().get_mut(at + 4)?;
        let (base, finest) =
            if *resolution & BINARY == 0 { (10u128, NANOSECONDS) } else { (2, FINEST_BINARY) };
        let power = Some(*resolution & !BINARY).filter(|&power| power > finest)?;
        *resolution = NANOSECONDS;
        Some(base.saturating_pow(power.into()))
    }

    /// The block's interface is given in `width` bytes.
    fn coarsen_time(&mut self, width: usize) -> Option<()> {
        let ticks = (*self.ticks.get(self.get(8, width)? as usize)?)?;
        let time = u128::from(self.get(12, 4)?) << 32 | u128::from(self.get(16, 4)?);
        let nanoseconds = time * 1_000_000_000 / ticks;
        self.put(12, (nanoseconds >> 32) as u32);
        self.put(16, nanoseconds as u32);
        Some(())
    }
}

impl<R: Read> Read for InNanoseconds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.block.position() == self.block.get_ref().len() as u64 {
            self.next_block()?;
        }
        self.block.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use crate::reader::{Record, read};

    /// A section with one interface of this resolution, and one frame at this tick.
    fn section(resolution: u8, tick: u64, bytes_of: fn(u32) -> [u8; 4]) -> Vec<u8> {
        let pair = |first: u16, second: u16| {
            let is_big = bytes_of(1)[3] == 1;
            bytes_of(if is_big {
                u32::from(first) << 16 | u32::from(second)
            } else {
                u32::from(second) << 16 | u32::from(first)
            })
        };
        let block = |kind: u32, body: &[[u8; 4]]| {
            let length = bytes_of(12 + 4 * body.len() as u32);
            [&[bytes_of(kind), length], body, &[length]].concat().concat()
        };
        let [high, low] = [(tick >> 32) as u32, tick as u32].map(bytes_of);
        [
            block(super::SECTION, &[bytes_of(0x1a2b_3c4d), pair(1, 0), [0xff; 4], [0xff; 4]]),
            block(
                super::INTERFACE,
                &[
                    pair(1, 0),
                    [0; 4],
                    pair(2, 3),
                    *b"eth\0",
                    pair(9, 1),
                    [resolution, 0, 0, 0],
                    [0; 4],
                ],
            ),
            block(super::PACKET, &[[0; 4], high, low, bytes_of(4), bytes_of(4), [7; 4]]),
        ]
        .concat()
    }

    #[test]
    fn any_resolution_gives_the_right_time() {
        let file = [
            section(12, 5_250_000_000_000, u32::to_le_bytes),
            section(6, 5_250_000, u32::to_le_bytes),
            section(super::BINARY | 40, 21 << 38, u32::to_be_bytes),
        ];
        let mut times = Vec::new();
        let ending = read(&mut &file.concat()[..], &mut |record| {
            if let Record::Packet(packet) = record {
                times.push(packet.time);
            }
            Ok(())
        });
        assert_eq!(
            (ending.unwrap().fault, times),
            (None, vec![Some(Duration::from_millis(5250)); 3])
        );
    }
}
