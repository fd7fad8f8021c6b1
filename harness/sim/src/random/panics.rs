//! Turns the panic of a built-in protocol into the failure of one case, which can then be shrunk.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    /// While this thread runs a case: what its panic said, or nothing yet.
    static CAUGHT: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// A panic gives its place and its message, and prints nothing.
pub fn catch<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            CAUGHT.with_borrow_mut(|caught| match caught {
                Some(text) => *text = format!("it {panic}"),
                None => usual(panic),
            });
        }));
    });
    CAUGHT.set(Some(String::new()));
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    let text = CAUGHT.take().unwrap_or_default();
    outcome.map_err(|_| text)
}
