//! Opens a log, unpacks and decodes it, and tells its format.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use flate2::read::MultiGzDecoder;

use super::decode::decode;
use super::layout::{Layout, LogFormat};
use super::window::Window;
use super::{Tasks, table};

const GZIP_MAGIC: &[u8] = b"\x1F\x8B";

pub fn open(path: &Path, feed: &Tasks, bytes_read: &Arc<AtomicU64>) -> io::Result<Window> {
    // Opening a named pipe blocks too.
    feed.flush();
    let (source, due): (Box<dyn Read>, u64) = if path == Path::new("-") {
        (Box::new(io::stdin()), 0)
    } else {
        let file = File::open(path)?;
        let size = Some(file.metadata()?).filter(|about| about.is_file()).map_or(0, |about| about.len());
        (Box::new(file), size)
    };
    let mut window = Window::new(Tap { source, due, feed: feed.clone(), bytes_read: bytes_read.clone() });
    if window.has(0, GZIP_MAGIC) {
        window = Window::new(MultiGzDecoder::new(window));
    }
    Ok(decode(window))
}

/// The one place where reading can block, so the records found so far are handed over here.
struct Tap {
    source: Box<dyn Read>,
    /// What is left of the size that the file had when it was opened.
    due: u64,
    feed: Tasks,
    bytes_read: Arc<AtomicU64>,
}

impl Read for Tap {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.feed.flush();
        if self.feed.is_closed() {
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

/// By the extension, looking past `.gz` and a rotation's number; else by the first bytes.
pub fn detect(path: &Path, window: &mut Window, layout: &Layout) -> LogFormat {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let is_wrapping = |part: &&str| *part == "gz" || part.bytes().all(|byte| byte.is_ascii_digit());
    match name.split('.').skip(1).filter(|part| !is_wrapping(part)).last() {
        Some("jsonl" | "ndjson") => return LogFormat::Jsonl,
        Some("csv") => return LogFormat::Csv,
        Some("tsv") => return LogFormat::Tsv,
        Some("xml") => return LogFormat::Xml,
        Some("har") => return LogFormat::Har,
        _ => {}
    }
    let has_a_line = |head: &[u8]| head.trim_ascii_start().iter().skip(16).any(|&byte| byte == b'\n');
    let head = window.head(has_a_line).trim_ascii_start();
    let opening: Vec<u8> = head.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).take(32).collect();
    let har_keys = ["version\"", "creator\"", "browser\"", "pages\"", "entries\"", "comment\""];
    match opening.strip_prefix(br#"{"log":{""#) {
        Some(key) if har_keys.iter().any(|known| key.starts_with(known.as_bytes())) => LogFormat::Har,
        _ if head.starts_with(b"<") => LogFormat::Xml,
        _ if !head.starts_with(b"{") && table::has_header(head, layout) => LogFormat::Csv,
        _ => LogFormat::Jsonl,
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::audit::{Finding, Next, Pool};

    #[test]
    fn a_log_that_shrinks_is_a_fault() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, vec![b'\n'; 1 << 20]).unwrap();
        let (send, fault) = std::sync::mpsc::channel();
        let read = move |feed: &Tasks| {
            let mut window = open(file.path(), feed, &Arc::default()).unwrap();
            file.as_file().set_len(0).unwrap();
            send.send(io::copy(&mut window, &mut io::sink()).unwrap_err().to_string()).unwrap();
        };
        let mut pool = Pool::start(1, read, |_| Finding::Skipped).unwrap();
        assert_eq!(fault.recv().unwrap(), "the file shrank while it was read");
        assert!(matches!(pool.next(Duration::from_secs(60)), Next::End));
    }
}
