//! Finds a cycle among next hops.

use icn_topology::RouterId;
use smallvec::SmallVec;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Unseen,
    OnPath,
    Done,
}

/// A cycle that can be reached from one of `starts`, in the order in which a packet goes round it.
pub fn cycle_from<I: Iterator<Item = RouterId>>(
    routers: usize,
    starts: impl IntoIterator<Item = RouterId>,
    next_hops: impl Fn(RouterId) -> I,
) -> Option<Vec<RouterId>> {
    let mut marks: SmallVec<[Mark; 256]> = SmallVec::from_elem(Mark::Unseen, routers);
    let mut path: SmallVec<[(RouterId, I); 16]> = SmallVec::new();
    for start in starts {
        if marks[start] == Mark::Unseen {
            marks[start] = Mark::OnPath;
            path.push((start, next_hops(start)));
        }
        while let Some((router, remaining)) = path.last_mut() {
            match remaining.next().map(|next| (next, marks[next])) {
                None => {
                    marks[*router] = Mark::Done;
                    path.pop();
                }
                Some((next, Mark::Unseen)) => {
                    marks[next] = Mark::OnPath;
                    path.push((next, next_hops(next)));
                }
                Some((next, Mark::OnPath)) => {
                    return Some(
                        path.iter().map(|step| step.0).skip_while(|&r| r != next).collect(),
                    );
                }
                Some((_, Mark::Done)) => {}
            }
        }
    }
    None
}
