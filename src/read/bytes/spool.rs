//! Keeps what a pipe has given, so that it can be read again: a little in memory, the rest in an unlinked file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::mapping::Mapping;

const KEPT_IN_MEMORY: usize = 1 << 20;

pub(super) struct Spool(Mutex<State>);

struct State {
    /// `None` once it has ended.
    pipe: Option<Box<dyn Read + Send>>,
    head: Vec<u8>,
    /// What came after `head`.
    tail: Option<File>,
    tail_length: u64,
    /// Bytes are lost with a failure, so each later pass has to fail at the same place.
    failure: Option<String>,
}

impl Spool {
    pub fn new(pipe: Box<dyn Read + Send>) -> Spool {
        Spool(Mutex::new(State { pipe: Some(pipe), head: Vec::new(), tail: None, tail_length: 0, failure: None }))
    }

    /// Maps what the file holds from `position` on, if that is at least `least` bytes.
    pub fn map(&self, position: u64, least: usize) -> Option<Mapping> {
        let state = self.state();
        let in_tail = position.checked_sub(state.head.len() as u64)?;
        Mapping::new(state.tail.as_ref()?, in_tail..state.tail_length, least)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Reads on from `position`, which is at most what has been read so far.
    pub fn read_at(&self, position: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let mut state = self.state();
        let Some(in_tail) = position.checked_sub(state.head.len() as u64) else {
            return (&state.head[position as usize..]).read(buffer);
        };
        if let Some(mut tail) = state.tail.as_ref().filter(|_| in_tail < state.tail_length) {
            tail.seek(SeekFrom::Start(in_tail))?;
            return tail.take(state.tail_length - in_tail).read(buffer);
        }
        if let Some(failure) = &state.failure {
            return Err(io::Error::other(failure.clone()));
        }
        state.pull(buffer).inspect_err(|error| {
            if error.kind() != io::ErrorKind::Interrupted {
                state.failure = Some(error.to_string());
            }
        })
    }
}

impl State {
    fn pull(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(pipe) = &mut self.pipe else { return Ok(0) };
        let count = pipe.read(buffer)?;
        if count == 0 {
            self.pipe = None;
        } else if self.head.len() < KEPT_IN_MEMORY {
            self.head.extend_from_slice(&buffer[..count]);
        } else {
            self.append(&buffer[..count]).map_err(|error| {
                let folder = std::env::temp_dir();
                io::Error::other(format!("cannot keep a copy of the pipe in {} (TMPDIR): {error}", folder.display()))
            })?;
        }
        Ok(count)
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let tail = match &mut self.tail {
            Some(tail) => tail,
            None => self.tail.insert(tempfile::tempfile()?),
        };
        tail.seek(SeekFrom::Start(self.tail_length))?;
        tail.write_all(bytes)?;
        self.tail_length += bytes.len() as u64;
        Ok(())
    }
}
