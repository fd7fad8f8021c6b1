//! Parts what a program prints into its messages and its text.

use std::collections::VecDeque;
use std::mem;

use icn_protocol::host::channel::RECORD_SEPARATOR;

use crate::fault::{printable, shortened};

/// Bytes for one message and all the text that comes with it.
pub const MOST_IN_A_TURN: usize = 32 << 20;
/// Bytes of text that are passed on in one life of a router.
const MOST_PASSED_ON: usize = 256 << 10;
const TAIL_BYTES: usize = 8 << 10;
const TAIL_LINES: usize = 30;

#[derive(Default)]
pub struct Output {
    /// The message that has begun and not ended.
    partial: Option<Vec<u8>>,
    messages: VecDeque<Vec<u8>>,
    /// Since the last message was taken.
    bytes_in_turn: usize,
    tail: VecDeque<u8>,
    unreported: Vec<u8>,
    text_bytes: usize,
}

impl Output {
    /// Takes any part of its standard output. A message runs from a separator to a line break.
    pub fn add_stdout(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let end_mark = if self.partial.is_some() { b'\n' } else { RECORD_SEPARATOR };
            let end = bytes.iter().position(|&byte| byte == end_mark);
            let part = &bytes[..end.unwrap_or(bytes.len())];
            match &mut self.partial {
                Some(message) => {
                    message.extend_from_slice(part);
                    self.bytes_in_turn += part.len();
                }
                None => self.add_text(part),
            }
            let Some(end) = end else { return };
            match self.partial.take() {
                Some(message) => self.messages.push_back(message),
                None => self.partial = Some(Vec::new()),
            }
            bytes = &bytes[end + 1..];
        }
    }

    pub fn add_text(&mut self, bytes: &[u8]) {
        self.bytes_in_turn += bytes.len();
        let room = MOST_PASSED_ON.saturating_sub(self.text_bytes);
        self.unreported.extend_from_slice(&bytes[..bytes.len().min(room)]);
        if self.text_bytes <= MOST_PASSED_ON && bytes.len() > room {
            let notice =
                format!("\n[what follows the first {} KiB is left out]", MOST_PASSED_ON >> 10);
            self.unreported.extend_from_slice(notice.as_bytes());
        }
        self.text_bytes = self.text_bytes.saturating_add(bytes.len());
        self.tail.extend(&bytes[bytes.len().saturating_sub(TAIL_BYTES)..]);
        self.tail.drain(..self.tail.len().saturating_sub(TAIL_BYTES));
    }

    pub fn is_flooded(&self) -> bool {
        self.bytes_in_turn > MOST_IN_A_TURN
    }

    pub fn has_message(&self) -> bool {
        !self.messages.is_empty()
    }

    pub fn take_message(&mut self) -> Option<Vec<u8>> {
        self.messages.pop_front().inspect(|_| self.bytes_in_turn = 0)
    }

    /// The lines of text since the last call.
    pub fn take_lines(&mut self) -> Vec<String> {
        let text = mem::take(&mut self.unreported);
        let text = String::from_utf8_lossy(&text);
        text.lines().filter(|line| !line.is_empty()).map(printable).collect()
    }

    /// The last lines of text.
    pub fn tail(&self) -> String {
        let bytes: Vec<u8> = self.tail.iter().copied().collect();
        let text = String::from_utf8_lossy(&bytes);
        let lines: Vec<String> = text.lines().map(|line| printable(&shortened(line))).collect();
        lines[lines.len().saturating_sub(TAIL_LINES)..].join("\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_around_and_before_a_message_does_not_touch_it_however_the_bytes_arrive() {
        let printed = b"hello\nno line break\x1e{\"busy\":true}\nbye\n\x1e{}\n";
        for size in 1..printed.len() {
            let mut output = Output::default();
            printed.chunks(size).for_each(|chunk| output.add_stdout(chunk));
            assert_eq!(output.take_message().unwrap(), b"{\"busy\":true}");
            assert_eq!(output.take_message().unwrap(), b"{}");
            assert_eq!(output.take_message(), None);
            assert_eq!(output.take_lines(), ["hello", "no line breakbye"]);
        }
    }

    #[test]
    fn endless_text_takes_bounded_room_and_is_called_a_flood() {
        let mut output = Output::default();
        let line = [&[b'x'; 1023][..], b"\n"].concat();
        for _ in 0..MOST_IN_A_TURN / line.len() {
            output.add_text(&line);
        }
        assert!(!output.is_flooded());
        output.add_text(b"\x1b[2J");
        assert!(output.is_flooded());
        let lines = output.take_lines();
        assert_eq!(
            (lines.len(), lines[256].as_str()),
            (257, "[what follows the first 256 KiB is left out]")
        );
        assert!(output.tail().ends_with("\u{fffd}[2J") && output.tail().len() < TAIL_BYTES);
    }
}
