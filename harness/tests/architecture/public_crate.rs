//! `icn-protocol` is offered to users, so what it documents may grow but not shrink or change.

use std::collections::BTreeSet;
use std::fs;

use quote::ToTokens;
use syn::{Attribute, Fields, ImplItem, Item, TraitItem, Visibility};

use crate::workspace::crates;

/// What earlier commits offered, one item on each line. Add new items to it, and remove none.
const OFFERED: &str = include_str!("public_crate.txt");

fn is_offered(visibility: &Visibility, attributes: &[Attribute]) -> bool {
    let is_hidden = |attribute: &Attribute| text(attribute).contains("doc (hidden)");
    matches!(visibility, Visibility::Public(_)) && !attributes.iter().any(is_hidden)
}

fn text(tokens: &impl ToTokens) -> String {
    tokens.to_token_stream().to_string()
}

/// Each line begins with the name of the item that it belongs to.
fn describe(item: &Item) -> Vec<String> {
    let fields = |fields: &Fields, all: bool| -> Vec<String> {
        let offered = fields.iter().filter(|field| all || is_offered(&field.vis, &field.attrs));
        offered.map(|field| format!("{}: {}", text(&field.ident), text(&field.ty))).collect()
    };
    let (owner, parts): (String, Vec<String>) = match item {
        Item::Struct(item) => (text(&item.ident), fields(&item.fields, false)),
        Item::Enum(item) => {
            let variant = |v: &syn::Variant| format!("{} {:?}", v.ident, fields(&v.fields, true));
            (text(&item.ident), item.variants.iter().map(variant).collect())
        }
        Item::Trait(item) => {
            let method = |part: &TraitItem| match part {
                TraitItem::Fn(f) if is_offered(&item.vis, &f.attrs) => {
                    Some(format!("{} (required: {})", text(&f.sig), f.default.is_none()))
                }
                _ => None,
            };
            (text(&item.ident), item.items.iter().filter_map(method).collect())
        }
        Item::Impl(item) => {
            let member = |part: &ImplItem| match part {
                ImplItem::Fn(f) if is_offered(&f.vis, &f.attrs) => Some(text(&f.sig)),
                ImplItem::Const(c) if is_offered(&c.vis, &c.attrs) => Some(text(&c.ident)),
                _ => None,
            };
            (text(&item.self_ty), item.items.iter().filter_map(member).collect())
        }
        Item::Fn(item) if is_offered(&item.vis, &item.attrs) => {
            (text(&item.sig.ident), vec![text(&item.sig)])
        }
        Item::Const(item) if is_offered(&item.vis, &item.attrs) => {
            (text(&item.ident), vec![text(&item.ty)])
        }
        Item::Type(item) => (text(&item.ident), vec![text(&item.ty)]),
        _ => return Vec::new(),
    };
    parts.into_iter().map(|part| format!("{owner} | {part}")).collect()
}

#[test]
fn what_it_offers_is_what_has_been_pinned() {
    let sources = crates()["icn-protocol"].directory.join("src");
    let parse = |path| syn::parse_file(&fs::read_to_string(path).unwrap()).unwrap().items;
    let root: String = parse(sources.join("lib.rs")).iter().map(text).collect();
    let exported: BTreeSet<&str> = root.split([' ', '{', '}', ',', ';']).collect();
    let mut offered = BTreeSet::new();
    for path in fs::read_dir(&sources).unwrap().map(|entry| entry.unwrap().path()) {
        let is_public_module = path.ends_with("options.rs");
        for line in path.is_file().then(|| parse(path)).iter().flatten().flat_map(describe) {
            let owner = line.split(' ').next().unwrap();
            if exported.contains(owner) || is_public_module {
                offered.insert(line.replace(" ,)", ")"));
            }
        }
    }
    let pinned: BTreeSet<String> = OFFERED.lines().map(str::to_owned).collect();
    let lines = |a: &BTreeSet<String>, b| Vec::from_iter(a.difference(b).cloned()).join("\n");
    assert_eq!(lines(&pinned, &offered), "", "these were offered, and have gone or changed");
    assert!(pinned == offered, "pin these, if they are to stay:\n{}\n", lines(&offered, &pinned));
}

#[test]
fn it_is_built_from_no_other_crate_of_ours_and_the_protocols_need_little_else() {
    let crates = crates();
    assert_eq!(crates["icn-protocol"].dependencies, BTreeSet::new());
    assert_eq!(
        Vec::from_iter(&crates["icn-routing"].dependencies),
        ["icn-catalogue", "icn-protocol"]
    );
}
