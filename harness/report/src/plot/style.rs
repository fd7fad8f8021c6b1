//! How each protocol is drawn. Colour, marker and dashes each tell them apart alone.

use icn_catalogue::ProtocolName;

/// Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#56b4e9", "#e69f00"];
/// Programs take the colours in this order, which begins with those of the least used protocols.
const BORROWED: [usize; 7] = [5, 6, 2, 4, 3, 0, 1];
const DASHES: [&str; 7] = ["none", "7 3", "2 2.5", "8 2.5 2 2.5", "12 4", "4 4", "6 2 1 2 1 2"];
/// Paths from the marker's centre.
const MARKERS: [&str; 7] = [
    "m-3.8 0a3.8 3.8 0 1 0 7.6 0a3.8 3.8 0 1 0-7.6 0z",
    "m-3.3-3.3h6.6v6.6h-6.6z",
    "m0-4.6l4.3 7.6h-8.6z",
    "m0-4.8l4.8 4.8l-4.8 4.8l-4.8-4.8z",
    "m0 4.6l4.3-7.6h-8.6z",
    "m-3.6-3.6l7.2 7.2m0-7.2l-7.2 7.2",
    "m-4.6 0h9.2m-4.6-4.6v9.2",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Style {
    pub colour: &'static str,
    pub dashes: &'static str,
    marker: &'static str,
}

impl Style {
    /// For what is shown only as a background to the rest.
    pub const MUTED: Style = Style { colour: "#999999", dashes: "none", marker: "" };

    /// A protocol has the same colour in every plot. Its `variant`s differ in marker and dashes.
    pub fn of(protocol: ProtocolName, variant: usize) -> Style {
        let (round, slot) = (protocol.place() / COLOURS.len(), protocol.place() % COLOURS.len());
        let index = if round == 0 { slot } else { round * COLOURS.len() + BORROWED[slot] };
        let shape = (index + variant + index / COLOURS.len()) % MARKERS.len();
        Style {
            colour: COLOURS[index % COLOURS.len()],
            dashes: DASHES[shape],
            marker: MARKERS[shape],
        }
    }

    /// The styles of series that share a plot. If all are of one protocol, they differ in colour too.
    pub fn each(protocols: impl Iterator<Item = ProtocolName>) -> Vec<Style> {
        let protocols: Vec<ProtocolName> = protocols.collect();
        let is_lone = protocols.windows(2).all(|pair| pair[0] == pair[1]);
        let style = |(index, protocol): (usize, &ProtocolName)| {
            let own =
                Style::of(*protocol, protocols[..index].iter().filter(|p| *p == protocol).count());
            let mut colours =
                COLOURS.into_iter().cycle().skip_while(|&colour| colour != own.colour);
            Style {
                colour: colours.nth(if is_lone { index } else { 0 }).unwrap_or(own.colour),
                ..own
            }
        };
        protocols.iter().enumerate().map(style).collect()
    }

    /// An SVG element. It is hollow, so that markers at one place all show.
    pub fn marker(&self, x: f64, y: f64) -> String {
        format!(
            r#"<path d="M{x:.1} {y:.1}{}" fill="none" stroke="{}" stroke-width="1.5"/>"#,
            self.marker, self.colour
        )
    }
}
