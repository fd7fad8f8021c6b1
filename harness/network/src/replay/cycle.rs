//! Finds a cycle among next hops.

use icn_topology::RouterId;
use smallvec::SmallVec;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Unseen,
    OnPath,
    Done,
}

/// Each router's mark. The replay searches after every change of route, so a small network's marks
/// are kept on the stack.
struct Marks(SmallVec<[Mark; 256]>);

impl Marks {
    #[inline]
    fn get(&self, router: RouterId) -> Mark {
        self.0[router.index()]
    }

    #[inline]
    fn set(&mut self, router: RouterId, mark: Mark) {
        self.0[router.index()] = mark;
    }
}

/// A cycle that can be reached from one of `starts`, in the order in which a packet goes round it.
pub fn cycle_from<I: Iterator<Item = RouterId>>(
    routers: usize,
    starts: impl IntoIterator<Item = RouterId>,
    next_hops: impl Fn(RouterId) -> I,
) -> Option<Vec<RouterId>> {
    let mut marks = Marks(SmallVec::from_elem(Mark::Unseen, routers));
    let mut path: SmallVec<[(RouterId, I); 16]> = SmallVec::new();
    for start in starts {
        if marks.get(start) == Mark::Unseen {
            marks.set(start, Mark::OnPath);
            path.push((start, next_hops(start)));
        }
        while let Some((router, remaining)) = path.last_mut() {
            match remaining.next().map(|next| (next, marks.get(next))) {
                None => {
                    marks.set(*router, Mark::Done);
                    path.pop();
                }
                Some((next, Mark::Unseen)) => {
                    marks.set(next, Mark::OnPath);
                    path.push((next, next_hops(next)));
                }
                Some((next, Mark::OnPath)) => {
                    let visited = path.iter().map(|&(router, _)| router);
                    return Some(visited.skip_while(|&router| router != next).collect());
                }
                Some((_, Mark::Done)) => {}
            }
        }
    }
    None
}
