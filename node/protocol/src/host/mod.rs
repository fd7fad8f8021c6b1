//! What the testbed needs to run a protocol. A protocol needs none of it, and it may change in any
//! release.

pub mod channel;
mod declaration;
mod named;
mod vocabulary;

pub use crate::group::{Group, GroupError, Role};
pub use crate::malformed::Malformed;
pub use crate::name::Block;
pub use crate::scalar::{FieldType, Scalar, ScalarType};
pub use declaration::{Declaration, OptionDeclaration, OptionType, VERSION, option_json};
pub use named::NamedEntry;
pub use vocabulary::{FieldDeclaration, Vocabulary};

pub use crate::context::{RouterSide, Surroundings};
pub use crate::entry::{ROUTER, router_name};
pub use crate::operations::Operations;
