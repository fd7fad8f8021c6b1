//! The record of a trial: its model, then its steps, events and route logs in causal order.
//!
//! It is gzipped JSON, one value a line, so that fields can be added and `zcat | jq` reads it.

use std::borrow::Cow;
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use icn_control::log::{LogBatch, LogEvent};
use icn_input::versioned::parse_versioned;
use icn_topology::RouterId;
use icn_wire::Time;
use serde::{Deserialize, Serialize};

use crate::{Event, Model, State};

/// The version that this release writes, and the newest that it reads.
const VERSION: u32 = 1;
const BUFFER: usize = 1 << 16;

#[derive(Serialize, Deserialize)]
struct Header<'a> {
    version: u32,
    model: Cow<'a, State>,
}

/// A line after the first. Times are on the clock of the route logs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Entry<'a> {
    /// A step begins, and the one before it ends if it has not. `step` is a row's `step_index`.
    Begin {
        time: Time,
        step: usize,
    },
    /// The step's wait is over. What comes before the next `Begin` belongs to no row.
    End {
        time: Time,
    },
    Event {
        time: Time,
        event: Event,
    },
    Log {
        router: RouterId,
        batch: Cow<'a, LogBatch>,
    },
}

impl Entry<'_> {
    pub fn time(&self) -> Time {
        match self {
            Entry::Begin { time, .. } | Entry::End { time } | Entry::Event { time, .. } => *time,
            Entry::Log { batch, .. } => batch.time,
        }
    }

    /// Whether every router, link and port that it names is in the model.
    fn fits(&self, model: &Model) -> bool {
        match self {
            Entry::Begin { .. } | Entry::End { .. } => true,
            Entry::Event { event, .. } => event_fits(event, model),
            Entry::Log { router, batch } => {
                let is_port = |port: &_| model.wiring().peer(*router, *port).is_some();
                model.routers.has_id(*router)
                    && batch.events.iter().all(|event| match event {
                        LogEvent::AdjacencyUp { port, .. }
                        | LogEvent::AdjacencyDown { port, .. } => is_port(port),
                        LogEvent::Route { route: Some(route), .. } => {
                            route.next_hops.iter().all(is_port)
                        }
                        _ => true,
                    })
            }
        }
    }
}

pub fn event_fits(event: &Event, model: &Model) -> bool {
    match *event {
        Event::Link(link, _) | Event::SetLink(link, ..) | Event::SetDirections(link, ..) => {
            model.links.has_id(link)
        }
        Event::AddLink(_) | Event::AddRouter(_) => false,
        Event::Kill(router)
        | Event::Start(router)
        | Event::Pause(router)
        | Event::Resume(router)
        | Event::AddPrefix(router, _)
        | Event::Subscribe(router, _)
        | Event::Unsubscribe(router, _)
        | Event::DeletePrefix(router, _) => model.routers.has_id(router),
    }
}

/// Makes a model of a state that was read from a file, unless its parts contradict each other.
pub fn checked_model(state: State) -> Result<Model> {
    let (routers, links) = (&state.topology.routers, &state.topology.links);
    let placed = state.placement.values().chain(state.receivers.values()).flatten();
    let mut named = links.iter().flat_map(|link| &link.ends).chain(placed);
    ensure!(
        state.routers.len() == routers.len()
            && state.links.len() == links.len()
            && named.all(|&router| routers.has_id(router)),
        "its network is damaged"
    );
    Ok(Model::from(state))
}

pub struct Writer {
    path: PathBuf,
    file: BufWriter<GzEncoder<File>>,
}

impl Writer {
    pub fn new(file: File, path: &Path, model: &Model) -> Result<Writer> {
        let file = BufWriter::with_capacity(BUFFER, GzEncoder::new(file, Compression::fast()));
        let mut writer = Writer { path: path.to_owned(), file };
        writer.line(&Header { version: VERSION, model: Cow::Borrowed(model) })?;
        Ok(writer)
    }

    pub fn write(&mut self, entry: &Entry) -> Result<()> {
        self.line(entry)
    }

    /// After this, a crash leaves all that was written readable.
    pub fn flush(&mut self) -> Result<()> {
        self.file.flush().with_context(|| self.failure())
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        self.file.get_mut().try_finish().with_context(|| self.failure())
    }

    fn line(&mut self, value: &impl Serialize) -> Result<()> {
        let written = serde_json::to_writer(&mut self.file, value).map_err(std::io::Error::from);
        written.and_then(|()| self.file.write_all(b"\n")).with_context(|| self.failure())
    }

    fn failure(&self) -> String {
        format!("cannot write {}", self.path.display())
    }
}

/// Streams the entries of a record. One that a crash cut short gives the entries that are whole.
pub struct Reader {
    /// The network at the cold start. Every router, link and port in an entry exists in it.
    pub model: Model,
    path: PathBuf,
    file: BufReader<GzDecoder<File>>,
    line: Vec<u8>,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Reader> {
        let open = || -> Result<Reader> {
            let mut file = BufReader::with_capacity(BUFFER, GzDecoder::new(File::open(path)?));
            let mut line = Vec::new();
            file.read_until(b'\n', &mut line)?;
            let header: Header = parse_versioned(&line, VERSION)?;
            let model = checked_model(header.model.into_owned())?;
            Ok(Reader { model, path: path.to_owned(), file, line })
        };
        open().with_context(|| format!("cannot read {}", path.display()))
    }

    fn read(&mut self) -> Result<Option<Entry<'static>>> {
        self.line.clear();
        match self.file.read_until(b'\n', &mut self.line) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Ok(None),
            read => read?,
        };
        if !self.line.ends_with(b"\n") {
            return Ok(None);
        }
        let entry: Entry = serde_json::from_slice(&self.line)?;
        ensure!(
            entry.fits(&self.model),
            "an entry names a router or a link that its network lacks"
        );
        Ok(Some(entry))
    }
}

impl Iterator for Reader {
    type Item = Result<Entry<'static>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read().with_context(|| format!("cannot read {}", self.path.display())).transpose()
    }
}
