//! The route log on disk: numbered segments in a router's directory, the oldest of which are
//! removed to keep within a budget.
//!
//! Each process begins a new segment, so a record that was cut short by a kill is always the last
//! of its file.

use std::fs::{self, File};
use std::io::{self, BufReader, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::framing;
use crate::log::LogBatch;

const STEM: &str = "routes.";
/// A full log has about this many segments.
const SEGMENTS: u64 = 8;

fn segment_path(directory: &Path, number: u64) -> PathBuf {
    directory.join(format!("{STEM}{number}"))
}

/// In ascending order.
fn segments(directory: &Path) -> io::Result<Vec<u64>> {
    let mut numbers = Vec::new();
    for entry in fs::read_dir(directory)? {
        let name = entry?.file_name();
        numbers.extend(name.to_str().and_then(|name| name.strip_prefix(STEM)?.parse::<u64>().ok()));
    }
    numbers.sort_unstable();
    Ok(numbers)
}

pub struct Writer {
    directory: PathBuf,
    budget: u64,
    file: File,
    written: u64,
}

impl Writer {
    /// Begins a segment, and makes room for it to fill.
    pub fn open(directory: &Path, budget: u64) -> io::Result<Writer> {
        let earlier = segments(directory)?;
        let number = earlier.last().map_or(0, |last| last + 1);
        let file = File::create_new(segment_path(directory, number))?;
        let mut kept = budget / SEGMENTS;
        for path in earlier.into_iter().rev().map(|number| segment_path(directory, number)) {
            // A reader that consumes the log may have removed it already.
            kept += fs::metadata(&path).map_or(0, |metadata| metadata.len());
            if kept > budget {
                let _ = fs::remove_file(path);
            }
        }
        Ok(Writer { directory: directory.to_owned(), budget, file, written: 0 })
    }

    pub fn append(&mut self, batch: &LogBatch) -> io::Result<()> {
        if self.written >= self.budget / SEGMENTS {
            *self = Writer::open(&self.directory, self.budget)?;
        }
        let bytes = framing::encode(batch)?;
        self.written += bytes.len() as u64;
        self.file.write_all(&bytes)
    }
}

/// A place in one router's log. It keeps no file open.
pub struct Reader {
    directory: PathBuf,
    segment: u64,
    offset: u64,
    consumes: bool,
}

/// What one read found.
#[derive(Default)]
pub struct Part {
    pub batches: Vec<LogBatch>,
    /// Some of the log was removed before it was read.
    pub gap: bool,
    /// The read stopped at its limit.
    pub more: bool,
}

impl Reader {
    /// Begins at the start. A reader that `consumes` removes each segment when it has read it all.
    pub fn new(directory: PathBuf, consumes: bool) -> Reader {
        Reader { directory, segment: 0, offset: 0, consumes }
    }

    /// Reads on, until the log ends or it has `limit` events.
    pub fn read(&mut self, mut limit: usize) -> io::Result<Part> {
        let mut part = Part::default();
        loop {
            // Asked first: a segment that has a successor will not grow after it has been read.
            let is_whole = segment_path(&self.directory, self.segment + 1).exists();
            let path = segment_path(&self.directory, self.segment);
            let mut file = match File::open(&path) {
                Ok(file) => BufReader::new(file),
                Err(error) if error.kind() == ErrorKind::NotFound => {
                    let mut left = segments(&self.directory)?.into_iter();
                    let Some(next) = left.find(|&n| n >= self.segment) else { return Ok(part) };
                    if next > self.segment {
                        (self.segment, self.offset, part.gap) = (next, 0, true);
                    }
                    continue;
                }
                Err(error) => return Err(error),
            };
            file.seek(SeekFrom::Start(self.offset))?;
            let mut rest = io::Read::take(file, u64::MAX - self.offset);
            while let Some(batch) = framing::read_if_whole::<LogBatch>(&mut rest)? {
                self.offset = u64::MAX - rest.limit();
                limit = limit.saturating_sub(batch.events.len());
                part.batches.push(batch);
                if limit == 0 {
                    return Ok(Part { more: true, ..part });
                }
            }
            if !is_whole {
                return Ok(part);
            }
            if self.consumes {
                let _ = fs::remove_file(path);
            }
            (self.segment, self.offset) = (self.segment + 1, 0);
        }
    }
}

#[cfg(test)]
mod tests {
    use icn_wire::Time;

    use super::*;
    use crate::log::LogEvent;

    fn write(writer: &mut Writer, times: std::ops::Range<u64>) {
        for time in times.map(Time::from_nanos) {
            writer.append(&LogBatch { time, events: vec![LogEvent::Started] }).unwrap();
        }
    }

    fn times(part: &Part) -> Vec<u64> {
        part.batches.iter().map(|batch| batch.time.as_nanos()).collect()
    }

    #[test]
    fn a_reader_that_keeps_up_loses_nothing_to_rotation() {
        for consumes in [false, true] {
            let directory = tempfile::tempdir().unwrap();
            let mut reader = Reader::new(directory.path().into(), consumes);
            assert!(reader.read(usize::MAX).unwrap().batches.is_empty());
            let mut writer = Writer::open(directory.path(), 800).unwrap();
            for from in (0..1000).step_by(25) {
                write(&mut writer, from..from + 25);
                let part = reader.read(usize::MAX).unwrap();
                assert_eq!((times(&part), part.gap), ((from..from + 25).collect(), false));
            }
        }
    }

    #[test]
    fn the_log_keeps_to_its_budget_and_a_late_reader_sees_the_gap() {
        let directory = tempfile::tempdir().unwrap();
        write(&mut Writer::open(directory.path(), 800).unwrap(), 0..1000);
        let files = fs::read_dir(directory.path()).unwrap();
        assert!(files.map(|file| file.unwrap().metadata().unwrap().len()).sum::<u64>() <= 800);
        let part = Reader::new(directory.path().into(), false).read(usize::MAX).unwrap();
        assert!(part.gap);
        assert_eq!(times(&part), (1000 - part.batches.len() as u64..1000).collect::<Vec<_>>());
    }

    #[test]
    fn a_record_cut_short_by_a_kill_does_not_spoil_the_next_process() {
        let directory = tempfile::tempdir().unwrap();
        let mut writer = Writer::open(directory.path(), 8000).unwrap();
        write(&mut writer, 0..3);
        writer.file.set_len(writer.written - 1).unwrap();
        let mut reader = Reader::new(directory.path().into(), false);
        let first = reader.read(1).unwrap();
        assert_eq!((times(&first), first.more), (vec![0], true));
        assert_eq!(times(&reader.read(usize::MAX).unwrap()), [1]);
        write(&mut Writer::open(directory.path(), 8000).unwrap(), 7..9);
        let last = reader.read(usize::MAX).unwrap();
        assert_eq!((times(&last), last.gap), (vec![7, 8], false));
    }
}
