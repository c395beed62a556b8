//! The halves that wait for their partner: the latest in memory, and the others on disk.

use std::collections::BTreeMap;
use std::io;

use super::halves::Exchange;
use super::spill::Spill;
use crate::hashing::HashMap;

/// No two halves have the same key, and each on disk is older than each in memory.
pub struct Waiting {
    /// By the turn in which they came.
    recent: BTreeMap<u64, Box<Exchange>>,
    turns: HashMap<String, u64>,
    turn: u64,
    bytes: usize,
    max_bytes: usize,
    older: Spill,
}

impl Waiting {
    pub fn new(max_bytes: usize) -> Waiting {
        Waiting {
            recent: BTreeMap::new(),
            turns: HashMap::default(),
            turn: 0,
            bytes: 0,
            max_bytes,
            older: Spill::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.recent.len() + self.older.len()
    }

    pub fn put(&mut self, half: Box<Exchange>) -> io::Result<()> {
        self.turn += 1;
        self.bytes += half.bytes();
        self.turns.insert(half.key.clone(), self.turn);
        self.recent.insert(self.turn, half);
        while self.bytes > self.max_bytes
            && let Some(oldest) = self.take_oldest_in_memory()
        {
            self.older.put(&oldest)?;
        }
        Ok(())
    }

    pub fn take(&mut self, key: &str) -> io::Result<Option<Box<Exchange>>> {
        match self.turns.remove(key).and_then(|turn| self.recent.remove(&turn)) {
            Some(half) => {
                self.bytes -= half.bytes();
                Ok(Some(half))
            }
            None if self.older.len() == 0 => Ok(None),
            None => Ok(self.older.take(key)?.map(Box::new)),
        }
    }

    pub fn take_oldest(&mut self) -> io::Result<Option<Box<Exchange>>> {
        Ok(self.older.take_oldest()?.map(Box::new).or_else(|| self.take_oldest_in_memory()))
    }

    fn take_oldest_in_memory(&mut self) -> Option<Box<Exchange>> {
        let (_, half) = self.recent.pop_first()?;
        self.turns.remove(&half.key);
        self.bytes -= half.bytes();
        Some(half)
    }
}
