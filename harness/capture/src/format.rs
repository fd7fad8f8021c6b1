//! What our captures add to pcapng. All of it is text, which Wireshark shows and keeps.

use std::fmt::{self, Display};
use std::time::Duration;

use anyhow::{Result, ensure};

const VERSION: u32 = 1;
const VERSION_COMMENT: &str = "harness capture format ";
/// The second line of a section's comment is one of these.
pub const HOST_TIME: &str = "times are the host's";
pub const NETWORK_TIME: &str = "times are the network's own: its clock was dilated";
const ARROW: &str = " > ";

/// The comment on a section that gives the version of these conventions.
pub fn version_comment() -> String {
    format!("{VERSION_COMMENT}{VERSION}")
}

/// Refuses the comment of a later version, and passes any other.
pub fn check_version(comment: &str) -> Result<()> {
    let version = comment.lines().find_map(|line| line.strip_prefix(VERSION_COMMENT)?.parse().ok());
    let version: u32 = version.unwrap_or(VERSION);
    ensure!(
        version <= VERSION,
        "it has capture format {version}, and this release reads up to {VERSION}; upgrade harness"
    );
    Ok(())
}

pub fn says_dilated(comment: &str) -> bool {
    comment.starts_with(VERSION_COMMENT) && comment.lines().nth(1) == Some(NETWORK_TIME)
}

/// The name of the interface for one direction of a link.
pub fn direction(from: impl Display, to: impl Display) -> String {
    format!("{from}{ARROW}{to}")
}

/// The two routers in an interface's name. A router's name may itself hold the arrow, so where the
/// sender is known, that decides.
pub fn ends<'a>(interface: &'a str, sender: Option<&str>) -> Option<(&'a str, &'a str)> {
    let after_sender = sender.and_then(|sender| {
        let to = interface.strip_prefix(sender)?.strip_prefix(ARROW)?;
        Some((&interface[..sender.len()], to))
    });
    after_sender.or_else(|| interface.split_once(ARROW))
}

/// The beginning or the end of a step: a comment on the first frame that follows it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mark {
    pub number: u64,
    /// Since 1970.
    pub time: Duration,
    /// `None` marks the end. A step also ends where the next begins.
    pub label: Option<String>,
}

impl Mark {
    pub fn parse(comment: &str) -> Option<Mark> {
        let (place, label) = match comment.strip_prefix("end of ") {
            Some(place) => (place, None),
            None => {
                comment.split_once(": ").map(|(place, label)| (place, Some(printable(label))))?
            }
        };
        let (number, time) = place.strip_prefix("step ")?.split_once(" at ")?;
        let (seconds, nanos) = time.split_once('.').filter(|(_, nanos)| nanos.len() == 9)?;
        let time = Duration::new(seconds.parse().ok()?, nanos.parse().ok()?);
        Some(Mark { number: number.parse().ok()?, time, label })
    }
}

impl Display for Mark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Mark { number, time, label } = self;
        let place = format!("step {number} at {}.{:09}", time.as_secs(), time.subsec_nanos());
        match label {
            Some(label) => write!(f, "{place}: {label}"),
            None => write!(f, "end of {place}"),
        }
    }
}

/// Text from a file, with nothing in it that a terminal would act on.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}
