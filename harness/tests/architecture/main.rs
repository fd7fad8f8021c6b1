//! Holds the code to the shape that `docs/architecture.md` describes.

mod crates;
mod modules;
mod public_crate;
mod workspace;
