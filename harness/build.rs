//! Tells the binary which commit it is built from. Only this crate does so, since a new commit
//! builds again whatever knows of it.

#[path = "build/checkout.rs"]
mod checkout;

use std::path::Path;

use checkout::Checkout;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // Cargo runs this in the crate's directory.
    let checkout = Checkout::around(Path::new("."));
    for path in checkout.iter().flat_map(|checkout| &checkout.inputs) {
        println!("cargo::rerun-if-changed={}", path.display());
    }
    // It is always set, so that a variable of that name in the environment is never taken for it.
    let commit = checkout.map(|checkout| checkout.commit).unwrap_or_default();
    println!("cargo::rustc-env=HARNESS_COMMIT={commit}");
}
