//! The protocols that are linked into this program.

use icn_protocol::{Descriptor, Options};

use crate::TreeRule;

/// The most bytes in the name of a protocol, for which every packet has room.
pub const MAX_NAME: usize = 24;

/// A protocol's descriptor, and what the testbed adds to it. A program has its name from its file.
pub struct BuiltIn {
    pub name: &'static str,
    /// What its routing messages call it. Four bytes put it on the same terms as the others.
    pub topic: &'static str,
    pub aliases: &'static [&'static str],
    pub descriptor: Descriptor,
    /// The defaults that the given options imply, where they differ from the usual ones.
    pub preset: fn(&Options) -> Options,
    pub tree_rule: fn(&Options) -> TreeRule,
    /// Whether it is kept to show its faults. The random tests then run it only when asked to.
    pub known_faults: bool,
}

impl BuiltIn {
    /// A name that the wire has no room for stops the build here.
    pub const fn new(name: &'static str, descriptor: Descriptor) -> BuiltIn {
        assert!(name.len() <= MAX_NAME, "a protocol's name is too long");
        BuiltIn {
            name,
            topic: name,
            aliases: &[],
            descriptor,
            preset: |_| Options::default(),
            tree_rule: |_| TreeRule::Shortest,
            known_faults: false,
        }
    }
}

/// The list of built-in protocols. One crate hands it in with `inventory::submit!`, and a program
/// has it by linking that crate.
pub struct Catalogue {
    /// Tables and plots show them in this order.
    pub protocols: &'static [BuiltIn],
    /// The name of the one that runs where none is named.
    pub default: &'static str,
}

inventory::collect!(Catalogue);

impl Catalogue {
    pub(crate) fn get() -> &'static Catalogue {
        let mut linked = inventory::iter::<Catalogue>.into_iter();
        linked.next().expect("the program links a crate of protocols, as in `use icn_routing as _`")
    }
}
