//! The typed fields that a protocol adds to its entries.

use std::marker::PhantomData;

use crate::scalar::{FieldType, Scalar, ScalarType};
use crate::tlv::{self, Reader};
use crate::{Prefix, RouterName};

/// Field n is an element of type `FIRST_TYPE + 2 * n`, which takes one byte.
const FIRST_TYPE: u64 = 168;
pub const MOST_FIELDS: u8 = 32;

/// A field of a protocol's own, which holds a `T`.
///
/// ```
/// use icn_protocol::{Entry, Field, Kind, RouterName};
///
/// const PATH: Field<Vec<RouterName>> = Field::new(0, "path");
///
/// let path = vec!["a".parse()?, "b".parse()?];
/// let entry = Entry::new(Kind::own(0)).with(PATH, &path);
/// assert_eq!(entry.get(PATH), path);
/// # Ok::<(), icn_protocol::NameError>(())
/// ```
pub struct Field<T> {
    spec: FieldSpec,
    value: PhantomData<fn() -> T>,
}

/// A [`Field`] of any type, as a [`Descriptor`](crate::Descriptor) lists it.
#[derive(Clone, Copy, Debug)]
pub struct FieldSpec {
    pub(crate) number: u8,
    pub(crate) name: &'static str,
    pub(crate) field_type: FieldType,
}

impl<T: FieldValue> Field<T> {
    /// `number` is its place in the descriptor's list, from 0 to 31.
    pub const fn new(number: u8, name: &'static str) -> Field<T> {
        assert!(number < MOST_FIELDS, "a protocol has at most 32 fields of its own");
        Field { spec: FieldSpec { number, name, field_type: T::TYPE }, value: PhantomData }
    }

    pub const fn spec(self) -> FieldSpec {
        self.spec
    }
}

impl<T> Clone for Field<T> {
    fn clone(&self) -> Field<T> {
        *self
    }
}

impl<T> Copy for Field<T> {}

/// An entry's own fields, as the wire carries them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fields(Vec<u8>);

impl Fields {
    pub(crate) fn has_type(element_type: u64) -> bool {
        element_type.is_multiple_of(2) && (FIRST_TYPE..type_of(MOST_FIELDS)).contains(&element_type)
    }

    pub(crate) fn push(&mut self, element_type: u64, value: &[u8]) {
        tlv::put(&mut self.0, element_type, value);
    }

    pub(crate) fn as_wire(&self) -> &[u8] {
        &self.0
    }

    /// The bytes that one field takes, with the headers of its elements.
    pub(crate) fn size(&self, number: u8) -> usize {
        let mut own = Vec::new();
        for (kind, value) in Reader::new(&self.0).flatten() {
            if kind == type_of(number) {
                tlv::put(&mut own, kind, value);
            }
        }
        own.len()
    }

    /// The items of a list, or the one value, or nothing. `None` if they are not of this type.
    pub(crate) fn read(&self, number: u8, scalar: ScalarType) -> Option<Vec<Scalar>> {
        let own = Reader::new(&self.0).flatten().filter(|(kind, _)| *kind == type_of(number));
        own.map(|(_, value)| Scalar::decode(scalar, value)).collect()
    }

    /// A list is one element for each item. A single value that is the default is left out.
    pub(crate) fn write(&mut self, number: u8, field_type: FieldType, items: &[Scalar]) {
        let old = std::mem::take(&mut self.0);
        let others = || Reader::new(&old).flatten();
        // In the order of their numbers, so that equal entries have equal bytes.
        for (kind, value) in others().filter(|(kind, _)| *kind < type_of(number)) {
            self.push(kind, value);
        }
        for item in items.iter().filter(|item| field_type.is_list || !item.is_default()) {
            item.encode(type_of(number), &mut self.0);
        }
        for (kind, value) in others().filter(|(kind, _)| *kind > type_of(number)) {
            self.push(kind, value);
        }
    }

    pub(crate) fn get<T: FieldValue>(&self, field: Field<T>) -> T {
        T::from_items(self.read(field.spec.number, T::TYPE.scalar).unwrap_or_default())
    }

    pub(crate) fn set<T: FieldValue>(&mut self, field: Field<T>, value: &T) {
        self.write(field.spec.number, T::TYPE, &value.to_items());
    }
}

fn type_of(number: u8) -> u64 {
    FIRST_TYPE + 2 * u64::from(number)
}

/// What a [`Field`] can hold: `u64`, `f64`, `bool`, `String`, `Vec<u8>`, `Option<RouterName>`,
/// `Option<Prefix>`, or a `Vec` of `u64`, `f64`, `String`, `RouterName` or `Prefix`.
pub trait FieldValue: Sized {
    #[doc(hidden)]
    const TYPE: FieldType;
    #[doc(hidden)]
    fn to_items(&self) -> Vec<Scalar>;
    #[doc(hidden)]
    fn from_items(items: Vec<Scalar>) -> Self;
}

/// The items that are of one variant of [`Scalar`], unwrapped.
macro_rules! unwrapped {
    ($items:expr, $variant:ident) => {
        $items.into_iter().filter_map(|item| match item {
            Scalar::$variant(value) => Some(value),
            _ => None,
        })
    };
}

macro_rules! single_values {
    ($($variant:ident: $type:ty,)*) => {$(
        impl FieldValue for $type {
            const TYPE: FieldType = FieldType { scalar: ScalarType::$variant, is_list: false };

            fn to_items(&self) -> Vec<Scalar> {
                vec![Scalar::$variant(self.to_owned())]
            }

            fn from_items(items: Vec<Scalar>) -> $type {
                unwrapped!(items, $variant).next().unwrap_or_default()
            }
        }
    )*};
}

macro_rules! optional_values {
    ($($variant:ident: $type:ty,)*) => {$(
        impl FieldValue for Option<$type> {
            const TYPE: FieldType = FieldType { scalar: ScalarType::$variant, is_list: false };

            fn to_items(&self) -> Vec<Scalar> {
                self.iter().cloned().map(Scalar::$variant).collect()
            }

            fn from_items(items: Vec<Scalar>) -> Option<$type> {
                unwrapped!(items, $variant).next()
            }
        }
    )*};
}

macro_rules! lists {
    ($($variant:ident: $type:ty,)*) => {$(
        impl FieldValue for Vec<$type> {
            const TYPE: FieldType = FieldType { scalar: ScalarType::$variant, is_list: true };

            fn to_items(&self) -> Vec<Scalar> {
                self.iter().map(|item| Scalar::$variant(item.to_owned())).collect()
            }

            fn from_items(items: Vec<Scalar>) -> Vec<$type> {
                unwrapped!(items, $variant).collect()
            }
        }
    )*};
}

single_values! { Number: u64, Real: f64, Flag: bool, Text: String, Bytes: Vec<u8>, }
optional_values! { Router: RouterName, Prefix: Prefix, }
lists! { Number: u64, Real: f64, Text: String, Router: RouterName, Prefix: Prefix, }

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Entry, Kind};

    const HOPS: Field<u64> = Field::new(0, "hops");
    const PATH: Field<Vec<RouterName>> = Field::new(1, "path");
    const WEIGHTS: Field<Vec<f64>> = Field::new(31, "weights");

    fn bytes(entry: &Entry) -> Vec<u8> {
        let mut bytes = Vec::new();
        entry.encode(&mut bytes);
        bytes
    }

    #[test]
    fn own_fields_have_these_bytes_in_whatever_order_they_are_set() {
        let path = vec!["a".parse().unwrap(), "bc".parse().unwrap()];
        let entry = Entry::new(Kind::own(0)).with(WEIGHTS, &vec![0.0, 0.1]).with(HOPS, &9);
        let entry = entry.with(PATH, &path).with(HOPS, &300);
        let expected = [
            &[200, 27][..],
            &[168, 2, 1, 44],
            &[170, 1, b'a', 170, 2, b'b', b'c'],
            &[230, 4, 0, 0, 0, 0],
            &[230, 8, 0x3f, 0xb9, 0x99, 0x99, 0x99, 0x99, 0x99, 0x9a],
        ];
        assert_eq!(bytes(&entry), expected.concat());
        let read = Entry::decode(200, &bytes(&entry)[2..]).unwrap();
        assert_eq!(
            (read.get(HOPS), read.get(PATH), read.get(WEIGHTS)),
            (300, path, vec![0.0, 0.1])
        );
    }

    #[test]
    fn an_own_field_costs_what_a_standard_one_does_and_a_default_costs_nothing() {
        let empty = Entry::new(Kind::own(0));
        for number in [0, 1, 256, 1 << 40] {
            let standard = Entry { sequence: number, ..empty.clone() };
            assert_eq!(bytes(&empty.clone().with(HOPS, &number)).len(), bytes(&standard).len());
        }
        assert_eq!(bytes(&empty.with(HOPS, &0).with(PATH, &Vec::new())), [200, 0]);
    }
}
