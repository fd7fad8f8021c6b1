//! Interests for the router itself: NFD's management protocol, and MGMP.
//!
//! Signatures are not checked: only what runs in the lab can reach the socket.

mod commands;
mod datasets;
mod face_status;
mod fields;
mod groups;
mod segments;

use std::time::Duration;

use icn_wire::Header;
use icn_wire::app::Answer;
use icn_wire::management::ControlParameters;
use icn_wire::packet::{Data, Interest};
use icn_wire::tlv::Reader;

use super::{AppId, Asker, Forwarder, Parcel, View};
pub(super) use segments::Datasets;

const MALFORMED: u64 = 400;
const CONFLICT: u64 = 409;
const UNSUPPORTED: u64 = 501;
const FULL: u64 = 503;
/// Of every answer.
const FRESHNESS: Duration = Duration::from_secs(1);

/// The body of the answer to a command that was carried out, or why it was not.
type Outcome = Result<ControlParameters, Answer>;

fn refusal(code: u64, text: impl ToString) -> Answer {
    Answer { code, text: text.to_string() }
}

impl Forwarder {
    /// Answers an Interest under `/localhost/nfd` or `/localhost/mgmp`. Gives `false` for any other.
    pub(super) fn on_command(
        &mut self,
        app: AppId,
        asker: &Asker,
        command: &[u8],
        interest: Interest<'_>,
        view: View<'_>,
    ) -> bool {
        let words: Vec<&[u8]> = Reader::new(command).flatten().map(|(_, word)| word).collect();
        let outcome = match words[..] {
            // A subscriber to events waits for the next, and none is ever sent.
            [b"nfd", b"faces", b"events", ..] => return true,
            [b"nfd", ..] if datasets::is_one(&words[1..]) => {
                if let Some(segment) = self.dataset_segment(&words[1..], interest.name, view) {
                    self.send(asker, Header::None, &Parcel::own(segment), view.now);
                }
                return true;
            }
            [b"nfd", ..] => self.obey_nfd(app, &words[1..], view),
            [b"mgmp", ..] => self.obey_mgmp(app, &words[1..], interest.parameters(), view),
            _ => return false,
        };
        let content = match outcome {
            Ok(body) => Answer { code: Answer::OK, text: "OK".to_owned() }.encode(&body),
            Err(answer) => answer.encode(&ControlParameters::default()),
        };
        let data = Data { name: interest.name, freshness: FRESHNESS, content: &content };
        self.send(asker, Header::None, &Parcel::own(data.encode()), view.now);
        true
    }
}
