//! Halves in a temporary file, in the order in which they came. Memory holds only a hash and an offset for each.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};

use hashbrown::HashTable;

use super::halves::Exchange;

const WRITE_BYTES: usize = 256 << 10;
/// Enough for a usual half, and little where they are read in no order.
const READ_BYTES: usize = 4 << 10;

#[derive(Default)]
pub struct Spill {
    /// The hash of the key and the offset, of each half that has not been taken.
    index: HashTable<(u64, u64)>,
    hasher: ahash::RandomState,
    /// No half before this offset still waits.
    oldest: u64,
    store: Store,
}

impl Spill {
    pub fn len(&self) -> usize {
        self.index.len()
    }

    pub fn put(&mut self, half: &Exchange) -> io::Result<()> {
        // An endless log must not fill the disk with what has long been taken.
        if self.index.is_empty() {
            self.oldest = 0;
            self.store.clear();
        }
        let hash = self.hasher.hash_one(&half.key);
        self.index.insert_unique(hash, (hash, self.store.append(half)?), |&(hash, _)| hash);
        Ok(())
    }

    pub fn take(&mut self, key: &str) -> io::Result<Option<Exchange>> {
        let hash = self.hasher.hash_one(key);
        let candidates: Vec<_> = self.index.iter_hash(hash).filter(|entry| entry.0 == hash).copied().collect();
        for (_, offset) in candidates {
            let (half, _) = self.store.read(offset)?;
            if half.key == key && self.forget(key, offset) {
                return Ok(Some(half));
            }
        }
        Ok(None)
    }

    pub fn take_oldest(&mut self) -> io::Result<Option<Exchange>> {
        while !self.index.is_empty() {
            let (half, next) = self.store.read(self.oldest)?;
            let offset = std::mem::replace(&mut self.oldest, next);
            if self.forget(&half.key, offset) {
                return Ok(Some(half));
            }
        }
        Ok(None)
    }

    /// False if that half has been taken already.
    fn forget(&mut self, key: &str, offset: u64) -> bool {
        self.index.find_entry(self.hasher.hash_one(key), |entry| entry.1 == offset).map(|entry| entry.remove()).is_ok()
    }
}

/// Each half is its length and its bytes. The latest are still in `unwritten`, which continues the file.
#[derive(Default)]
struct Store {
    file: Option<BufReader<File>>,
    written: u64,
    unwritten: Vec<u8>,
    /// Where the next read of the file would start.
    position: u64,
}

impl Store {
    fn clear(&mut self) {
        self.written = 0;
        self.unwritten.clear();
    }

    fn append(&mut self, half: &Exchange) -> io::Result<u64> {
        let offset = self.written + self.unwritten.len() as u64;
        let bytes = postcard::to_stdvec(half).map_err(io::Error::other)?;
        self.unwritten.extend((bytes.len() as u64).to_le_bytes());
        self.unwritten.extend_from_slice(&bytes);
        if self.unwritten.len() >= WRITE_BYTES {
            let file = match &mut self.file {
                Some(file) => file,
                None => self.file.insert(BufReader::with_capacity(READ_BYTES, tempfile::tempfile()?)),
            };
            // This also empties the reader's buffer.
            file.seek(SeekFrom::Start(self.written))?;
            file.get_mut().write_all(&self.unwritten)?;
            self.written += std::mem::take(&mut self.unwritten).len() as u64;
            self.position = self.written;
        }
        Ok(offset)
    }

    /// The half at `offset`, and the offset of the next.
    fn read(&mut self, offset: u64) -> io::Result<(Exchange, u64)> {
        let Some(file) = self.file.as_mut().filter(|_| offset < self.written) else {
            return read_half(&mut &self.unwritten[(offset - self.written) as usize..], offset);
        };
        file.seek_relative(offset as i64 - self.position as i64)?;
        let (half, next) = read_half(file, offset)?;
        self.position = next;
        Ok((half, next))
    }
}

fn read_half(source: &mut impl Read, offset: u64) -> io::Result<(Exchange, u64)> {
    let mut length = [0; 8];
    source.read_exact(&mut length)?;
    let mut bytes = vec![0; u64::from_le_bytes(length) as usize];
    source.read_exact(&mut bytes)?;
    Ok((postcard::from_bytes(&bytes).map_err(io::Error::other)?, offset + (length.len() + bytes.len()) as u64))
}
