//! The routes of a router that prints them: each change as it comes, or its table when it is asked.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use anyhow::{Result, bail};
use icn_adapter::scope::Scope;
use icn_catalogue::adapter::RouteSource;
use icn_linux::now;
use icn_wire::{Prefix, Time};

use super::patterns::{News, Patterns};
use crate::commands::{self, Commands};
use crate::failure::in_background;
use crate::table::{Hop, Seen, Table};
use crate::{lab_prefixes, lock};

/// A daemon may print a change this long after its table has it.
const PRINTING_LAG: Duration = Duration::from_millis(200);
/// Readings of the table that must all differ from the printed changes before those are doubted.
const READINGS: usize = 5;

pub struct TextRoutes {
    commands: Commands,
    table_command: Vec<String>,
    is_polled: bool,
    patterns: Mutex<Patterns>,
    /// When the table was last asked for. `None` while there is no daemon to ask. It is held for as
    /// long as one is being asked.
    last_asked: Mutex<Option<Time>>,
    table: Arc<Mutex<Table>>,
}

/// What a daemon's line was.
pub enum Line {
    Other,
    Route,
    /// A prefix has got a next hop that is no link, with this name.
    Local(Prefix, String),
}

/// A route that the router's table has otherwise than its printed changes say.
pub struct Unseen(Prefix);

impl fmt::Display for Unseen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "its route to {} has changed, and it printed nothing that matches the adapter's `added` \
             or `removed`; so the time of that change is not known",
            self.0
        )
    }
}

impl TextRoutes {
    pub fn start(
        source: &RouteSource,
        scope: &Scope,
        commands: Commands,
        table: Arc<Mutex<Table>>,
    ) -> Result<Arc<TextRoutes>> {
        let (table_command, interval) = match source {
            RouteSource::Polled { table, every, .. } => (&table.command, Some(*every)),
            RouteSource::Printed { table, .. } => (&table.command, None),
            RouteSource::Kernel => bail!("the kernel prints no routes"),
        };
        let routes = Arc::new(TextRoutes {
            commands,
            table_command: commands::render(table_command, scope)?,
            is_polled: interval.is_some(),
            patterns: Mutex::new(Patterns::new(source, &scope.links, lab_prefixes())?),
            last_asked: Mutex::new(None),
            table,
        });
        if let Some(interval) = interval {
            let polled = Arc::clone(&routes);
            in_background(move || {
                loop {
                    let next = now() + interval;
                    polled.poll()?;
                    std::thread::sleep(next.since(now()));
                }
            })?;
        }
        Ok(routes)
    }

    pub fn set_running(&self, is_running: bool) -> Result<()> {
        *lock(&self.last_asked) = is_running.then(now);
        match is_running {
            true => Ok(()),
            false => lock(&self.table).set_all_hops(BTreeMap::new(), Seen::exactly(now())),
        }
    }

    pub fn read(&self, line: &str) -> Result<Line> {
        let mut patterns = lock(&self.patterns);
        patterns.learn_alias(line);
        let Some(News { prefix, hop, port, cost, is_added, time }) = patterns.news(line) else {
            return Ok(Line::Other);
        };
        let (prefix, port) = match (prefix, port) {
            (Some(prefix), Some(port)) => (prefix, port),
            (Some(prefix), None) if is_added => return Ok(Line::Local(prefix, hop)),
            _ => return Ok(Line::Route),
        };
        let mut table = lock(&self.table);
        let mut hops = table.hops(&prefix).to_vec();
        match hops.iter().position(|hop| hop.port == port) {
            Some(place) if is_added => hops[place].cost = cost,
            Some(place) => drop(hops.remove(place)),
            None => hops.extend(is_added.then_some(Hop { port, cost })),
        }
        let age = time.and_then(|time| (SystemTime::UNIX_EPOCH + time).elapsed().ok());
        let time = Time::ZERO + now().since(Time::ZERO + age.unwrap_or_default());
        table.set_hops([(prefix, hops)], Seen::exactly(time)).map(|()| Line::Route)
    }

    pub fn read_again(&self) -> Result<Option<Unseen>> {
        if self.is_polled {
            return self.poll().map(|()| None);
        }
        let asking = lock(&self.last_asked);
        for reading in (1..=READINGS).filter(|_| asking.is_some()) {
            let changes = lock(&self.table).status().activity;
            let found = self.ask();
            let mut table = lock(&self.table);
            let is_changing = table.status().activity != changes;
            let Some(prefix) = first_difference(&found, table.all_hops()).filter(|_| !is_changing)
            else {
                break;
            };
            if reading == READINGS {
                table.set_all_hops(found, Seen::exactly(now()))?;
                return Ok(Some(Unseen(prefix)));
            }
            drop(table);
            std::thread::sleep(PRINTING_LAG);
        }
        Ok(None)
    }

    fn poll(&self) -> Result<()> {
        let mut last_asked = lock(&self.last_asked);
        let Some(before) = *last_asked else { return Ok(()) };
        *last_asked = Some(now());
        let found = self.ask();
        let time = now();
        lock(&self.table).set_all_hops(found, Seen { time, resolution: time.since(before) })
    }

    fn ask(&self) -> BTreeMap<Prefix, Vec<Hop>> {
        let mut lines = Vec::new();
        self.commands.run(&self.table_command, |line| lines.push(line.to_owned()));
        lock(&self.patterns).table(&lines)
    }
}

/// Next hops of equal cost may be in any order.
fn first_difference(
    one: &BTreeMap<Prefix, Vec<Hop>>,
    other: &BTreeMap<Prefix, Vec<Hop>>,
) -> Option<Prefix> {
    let differs = |prefix: &&Prefix| match (one.get(*prefix), other.get(*prefix)) {
        (Some(ones), Some(others)) => {
            ones.len() != others.len() || ones.iter().any(|hop| !others.contains(hop))
        }
        _ => true,
    };
    one.keys().chain(other.keys()).find(differs).cloned()
}
