//! `harness topo draw`.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use icn_report::{Arrangement, MapFormat};
use icn_topology::Topology;
use serde_json::json;

use crate::output::{Output, is_same_file};

#[derive(clap::Args)]
pub struct Drawing {
    /// Write to this file instead of standard output: MAP.svg, or MAP.dot for Graphviz
    #[arg(long, short, value_name = "FILE", alias = "output")]
    out: Option<PathBuf>,
    /// What to write [default: by the file's extension, or else svg]
    #[arg(long, value_name = "FORMAT")]
    to: Option<MapFormat>,
    /// What places the routers [default: geography if most have coordinates, or else links]
    #[arg(long)]
    layout: Option<Arrangement>,
}

impl Drawing {
    /// `source` is the file that the topology came from.
    pub fn run(self, topology: &Topology, source: &Path, output: Output) -> Result<()> {
        let out = self.out.filter(|path| path != Path::new("-"));
        let format = match (self.to, &out) {
            (Some(format), _) => format,
            (None, Some(path)) => format_of(path)?,
            (None, None) => MapFormat::Svg,
        };
        let drawing = icn_report::draw(topology, self.layout, format)?;
        let (routers, links) = (topology.routers.len(), topology.links.len());
        let mut result = json!({"routers": routers, "links": links, "format": format});
        let Some(path) = out else {
            result["drawing"] = drawing.as_str().into();
            return output.result(&result, || drawing);
        };
        let file = path.display().to_string();
        ensure!(
            !is_same_file(&path, source),
            "that would overwrite {file}, the file being drawn; give --out another name"
        );
        fs::write(&path, drawing).with_context(|| format!("cannot write {file}"))?;
        result["file"] = file.as_str().into();
        output.result(&result, || format!("wrote {file}: {routers} routers, {links} links"))
    }
}

fn format_of(path: &Path) -> Result<MapFormat> {
    let extension = path.extension().map(|text| text.to_string_lossy().to_lowercase());
    match extension.as_deref() {
        None | Some("svg") => Ok(MapFormat::Svg),
        Some("dot" | "gv") => Ok(MapFormat::Dot),
        Some(other) => {
            anyhow::bail!("cannot draw a .{other} file; name it .svg or .dot, or give --to")
        }
    }
}
