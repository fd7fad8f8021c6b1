//! Takes in what an application prints, and notes when each piece came.

use std::fs::File;
use std::io::{PipeReader, Read, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use icn_wire::Time;

/// Of one copy. The rest is read and thrown away.
const MOST_BYTES: usize = 16 << 20;
const CUT: &[u8] = b"\n[the output has reached 16 MiB, and the rest is not kept]\n";

#[derive(Default)]
pub struct Printed {
    pub bytes: Vec<u8>,
    /// The length after each piece, and when that came.
    pieces: Vec<(usize, Time)>,
    /// When the last process that could print had ended.
    pub closed: Option<Time>,
    /// Why its file is not whole.
    pub failure: Option<std::io::Error>,
}

impl Printed {
    /// When the text had first been printed, at or after this byte.
    pub fn find(&self, text: &str, from: usize) -> Option<Time> {
        let start =
            self.bytes[from..].windows(text.len()).position(|window| window == text.as_bytes())?;
        let piece = self.pieces.partition_point(|&(length, _)| length < from + start + text.len());
        Some(self.pieces[piece].1)
    }

    /// How much had been printed before this time.
    pub fn length_before(&self, time: Time) -> usize {
        let earlier = self.pieces.partition_point(|&(_, came)| came < time);
        self.pieces[..earlier].last().map_or(0, |&(length, _)| length)
    }

    /// The last `most` bytes of what was printed from this byte on.
    pub fn tail(&self, from: usize, most: usize) -> String {
        String::from_utf8_lossy(&self.bytes[from.max(self.bytes.len().saturating_sub(most))..])
            .into_owned()
    }
}

pub struct Output {
    printed: Arc<Mutex<Printed>>,
    reader: JoinHandle<()>,
}

fn lock(printed: &Mutex<Printed>) -> MutexGuard<'_, Printed> {
    printed.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Output {
    pub fn follow(mut pipe: PipeReader, mut file: File) -> Output {
        let printed = Arc::<Mutex<Printed>>::default();
        let shared = Arc::clone(&printed);
        let reader = std::thread::spawn(move || {
            let mut chunk = [0; 8192];
            while let Ok(length @ 1..) = pipe.read(&mut chunk) {
                let mut printed = lock(&shared);
                let before = printed.bytes.len();
                if before < MOST_BYTES {
                    printed.bytes.extend_from_slice(&chunk[..length]);
                    let after = printed.bytes.len();
                    printed.pieces.push((after, icn_linux::now()));
                    let end = if after < MOST_BYTES { &[] } else { CUT };
                    let written =
                        file.write_all(&chunk[..length]).and_then(|()| file.write_all(end));
                    printed.failure = printed.failure.take().or(written.err());
                }
            }
            lock(&shared).closed = Some(icn_linux::now());
        });
        Output { printed, reader }
    }

    pub fn printed(&self) -> MutexGuard<'_, Printed> {
        lock(&self.printed)
    }

    /// Whether all that will ever be printed has been taken in.
    pub fn is_complete(&self) -> bool {
        self.reader.is_finished()
    }
}
