//! How much slower than the host's clock the routers' clock runs.

use icn_input::{Error, Result, units};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Dilation {
    /// From 1 to [`Dilation::LARGEST`].
    Factor(f64),
    /// A factor at which the routers keep up, which the run finds.
    Auto,
}

impl Default for Dilation {
    fn default() -> Dilation {
        Dilation::Factor(1.0)
    }
}

impl Dilation {
    pub const LARGEST: f64 = 10_000.0;

    pub fn parse(text: &str) -> Result<Dilation> {
        if text.trim().eq_ignore_ascii_case("auto") {
            return Ok(Dilation::Auto);
        }
        let dilation = units::number(text).ok().map(Dilation::Factor);
        dilation.filter(|dilation| dilation.is_valid()).ok_or_else(|| {
            let most = Dilation::LARGEST;
            Error::new(format_args!("a dilation is `auto` or from 1 to {most}, not `{text}`"))
        })
    }

    pub fn is_valid(self) -> bool {
        match self {
            Dilation::Factor(factor) => (1.0..=Dilation::LARGEST).contains(&factor),
            Dilation::Auto => true,
        }
    }
}
