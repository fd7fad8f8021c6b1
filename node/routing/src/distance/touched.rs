//! The entries of a distance protocol's table that a batch of inputs has touched. Each sends at most
//! one update for the batch, just as a link-state protocol computes once for it.

use icn_protocol::Cause;

#[derive(Default)]
pub(crate) struct Touched {
    /// Places in the table, in the order in which they were first touched.
    order: Vec<usize>,
    /// By place: what has touched it, if anything has.
    causes: Vec<Option<Cause>>,
}

impl Touched {
    pub fn mark(&mut self, index: usize, cause: Cause) {
        if self.causes.len() <= index {
            self.causes.resize(index + 1, None);
        }
        match &mut self.causes[index] {
            Some(earlier) => *earlier = earlier.and(cause),
            untouched => {
                *untouched = Some(cause);
                self.order.push(index);
            }
        }
    }

    /// Whether any place waits with this cause.
    pub fn holds(&self, cause: Cause) -> bool {
        self.order.iter().any(|&index| self.causes[index] == Some(cause))
    }

    /// Each place, with what touched it. That is a refresh only if nothing else did.
    pub fn take(&mut self) -> impl Iterator<Item = (usize, Cause)> + '_ {
        let order = std::mem::take(&mut self.order).into_iter();
        order.filter_map(|index| Some((index, self.causes[index].take()?)))
    }
}
