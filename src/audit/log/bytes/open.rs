//! Opens a log: a file, a pipe or standard input.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::decode::decode;
use super::unpack::unpack;
use super::window::Window;
use crate::read::Encoding;

/// `may_block` is called before each read, so that what has been found so far can be handed on. It returns false to
/// end the reading. `encoding` is that of a log that does not state its own.
pub fn open(
    path: &Path,
    encoding: Option<Encoding>,
    bytes_read: Arc<AtomicU64>,
    may_block: impl Fn() -> bool + 'static,
) -> io::Result<Window> {
    // Opening a named pipe blocks too.
    may_block();
    let (source, due): (Box<dyn Read>, u64) = if path == Path::new("-") {
        (Box::new(io::stdin()), 0)
    } else {
        let file = File::open(path)?;
        let size = Some(file.metadata()?).filter(|about| about.is_file()).map_or(0, |about| about.len());
        (Box::new(file), size)
    };
    decode(unpack(Window::new(Tap { source, due, may_block, bytes_read }))?, encoding)
}

/// The one place where reading can block.
struct Tap<F> {
    source: Box<dyn Read>,
    /// What is left of the size that the file had when it was opened.
    due: u64,
    may_block: F,
    bytes_read: Arc<AtomicU64>,
}

impl<F: Fn() -> bool> Read for Tap<F> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if !(self.may_block)() {
            return Err(io::Error::other("the audit has stopped"));
        }
        let count = self.source.read(into)?;
        if count == 0 && self.due > 0 {
            return Err(io::Error::other("the file shrank while it was read"));
        }
        self.due = self.due.saturating_sub(count as u64);
        self.bytes_read.fetch_add(count as u64, Relaxed);
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_log_that_shrinks_is_a_fault() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, vec![b'\n'; 1 << 20]).unwrap();
        let mut window = open(file.path(), None, Arc::default(), || true).unwrap();
        file.as_file().set_len(0).unwrap();
        let fault = io::copy(&mut window, &mut io::sink()).unwrap_err();
        assert_eq!(fault.to_string(), "the file shrank while it was read");
    }
}
