//! The keys of our own YAML files. A key is declared once, and from its declaration come the check
//! for unknown keys, the reader's lookup, and the JSON schema.
//!
//! To add a key, add a line to its map's [`declare_keys!`](crate::declare_keys), and use the new
//! field in the reader. The compiler refuses a field that was not declared for that map.

mod fields;
mod schema;
mod version;

pub use fields::{Field, Fields, Keys};
pub use schema::{Definitions, Key, Shape, closed_map, described, document};
pub use version::{check_version, version_key};

/// Declares a map's keys as a struct that implements [`Keys`], with a [`Field`] for each [`Key`].
/// An error lists the keys in this order.
///
/// ```text
/// declare_keys! {
///     struct ChurnKeys {
///         rate: Key::required("rate", RATE).help("Changes a second, such as 20/s."),
///         duration: Key::required("duration", TIME),
///     }
/// }
///
/// let keys = ChurnKeys::read(node)?;
/// let duration = keys.duration.require()?.parse(units::duration)?;
/// ```
#[macro_export]
macro_rules! declare_keys {
    ($(#[$doc:meta])* $visibility:vis struct $name:ident { $($field:ident: $key:expr,)+ }) => {
        $(#[$doc])*
        $visibility struct $name<'a> {
            $($visibility $field: $crate::keys::Field<'a>,)+
        }

        impl<'a> $crate::keys::Keys<'a> for $name<'a> {
            const ALL: &'static [$crate::keys::Key] = &[$($key),+];

            fn among(fields: $crate::keys::Fields<'a>) -> Self {
                $name { $($field: fields.field(&$key),)+ }
            }
        }
    };
}
