//! The block of addresses that each of a lab's prefixes stands for. It is the same at every router,
//! and for all the lab's life.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use icn_protocol::host::Group;
use icn_protocol::{Map, Set};
use icn_wire::{Block, Prefix};

use crate::addresses::{self, MOST_NAMED, MOST_NAMED_GROUPS, written_block};
use crate::framing;

/// In a lab's directory, and linked into each router's.
pub const DIRECTORY_FILE: &str = "prefixes";

#[derive(Clone, Default)]
pub struct Directory {
    blocks: Map<Prefix, Block>,
    /// In the same order.
    places: Set<Block>,
    /// The slots for named prefixes that the user's own blocks take.
    reserved: Set<usize>,
    /// No slot below these is free.
    next_slot: usize,
    next_group: usize,
}

impl Directory {
    pub fn block(&self, prefix: &Prefix) -> Option<Block> {
        self.blocks.get(prefix).copied()
    }

    pub fn prefix(&self, block: Block) -> Option<&Prefix> {
        Some(self.blocks.get_index(self.places.get_index_of(&block)?)?.0)
    }

    /// The block that a foreign router's route stands for. The route may be to the whole block, or to
    /// a part that holds its first host.
    pub fn routed_by(&self, route: Block) -> Option<Block> {
        let mut around =
            (0..=route.length()).rev().map(|length| Block::around(route.network(), length));
        around
            .find(|block| self.places.contains(block))
            .filter(|block| route.contains(block.first_host()))
    }

    /// Lists those that are new. The user's own blocks come first, so that names keep clear of them.
    pub fn add<'a>(
        &mut self,
        prefixes: impl IntoIterator<Item = &'a Prefix>,
    ) -> Result<(), String> {
        let (written, named): (Vec<&Prefix>, Vec<&Prefix>) =
            prefixes.into_iter().partition(|prefix| written_block(prefix).is_some());
        for prefix in written.into_iter().chain(named) {
            if !self.blocks.contains_key(prefix) {
                let block = match written_block(prefix) {
                    Some(block) => self.check_free(prefix, block).map(|()| block)?,
                    None => self.next_free(prefix)?,
                };
                self.insert(prefix.clone(), block);
            }
        }
        Ok(())
    }

    fn check_free(&self, prefix: &Prefix, block: Block) -> Result<(), String> {
        let slots = addresses::slots_of(block).filter(|slot| !self.reserved.contains(slot));
        let mut taken = slots.map(addresses::named_block).chain([block]);
        match taken.find_map(|taken| Some((self.prefix(taken)?, taken))) {
            Some((other, taken)) => Err(format!(
                "{prefix} cannot be a prefix of this lab, since {other} has the addresses {taken}"
            )),
            None => Ok(()),
        }
    }

    fn next_free(&mut self, prefix: &Prefix) -> Result<Block, String> {
        if Group::of(prefix).is_some_and(|group| group != Group::Midst) {
            let is_free = |slot: &usize| !self.places.contains(&addresses::named_group(*slot));
            let slot = (self.next_group..MOST_NAMED_GROUPS).find(is_free);
            self.next_group =
                slot.ok_or_else(|| format!("no address is left for the group {prefix}"))?;
            return Ok(addresses::named_group(self.next_group));
        }
        let is_free = |slot: &usize| {
            !self.reserved.contains(slot) && !self.places.contains(&addresses::named_block(*slot))
        };
        self.next_slot = (self.next_slot..MOST_NAMED).find(is_free).ok_or_else(|| {
            format!("no block of 198.18.0.0/16 is left for {prefix}; it has room for {MOST_NAMED} names in a lab's life")
        })?;
        Ok(addresses::named_block(self.next_slot))
    }

    fn insert(&mut self, prefix: Prefix, block: Block) {
        if written_block(&prefix).is_some() {
            self.reserved.extend(addresses::slots_of(block));
        }
        self.places.insert(block);
        self.blocks.insert(prefix, block);
    }
}

/// A [`Directory`] in a file that only grows.
pub struct DirectoryFile {
    file: Records,
    known: Directory,
}

impl DirectoryFile {
    /// That of a lab's directory, or of a router's. Nothing is read yet.
    pub fn new(folder: &Path) -> DirectoryFile {
        DirectoryFile { file: Records::new(folder), known: Directory::default() }
    }

    /// Only one process may add at a time. After a refusal, nothing has been added.
    pub fn add<'a>(&mut self, prefixes: impl IntoIterator<Item = &'a Prefix>) -> io::Result<()> {
        let new: Vec<&Prefix> =
            prefixes.into_iter().filter(|prefix| self.known.block(prefix).is_none()).collect();
        if new.is_empty() && self.file.read > 0 {
            return Ok(());
        }
        let mut file = File::options().create(true).append(true).open(&self.file.path)?;
        let mut grown = self.catch_up()?.clone();
        grown.add(new).map_err(io::Error::other)?;
        let mut bytes = Vec::new();
        for record in grown.blocks.iter().skip(self.known.blocks.len()) {
            bytes.extend(framing::encode(&record)?);
        }
        file.write_all(&bytes)?;
        self.catch_up().map(drop)
    }

    /// Looks in what has been read, and failing that in what has been added since.
    pub fn find<T>(&mut self, look: impl Fn(&Directory) -> Option<T>) -> Option<T> {
        look(&self.known).or_else(|| look(self.catch_up().ok()?))
    }

    pub fn block(&mut self, prefix: &Prefix) -> Option<Block> {
        self.find(|directory| directory.block(prefix))
    }

    /// The prefix of the group that has this address: a name, or else the address itself.
    pub fn group(&mut self, address: IpAddr) -> Prefix {
        let block = Block::only(address);
        let named = addresses::is_for_named_groups(address)
            .then(|| self.find(|all| all.prefix(block).cloned()));
        named.flatten().unwrap_or_else(|| block.to_prefix())
    }

    pub fn catch_up(&mut self) -> io::Result<&Directory> {
        self.file.read_new(|prefix, block| self.known.insert(prefix, block))?;
        Ok(&self.known)
    }
}

/// The blocks of a lab's named prefixes, in as little memory as a router can hold them.
pub struct NamedBlocks {
    file: Records,
    sorted: Vec<(Prefix, Block)>,
}

impl NamedBlocks {
    pub fn new(folder: &Path) -> NamedBlocks {
        NamedBlocks { file: Records::new(folder), sorted: Vec::new() }
    }

    /// A prefix that is a block stands for itself.
    pub fn block(&mut self, prefix: &Prefix) -> Option<Block> {
        written_block(prefix).or_else(|| self.find(prefix)).or_else(|| {
            let sorted = &mut self.sorted;
            self.file
                .read_new(|prefix, block| {
                    sorted.extend(written_block(&prefix).is_none().then_some((prefix, block)))
                })
                .ok()?;
            sorted.sort();
            sorted.shrink_to_fit();
            self.find(prefix)
        })
    }

    fn find(&self, prefix: &Prefix) -> Option<Block> {
        let place = self.sorted.binary_search_by(|(known, _)| known.cmp(prefix)).ok()?;
        Some(self.sorted[place].1)
    }
}

struct Records {
    path: PathBuf,
    /// In bytes.
    read: u64,
}

impl Records {
    fn new(folder: &Path) -> Records {
        Records { path: folder.join(DIRECTORY_FILE), read: 0 }
    }

    fn read_new(&mut self, mut take: impl FnMut(Prefix, Block)) -> io::Result<()> {
        let (mut file, mut bytes) = (File::open(&self.path)?, Vec::new());
        file.seek(SeekFrom::Start(self.read))?;
        file.read_to_end(&mut bytes)?;
        let (start, mut rest) = (self.read, &bytes[..]);
        while let Some((prefix, block)) = framing::read_if_whole(&mut rest)? {
            take(prefix, block);
            self.read = start + (bytes.len() - rest.len()) as u64;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn prefixes<const N: usize>(texts: [&str; N]) -> [Prefix; N] {
        texts.map(|text| text.parse().unwrap())
    }

    #[test]
    fn names_keep_clear_of_the_users_blocks_at_every_reader() {
        let folder = tempfile::tempdir().unwrap();
        let first = prefixes([
            "/a",
            "198.18.0.0/29",
            "/icm/rim/g",
            "239.198.0.1",
            "198.18.0.13",
            "/midst/b",
        ]);
        DirectoryFile::new(folder.path()).add(&first).unwrap();
        let mut reader = DirectoryFile::new(folder.path());
        assert_eq!(
            first.map(|prefix| reader.block(&prefix).unwrap().to_string()),
            [
                "198.18.0.8/30",
                "198.18.0.0/29",
                "239.198.0.2",
                "239.198.0.1",
                "198.18.0.13/32",
                "198.18.0.16/30"
            ]
        );
        let [later] = prefixes(["/c"]);
        DirectoryFile::new(folder.path()).add([&later]).unwrap();
        assert_eq!(reader.block(&later), "198.18.0.20/30".parse().ok());
    }

    #[test]
    fn a_block_that_another_prefix_has_is_refused_and_one_that_covers_all_is_not() {
        let mut directory = Directory::default();
        directory.add(&prefixes(["198.18.0.0/15", "/a", "10.0.0.0/8"])).unwrap();
        for (text, other) in
            [("198.18.0.0/24", "/a"), ("198.18.0.5", "/a"), ("/midst/10.0.0.0/8", "10.0.0.0/8")]
        {
            let refusal = directory.add(&prefixes([text])).unwrap_err();
            assert!(refusal.contains(&format!("since {other} has")), "{refusal}");
        }
        directory.add(&prefixes(["198.18.0.0/16", "10.0.0.0/16"])).unwrap();
    }

    #[test]
    fn a_route_stands_for_a_block_if_it_leads_to_its_first_host() {
        let mut directory = Directory::default();
        directory.add(&prefixes(["/a"])).unwrap();
        let stands = |route: &str| directory.routed_by(route.parse().unwrap()).is_some();
        assert_eq!(
            ["198.18.0.0/30", "198.18.0.1/32", "198.18.0.2/32", "198.18.0.0/24", "198.19.0.0/30"]
                .map(stands),
            [true, true, false, false, false]
        );
    }
}
