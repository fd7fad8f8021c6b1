//! A Markdown file in which marked parts are written from the findings, and the rest is left alone.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::findings::Findings;
use super::markdown::Part;

const OPENING: &str = "<!-- claims: ";
const END: &str = "<!-- end -->";

enum Piece {
    Kept(String),
    Written(Part),
}

pub struct Page(Vec<Piece>);

impl Page {
    pub fn read(file: &Path) -> Result<Page> {
        let read = || Page::parse(&fs::read_to_string(file)?);
        read().with_context(|| format!("cannot update {}", file.display()))
    }

    pub fn update(file: &Path, findings: &Findings) -> Result<()> {
        let text = Page::read(file)?.text(findings);
        fs::write(file, text).with_context(|| format!("cannot write {}", file.display()))
    }

    fn parse(text: &str) -> Result<Page> {
        let mut pieces = Vec::new();
        let mut lines = (1..).zip(text.split_inclusive('\n'));
        while let Some((number, line)) = lines.next() {
            pieces.push(Piece::Kept(line.to_owned()));
            let Some(name) = marked_name(line) else { continue };
            let Some((_, part)) = Part::all().find(|(known, _)| *known == name) else {
                let known: Vec<&str> = Part::all().map(|(name, _)| name).collect();
                bail!("line {number} asks for `{name}`, and the parts are {}", known.join(", "));
            };
            let is_marker = |line: &str| line.trim_end() == END || marked_name(line).is_some();
            match lines.find(|(_, line)| is_marker(line)) {
                Some((_, end)) if end.trim_end() == END => {
                    pieces.extend([Piece::Written(part), Piece::Kept(end.to_owned())]);
                }
                _ => bail!("the part that begins on line {number} has no `{END}`"),
            }
        }
        ensure!(
            pieces.iter().any(|piece| matches!(piece, Piece::Written(_))),
            "it has no marked part; add the lines `{OPENING}verdicts -->` and `{END}`"
        );
        Ok(Page(pieces))
    }

    fn text(self, findings: &Findings) -> String {
        let text = |piece| match piece {
            Piece::Kept(text) => text,
            Piece::Written(part) => format!("\n{}\n", part.text(findings)),
        };
        self.0.into_iter().map(text).collect()
    }
}

fn marked_name(line: &str) -> Option<&str> {
    line.trim_end().strip_prefix(OPENING)?.strip_suffix(" -->")
}
