//! A small map on which the size of a link or a router shows a cost.

use icn_topology::Topology;
use rustc_hash::FxHashMap;

use super::layout::{Bounds, Layout, Place};
use super::text::{Escaped, number, put};

/// This many of the costliest are numbered.
pub const RANKED: usize = 5;
/// One column of a paper, as a chart is.
const WIDTH: f64 = 400.0;
const MARGIN: f64 = 24.0;
const BADGE_RADIUS: f64 = 7.0;

pub struct Cost<'a> {
    /// A router, or the two ends of a link.
    pub routers: &'a [String],
    pub value: f64,
}

/// `costs` descend, and one of `most` has the full size.
pub fn svg(
    topology: &Topology,
    layout: &Layout,
    costs: &[Cost],
    most: f64,
    colour: &str,
    title: &str,
) -> String {
    let bounds = Bounds::of(layout.places.as_slice());
    let size = bounds.size();
    let scale = (WIDTH - 2.0 * MARGIN) / size.x.max(size.y).max(1.0);
    let corner = Place::new((WIDTH - size.x * scale) / 2.0, MARGIN);
    let place = |router| (layout.places[router] - bounds.least) * scale + corner;
    let height = size.y * scale + 2.0 * MARGIN;

    let mut out = String::new();
    put!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="3.33in" height="{:.2}in" viewBox="0 0 {WIDTH} {height:.0}" role="img" stroke-linecap="round" font-family="Helvetica, Arial, 'Liberation Sans', sans-serif">"#,
        3.33 * height / WIDTH
    );
    put!(out, "<title>{}</title>", Escaped(title));
    put!(out, r##"<rect width="{WIDTH}" height="{height:.0}" fill="#ffffff"/>"##);
    let links: String = topology.links.iter().map(|link| segment(link.ends.map(place))).collect();
    put!(out, r##"<path d="{links}" stroke="#c3c9d1" stroke-width="0.7"/>"##);

    let places: FxHashMap<&str, Place> = topology
        .router_ids()
        .map(|router| (topology.routers[router].as_str(), place(router)))
        .collect();
    let ends = |cost: &Cost| {
        let [first, last] = [cost.routers.first()?, cost.routers.last()?];
        Some([*places.get(first.as_str())?, *places.get(last.as_str())?])
    };
    // The cheapest are drawn first, and a router is a stroke of no length.
    for cost in costs.iter().rev() {
        let Some(ends) = ends(cost) else { continue };
        let share = cost.value / most;
        let thickness =
            if cost.routers.len() == 1 { 2.0 + 14.0 * share.sqrt() } else { 0.8 + 6.0 * share };
        put!(
            out,
            r#"<path d="{}" stroke="{colour}" stroke-width="{thickness:.1}"><title>{}: {}</title></path>"#,
            segment(ends),
            Escaped(&cost.routers.join(" – ")),
            number(cost.value)
        );
    }
    let middles: Vec<Option<Place>> =
        costs.iter().take(RANKED).map(|cost| ends(cost).map(|[a, b]| (a + b) * 0.5)).collect();
    let around = |&middle: &Place| Bounds::around(middle, Place::new(2.0, 2.0));
    let mut taken = middles.iter().flatten().map(around).collect();
    for (middle, rank) in middles.iter().zip(1..) {
        out.extend(middle.map(|middle| badge(middle, rank, &mut taken)));
    }
    out + "</svg>\n"
}

fn segment([a, b]: [Place; 2]) -> String {
    format!("M{:.1} {:.1}L{:.1} {:.1}", a.x, a.y, b.x, b.y)
}

/// A number beside `subject`, and joined to it. It avoids the places that are `taken`.
fn badge(subject: Place, rank: usize, taken: &mut Vec<Bounds>) -> String {
    let half = Place::new(BADGE_RADIUS, BADGE_RADIUS);
    let near = [(10.0, -10.0), (-10.0, -10.0), (10.0, 10.0), (-10.0, 10.0)];
    let far = [(24.0, 0.0), (-24.0, 0.0), (0.0, -24.0), (0.0, 24.0)];
    let mut choices = [near, far].concat().into_iter().map(|(x, y)| subject + Place::new(x, y));
    let is_free =
        |place: &Place| !taken.iter().any(|other| Bounds::around(*place, half).overlaps(other));
    let place = choices.find(is_free).unwrap_or(subject);
    taken.push(Bounds::around(place, half));
    let Place { x, y } = place;
    format!(
        "<path d=\"{}\" stroke=\"#222222\" stroke-width=\"0.8\"/>\
        <circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{BADGE_RADIUS}\" fill=\"#ffffff\" stroke=\"#222222\" stroke-width=\"0.8\"/>\
        <text x=\"{x:.1}\" y=\"{:.1}\" font-size=\"10\" text-anchor=\"middle\">{rank}</text>\n",
        segment([subject, place]),
        y + 3.5
    )
}
