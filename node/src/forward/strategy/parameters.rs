//! The parameters that follow a strategy's name, as in `.../asf/v=5/probing-interval~30000`.

use std::str::FromStr;
use std::time::Duration;

use icn_wire::tlv::Reader;

pub(super) struct Parameters {
    given: Vec<(String, String)>,
    /// The router's option `probe-interval`.
    pub probe_interval: Duration,
}

impl Parameters {
    pub fn parse(components: &[u8], probe_interval: Duration) -> Result<Parameters, String> {
        let pair = |(_, component): (u64, &[u8])| {
            let text = String::from_utf8_lossy(component);
            let (key, value) =
                text.split_once('~').filter(|(key, value)| !key.is_empty() && !value.is_empty())?;
            Some((key.to_owned(), value.to_owned()))
        };
        let given = Reader::new(components).flatten().map(pair).collect::<Option<_>>();
        Ok(Parameters {
            given: given.ok_or("a parameter is written as NAME~VALUE")?,
            probe_interval,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.given.is_empty()
    }

    pub fn get<T: FromStr>(&self, key: &str) -> Result<Option<T>, String> {
        let value = self.given.iter().rfind(|(given, _)| given == key).map(|(_, value)| value);
        value.map(|value| value.parse().map_err(|_| format!("{key} cannot be {value}"))).transpose()
    }

    /// One that is given in milliseconds.
    pub fn time(&self, key: &str) -> Result<Option<Duration>, String> {
        Ok(self.get::<u32>(key)?.map(|millis| Duration::from_millis(millis.into())))
    }
}
