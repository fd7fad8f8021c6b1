//! Tables with one value for each router, or for each link, that only that kind of id can index.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};
use std::{fmt, slice, vec};

use serde::{Deserialize, Serialize};

use crate::ids::{Id, LinkId, RouterId};

pub type PerRouter<T> = IdVec<RouterId, T>;
pub type PerLink<T> = IdVec<LinkId, T>;

/// A `Vec` whose positions are ids. It is printed and stored as the `Vec` is.
///
/// It does not dereference to a slice, whose methods would take any number for a position.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct IdVec<I, T> {
    values: Vec<T>,
    #[serde(skip)]
    id: PhantomData<I>,
}

impl<I: Id, T> IdVec<I, T> {
    pub fn new() -> Self {
        Self::default()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.values.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    #[inline]
    pub fn has_id(&self, id: I) -> bool {
        id.index() < self.len()
    }

    #[inline]
    pub fn get_mut(&mut self, id: I) -> Option<&mut T> {
        self.values.get_mut(id.index())
    }

    /// In ascending order. The iterator does not borrow the table.
    #[inline]
    pub fn ids(&self) -> impl Iterator<Item = I> + Clone + use<I, T> {
        (0..self.len()).map(I::new)
    }

    #[inline]
    pub fn iter(&self) -> slice::Iter<'_, T> {
        self.values.iter()
    }

    #[inline]
    pub fn iter_mut(&mut self) -> slice::IterMut<'_, T> {
        self.values.iter_mut()
    }

    #[inline]
    pub fn iter_with_ids(&self) -> impl Iterator<Item = (I, &T)> {
        self.ids().zip(&self.values)
    }

    #[inline]
    pub fn iter_mut_with_ids(&mut self) -> impl Iterator<Item = (I, &mut T)> {
        self.ids().zip(&mut self.values)
    }

    #[inline]
    pub fn into_iter_with_ids(self) -> impl Iterator<Item = (I, T)> {
        self.ids().zip(self.values)
    }

    /// The id of the first value that is wanted.
    pub fn position(&self, is_wanted: impl FnMut(&T) -> bool) -> Option<I> {
        self.values.iter().position(is_wanted).map(I::new)
    }

    /// A table with the same ids.
    pub fn map<'a, U>(&'a self, convert: impl FnMut(&'a T) -> U) -> IdVec<I, U> {
        self.values.iter().map(convert).collect()
    }

    /// Gives the id of the new value.
    pub fn push(&mut self, value: T) -> I {
        let id = I::new(self.len());
        self.values.push(value);
        id
    }

    /// Lengthens the table with copies of `filler`, if it does not yet have this id.
    #[inline]
    pub fn grow_to_hold(&mut self, id: I, filler: T)
    where
        T: Clone,
    {
        if !self.has_id(id) {
            self.values.resize(id.index() + 1, filler);
        }
    }

    /// The id of each later value falls by one.
    pub fn remove(&mut self, id: I) -> T {
        self.values.remove(id.index())
    }

    /// The values that are kept get new ids, in the same order.
    pub fn retain_mut(&mut self, keep: impl FnMut(&mut T) -> bool) {
        self.values.retain_mut(keep);
    }

    /// For work on the values in which their ids play no part.
    #[inline]
    pub fn as_slice(&self) -> &[T] {
        &self.values
    }
}

impl<I, T> Default for IdVec<I, T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<I, T: fmt::Debug> fmt::Debug for IdVec<I, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.values.fmt(f)
    }
}

impl<I: Id, T> Index<I> for IdVec<I, T> {
    type Output = T;

    #[inline]
    #[track_caller]
    fn index(&self, id: I) -> &T {
        &self.values[id.index()]
    }
}

impl<I: Id, T> IndexMut<I> for IdVec<I, T> {
    #[inline]
    #[track_caller]
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.values[id.index()]
    }
}

/// The values must be in the order of their ids.
impl<I, T> From<Vec<T>> for IdVec<I, T> {
    #[inline]
    fn from(values: Vec<T>) -> Self {
        IdVec { values, id: PhantomData }
    }
}

/// The values must come in the order of their ids.
impl<I, T> FromIterator<T> for IdVec<I, T> {
    fn from_iter<Values: IntoIterator<Item = T>>(values: Values) -> Self {
        Vec::from_iter(values).into()
    }
}

impl<I, T> IntoIterator for IdVec<I, T> {
    type Item = T;
    type IntoIter = vec::IntoIter<T>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.values.into_iter()
    }
}

impl<'a, I, T> IntoIterator for &'a IdVec<I, T> {
    type Item = &'a T;
    type IntoIter = slice::Iter<'a, T>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.values.iter()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_printed_and_stored_as_a_list() {
        let table = PerLink::from(vec![4, 5]);
        assert_eq!(format!("{table:?}"), "[4, 5]");
        assert_eq!(serde_json::to_string(&table).unwrap(), "[4,5]");
        assert_eq!(serde_json::from_str::<PerLink<u8>>("[4,5]").unwrap(), table);
    }

    #[test]
    fn growing_to_hold_an_id_never_shortens_a_table() {
        let mut table = PerRouter::new();
        let first = table.push('a');
        table.grow_to_hold(RouterId::new(2), '-');
        table.grow_to_hold(first, '?');
        assert_eq!(table.as_slice(), ['a', '-', '-']);
        assert!(!table.has_id(RouterId::new(3)));
    }
}
