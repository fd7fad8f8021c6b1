//! A topology as a picture: SVG, or Graphviz's dot.

use std::cmp::Reverse;

use icn_topology::{PerRouter, RouterId, Topology};

use super::layout::{Bounds, Layout, Place};
use super::text::{Escaped, put, shortened, width};

const FONT: f64 = 10.5;
const RADIUS: f64 = 5.0;
/// The room that the replay needs round a router, to mark it.
const CLEARANCE: f64 = 8.0;
const LONGEST_LABEL: usize = 22;

/// The replay finds links and routers by their order within the groups `links` and `routers`.
pub fn svg(topology: &Topology, layout: &Layout) -> String {
    let places = &layout.places;
    let labels = labels(topology, places);
    let corners = labels.iter().flat_map(|(_, bounds)| [bounds.least, bounds.most]);
    let bounds = Bounds::of(&places.iter().copied().chain(corners).collect::<Vec<_>>());
    let margin = Place::new(20.0, 20.0);
    let (Place { x, y }, size) = (bounds.least - margin, bounds.size() + margin * 2.0);
    let (w, h) = (size.x, size.y);
    let mut out = String::new();
    put!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{w:.0}" height="{h:.0}" viewBox="{x:.0} {y:.0} {w:.0} {h:.0}" role="img">"#
    );
    put!(out, "<title>{}</title>", Escaped(&topology.name));
    put!(out, r##"<rect x="{x:.0}" y="{y:.0}" width="{w:.0}" height="{h:.0}" fill="#ffffff"/>"##);
    put!(out, r##"<g class="links" stroke="#9aa3ad" stroke-width="1.2">"##);
    for link in &topology.links {
        let [a, b] = link.ends.map(|end| places[end]);
        let [from, to] = link.ends.map(|end| Escaped(topology.routers[end].as_str()));
        put!(
            out,
            r#"<path d="M{:.1} {:.1}L{:.1} {:.1}"><title>{from} - {to}, cost {}</title></path>"#,
            a.x,
            a.y,
            b.x,
            b.y,
            link.cost
        );
    }
    put!(out, "</g>\n<g class=\"routers\" fill=\"#0072b2\" stroke=\"#ffffff\">");
    for (name, Place { x, y }) in topology.routers.iter().zip(places) {
        put!(
            out,
            r#"<circle cx="{x:.1}" cy="{y:.1}" r="{RADIUS}"><title>{}</title></circle>"#,
            Escaped(name.as_str())
        );
    }
    put!(
        out,
        "</g>\n<g class=\"labels\" font-family=\"Helvetica, Arial, 'Liberation Sans', sans-serif\" font-size=\"{FONT}\" fill=\"#222222\" text-anchor=\"middle\">"
    );
    for (label, Bounds { least, most }) in &labels {
        put!(
            out,
            r#"<text x="{:.1}" y="{:.1}">{}</text>"#,
            (least.x + most.x) / 2.0,
            most.y - 1.5,
            Escaped(label)
        );
    }
    out + "</g>\n</svg>\n"
}

/// Each router's name where it covers no router and no other name, and the fewest links. Routers
/// with more links choose first. One with no such room goes without, and keeps its tooltip.
fn labels(topology: &Topology, places: &PerRouter<Place>) -> Vec<(String, Bounds)> {
    let mut degrees = topology.per_router(0);
    topology.links.iter().flat_map(|link| link.ends).for_each(|end| degrees[end] += 1);
    let mut order: Vec<RouterId> = topology.router_ids().collect();
    order.sort_by_key(|&router| Reverse(degrees[router]));
    let segments = topology.links.iter().map(|link| link.ends.map(|end| places[end]));
    let segments: Vec<_> = segments.map(|ends| (Bounds::of(&ends), ends)).collect();
    let mut taken: Vec<Bounds> =
        places.iter().map(|&p| Bounds::around(p, Place::new(RADIUS, RADIUS))).collect();
    let mut labels = Vec::new();
    for router in order {
        let label = shortened(topology.routers[router].as_str(), LONGEST_LABEL);
        let half = Place::new(width(&label, FONT) / 2.0 + 1.0, FONT / 2.0);
        let Place { x, y } = half + Place::new(CLEARANCE, CLEARANCE);
        let area = Bounds::around(places[router], Place::new(x + 6.0, y + 4.0) + half);
        let near: Vec<&Bounds> = taken.iter().filter(|other| area.overlaps(other)).collect();
        let links: Vec<_> = segments.iter().filter(|(bounds, _)| area.overlaps(bounds)).collect();
        let (across, down) = (x - 4.0, y - 3.0);
        let offsets = [
            (0.0, -y),
            (0.0, y),
            (x, 0.0),
            (-x, 0.0),
            (across, -down),
            (-across, -down),
            (across, down),
            (-across, down),
        ];
        let boxes = offsets.map(|(x, y)| Bounds::around(places[router] + Place::new(x, y), half));
        let free =
            boxes.into_iter().filter(|bounds| !near.iter().any(|other| bounds.overlaps(other)));
        let cuts =
            |bounds: &Bounds| links.iter().filter(|(_, [a, b])| bounds.is_cut_by(*a, *b)).count();
        // A name close to another router, or to another name, could be taken for that one's.
        let crowding = |bounds: &Bounds| {
            let padded =
                Bounds::around((bounds.least + bounds.most) * 0.5, half + Place::new(6.0, 4.0));
            near.iter()
                .filter(|other| !other.holds(places[router]) && padded.overlaps(other))
                .count()
        };
        if let Some(bounds) = free.min_by_key(|bounds| cuts(bounds) + 2 * crowding(bounds)) {
            taken.push(bounds);
            labels.push((label, bounds));
        }
    }
    labels
}

/// With positions, which `neato -n` keeps and Graphviz's other programs work out afresh.
pub fn dot(topology: &Topology, layout: &Layout) -> String {
    let quoted = |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
    let name = |router: RouterId| quoted(topology.routers[router].as_str());
    let mut out = format!("graph {} {{\n", quoted(&topology.name));
    put!(out, "  node [fontname=Helvetica, fontsize=10, width=0.2, height=0.2, margin=0.02];");
    let bottom = Bounds::of(layout.places.as_slice()).most.y;
    for (router, place) in layout.places.iter_with_ids() {
        put!(
            out,
            "  {} [pos=\"{:.0},{:.0}\"];",
            name(router),
            1.5 * place.x,
            1.5 * (bottom - place.y)
        );
    }
    for link in &topology.links {
        let [a, b] = link.ends.map(name);
        let label =
            if link.cost.get() == 1 { String::new() } else { format!(" [label={}]", link.cost) };
        put!(out, "  {a} -- {b}{label};");
    }
    out + "}\n"
}
