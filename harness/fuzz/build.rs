//! The fuzzer reads no ready files, so its list of them is empty.

fn main() -> std::io::Result<()> {
    let folder = std::env::var("OUT_DIR").map_err(std::io::Error::other)?;
    let lists = "const TOPOLOGIES: &[(&str, &str)] = &[]; const EXPERIMENTS: &[(&str, &str)] = &[];";
    std::fs::write(format!("{folder}/ready.rs"), lists)
}
