//! Gathers all that reading a file changed or left out into one notice.

use std::fmt::Display;

use indexmap::{IndexMap, IndexSet};

/// How many ignored things are named, and how many are remembered so as to count them.
const NAMED: usize = 6;
const REMEMBERED: usize = 1000;

#[derive(Default)]
pub struct Notes {
    counted: IndexMap<&'static str, usize>,
    said: Vec<String>,
    ignored: IndexSet<String>,
}

impl Notes {
    /// Counts one more of something. In `phrase`, `#` stands for the count and `(s)` for a plural.
    pub fn count(&mut self, phrase: &'static str) {
        *self.counted.entry(phrase).or_default() += 1;
    }

    pub fn say(&mut self, text: impl Display) {
        self.said.push(text.to_string());
    }

    /// Names an attribute, a column or a section that has no effect.
    pub fn ignore(&mut self, what: &str) {
        if self.ignored.len() < REMEMBERED && !self.ignored.contains(what) {
            self.ignored.insert(what.chars().take(60).collect());
        }
    }

    pub fn summary(self) -> Option<String> {
        let phrase = |(phrase, &count): (&&str, &usize)| {
            phrase
                .replace('#', &count.to_string())
                .replace("(s)", if count == 1 { "" } else { "s" })
        };
        let mut parts: Vec<String> = self.counted.iter().map(phrase).collect();
        parts.extend(self.said);
        if !self.ignored.is_empty() {
            let mut names: Vec<&str> = self.ignored.iter().map(String::as_str).collect();
            // Those with a reason attached are values that the user may have counted on.
            names.sort_by_key(|name| !name.ends_with(')'));
            let more = match names.len().saturating_sub(NAMED) {
                0 => String::new(),
                more => format!(" and {more} more"),
            };
            names.truncate(NAMED);
            parts.push(format!("ignored {}{more}", names.join(", ")));
        }
        (!parts.is_empty()).then(|| parts.join("; ").replace(char::is_control, " "))
    }
}
