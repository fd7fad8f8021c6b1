//! No cycle among the modules of a crate. A module may use its parent, of which it is a part.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{ItemMod, ItemUse, UseTree};

use crate::workspace::{crates, reachable};

/// From the root of a crate on, as in `["run", "trial"]`.
type ItemPath = Vec<String>;

/// What one file declares and mentions, with paths as they are written.
#[derive(Default)]
struct Module {
    children: Vec<String>,
    /// By the name that each brings into scope.
    imports: BTreeMap<String, ItemPath>,
    mentions: Vec<ItemPath>,
}

impl Module {
    fn import(&mut self, mut path: ItemPath, tree: &UseTree) {
        let (item, name) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.import(path, &step.tree);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.import(path.clone(), tree));
            }
            UseTree::Glob(_) => return self.mentions.push(path),
            UseTree::Name(item) => (&item.ident, &item.ident),
            UseTree::Rename(item) => (&item.ident, &item.rename),
        };
        path.push(item.to_string());
        self.mentions.push(path.clone());
        self.imports.insert(name.to_string(), path);
    }
}

impl Visit<'_> for Module {
    fn visit_item_mod(&mut self, module: &ItemMod) {
        let mut attributes = module.attrs.iter().map(|a| a.meta.to_token_stream().to_string());
        let is_for_tests = attributes.any(|text| text.starts_with("cfg") && text.contains("test"));
        if module.content.is_none() && !is_for_tests {
            self.children.push(module.ident.to_string());
        }
    }

    fn visit_item_use(&mut self, item: &ItemUse) {
        self.import(Vec::new(), &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.mentions.push(path.segments.iter().map(|step| step.ident.to_string()).collect());
        visit::visit_path(self, path);
    }
}

#[derive(Default)]
struct Modules(BTreeMap<ItemPath, Module>);

impl Modules {
    fn read(&mut self, sources: &Path, path: ItemPath) {
        let stem = sources.join(path.join("/"));
        let files = [stem.join("lib.rs"), stem.join("mod.rs"), stem.with_extension("rs")];
        let text = files.iter().find_map(|file| fs::read_to_string(file).ok()).unwrap();
        let mut module = Module::default();
        module.visit_file(&syn::parse_file(&text).unwrap());
        for child in &module.children {
            self.read(sources, [&path[..], std::slice::from_ref(child)].concat());
        }
        self.0.insert(path, module);
    }

    /// The module that defines what `user` writes as `written`, behind any re-export. What is not
    /// in this crate is taken to be in the last module that mentions it.
    fn owner(&self, user: &ItemPath, written: &[String]) -> ItemPath {
        let mut here = user.clone();
        for step in written {
            let module = &self.0[&here];
            match step.as_str() {
                "crate" => here.clear(),
                "super" => _ = here.pop(),
                "self" => {}
                _ if module.children.contains(step) => here.push(step.clone()),
                _ => match module.imports.get(step) {
                    Some(import) if import[0] != *step => return self.owner(&here, import),
                    _ => break,
                },
            }
        }
        here
    }

    /// The uses that lie on a cycle. What a module's children use counts as its own use.
    fn cycles(&self) -> Vec<String> {
        let mut uses = BTreeSet::new();
        for (user, module) in &self.0 {
            for owner in module.mentions.iter().map(|written| self.owner(user, written)) {
                if let Some(fork) = user.iter().zip(&owner).position(|(a, b)| a != b) {
                    uses.insert((user[..=fork].join("::"), owner[..=fork].join("::")));
                }
            }
        }
        let on_cycles = uses.iter().filter(|(from, to)| reachable(&uses, to).contains(from));
        on_cycles.map(|(from, to)| format!("{from} uses {to}")).collect()
    }
}

fn cycles_in(sources: &Path) -> Vec<String> {
    let mut modules = Modules::default();
    modules.read(sources, Vec::new());
    modules.cycles()
}

#[test]
fn no_crate_has_a_cycle_among_its_modules() {
    let mut found = Vec::new();
    for (name, package) in crates() {
        let cycles = cycles_in(&package.directory.join("src"));
        found.extend(cycles.iter().map(|cycle| format!("{name}: {cycle}")));
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn a_cycle_is_found_through_a_child_and_a_re_export() {
    let sources = tempfile::tempdir().unwrap();
    fs::create_dir(sources.path().join("b")).unwrap();
    for (file, text) in [
        ("lib.rs", "mod a; mod b; mod c; pub use a::A;"),
        ("a.rs", "pub struct A(super::b::B);"),
        ("b/mod.rs", "mod inner; pub struct B;"),
        ("b/inner.rs", "use crate::{A, c};"),
        ("c.rs", "use std::fmt;"),
    ] {
        fs::write(sources.path().join(file), text).unwrap();
    }
    assert_eq!(cycles_in(sources.path()), ["a uses b", "b uses a"]);
}
