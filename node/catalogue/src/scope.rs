//! Options of the data plane that hold only for one prefix, or at one router.
//!
//! They are kept with the others, under longer names: `strategy /chat`, `cache@a` and
//! `strategy /chat@a`. So they are swept, stored and shown as any option is.

use icn_protocol::options::OptionValue;
use icn_protocol::{Options, Prefix, RouterName};

/// Where an option holds.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scope {
    /// `None` for every router.
    pub router: Option<RouterName>,
    /// `None` for every name.
    pub prefix: Option<Prefix>,
}

impl Scope {
    /// The name under which an option is kept for this scope.
    pub fn key(&self, option: &str) -> String {
        let prefix = self.prefix.as_ref().map(|prefix| format!(" {prefix}"));
        let router = self.router.as_ref().map(|router| format!("@{router}"));
        format!("{option}{}{}", prefix.unwrap_or_default(), router.unwrap_or_default())
    }

    /// The option and the scope that a key stands for. A prefix's text has neither a space nor an @.
    pub fn of_key(key: &str) -> (&str, Scope) {
        let (rest, router) = key.split_once('@').unwrap_or((key, ""));
        let (option, prefix) = rest.split_once(' ').unwrap_or((rest, ""));
        (option, Scope { router: router.parse().ok(), prefix: prefix.parse().ok() })
    }
}

pub fn is_scoped(key: &str) -> bool {
    key.contains([' ', '@'])
}

/// The options that hold at one router. Its own take the place of those for all.
pub fn at_router(options: &Options, router: &RouterName) -> Options {
    let mut own = Options::default();
    let mut all = Options::default();
    for (key, value) in &options.0 {
        match key.split_once('@') {
            None => all.set(key, value.clone()),
            Some((key, name)) if name == router.as_str() => own.set(key, value.clone()),
            Some(_) => {}
        }
    }
    all.0.extend(own.0);
    all
}

/// Sets an option, and takes away the values that single routers had for it.
pub fn set_everywhere(options: &mut Options, key: &str, value: OptionValue) {
    options.0.retain(|old, _| old.split_once('@').is_none_or(|(option, _)| option != key));
    options.set(key, value);
}
