//! Tells a file's format from its content.

use icn_input::Source;

use super::{Format, brite, content_lines, gml, graphml, minindn, ndnsim, rocketfuel, table};

/// From the most distinctive format to the least. Nearly any text is an edge list, so YAML with a
/// mistake in it must be caught before that.
pub fn recognise(source: &Source) -> Format {
    let text = source.text();
    let first = content_lines(text).next().unwrap_or("{}");
    if graphml::recognises(first) {
        Format::Graphml
    } else if brite::recognises(first) {
        Format::Brite
    } else if minindn::recognises(text) {
        Format::Minindn
    } else if rocketfuel::is_cch(first) {
        Format::RocketfuelCch
    } else if ndnsim::recognises(text) {
        Format::Ndnsim
    } else if gml::recognises(text) {
        Format::Gml
    } else if content_lines(text).any(has_yaml_section) {
        Format::Yaml
    } else if table::has_header(text) {
        Format::EdgeList
    } else if starts_like_yaml(first) {
        Format::Yaml
    } else {
        rocketfuel::values_format(source).unwrap_or(Format::EdgeList)
    }
}

fn has_yaml_section(line: &str) -> bool {
    const SECTIONS: [&str; 3] = ["links", "routers", "topology"];
    line.split_once(':').is_some_and(|(key, rest)| {
        let key = key.trim_matches([' ', '"', '\'']);
        // `Links: March` is the title of a spreadsheet.
        !rest.trim_start().starts_with(char::is_alphanumeric)
            && SECTIONS.iter().any(|section| key.eq_ignore_ascii_case(section))
    })
}

fn starts_like_yaml(line: &str) -> bool {
    let word = line.split_whitespace().next().unwrap_or_default();
    word.ends_with(':') || word.starts_with(['{', '[']) || ["-", "---", "%YAML"].contains(&word)
}
