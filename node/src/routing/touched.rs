//! The entries of a distance protocol's table that a batch of inputs has touched. Each sends at most
//! one update for the batch, just as a link-state protocol computes once for it.

#[derive(Default)]
pub(super) struct Touched {
    /// Places in the table, in the order in which they were first touched.
    order: Vec<usize>,
    /// By place: whether only refreshes have touched it, if anything has.
    marks: Vec<Option<bool>>,
}

impl Touched {
    pub fn mark(&mut self, index: usize, refresh: bool) {
        if self.marks.len() <= index {
            self.marks.resize(index + 1, None);
        }
        let mark = &mut self.marks[index];
        self.order.extend(mark.is_none().then_some(index));
        *mark = Some(refresh && *mark != Some(false));
    }

    /// (place, whether only refreshes touched it)
    pub fn take(&mut self) -> impl Iterator<Item = (usize, bool)> + '_ {
        let order = std::mem::take(&mut self.order).into_iter();
        order.map(|index| (index, self.marks[index].take() == Some(true)))
    }
}
