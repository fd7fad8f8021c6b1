//! A run that holds only a share of an experiment's trials.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// Which share of the trials, as in `2/8`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Share {
    /// From 1 to `count`.
    pub index: usize,
    pub count: usize,
}

/// What a shard records, so that it is merged only with its fellows.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    #[serde(flatten)]
    pub share: Share,
    /// In the whole experiment.
    pub all_trials: usize,
    /// See [`Plan::sha256`](super::Plan::sha256).
    pub plan_sha256: String,
}

impl Share {
    pub const MOST: usize = 10_000;

    pub fn is_valid(self) -> bool {
        (1..=self.count).contains(&self.index) && self.count <= Share::MOST
    }
}

impl FromStr for Share {
    type Err = String;

    fn from_str(text: &str) -> Result<Share, String> {
        let parse = || {
            let (index, count) = text.split_once('/')?;
            Some(Share { index: index.trim().parse().ok()?, count: count.trim().parse().ok()? })
        };
        parse().filter(|share| share.is_valid()).ok_or_else(|| {
            format!("a shard is I/N, as in 2/8, with I from 1 to N and N at most {}", Share::MOST)
        })
    }
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl Shard {
    /// What a reader of a shard with this many trials must be told.
    pub fn caveat(&self, trials: usize) -> String {
        let Shard { share, all_trials, .. } = self;
        format!(
            "This is only shard {share}, with {trials} of the experiment's {all_trials} trials, so it \
             draws no conclusions. `harness merge` joins the shards."
        )
    }
}

/// Rising numbers, with each unbroken series as a range: "1-3,7". Slurm reads the same form.
pub fn ranges(numbers: &[usize]) -> String {
    let text = |series: &[usize]| match series {
        [first, .., last] => format!("{first}-{last}"),
        _ => series[0].to_string(),
    };
    numbers.chunk_by(|one, next| one + 1 == *next).map(text).collect::<Vec<_>>().join(",")
}
