//! A buffer over a stream, addressed by offsets into the whole stream.
//!
//! It keeps the bytes from [`Window::start`] on, so that a reader can go back to them. Once they pass the limit it
//! lets go of what has been searched: the end of any record can be found in bounded memory. It reads only when it
//! must, so a slow pipe never delays a record that has arrived.

use std::io::{self, BufRead, Read};
use std::ops::Range;

const READ_BYTES: usize = 256 << 10;
const LOOKAHEAD_BYTES: u64 = 16;
const SAMPLE_BYTES: usize = 1 << 20;

pub struct Window {
    source: Box<dyn Read>,
    buffer: Vec<u8>,
    /// The part of `buffer` that is kept.
    kept: Range<usize>,
    start: u64,
    line: u64,
    pub limit: usize,
    ended: bool,
    /// A failed read looks like the end, and is told afterwards.
    fault: Option<io::Error>,
    /// A copy of the first bytes, if one is wanted.
    sample: Option<Vec<u8>>,
}

impl Window {
    pub fn new(source: impl Read + 'static) -> Window {
        let source = Box::new(source);
        Window {
            source,
            buffer: Vec::new(),
            kept: 0..0,
            start: 0,
            line: 1,
            limit: usize::MAX,
            ended: false,
            fault: None,
            sample: None,
        }
    }

    /// Over bytes that are at hand.
    pub fn of(bytes: Vec<u8>) -> Window {
        Window { kept: 0..bytes.len(), buffer: bytes, ended: true, ..Window::new(io::empty()) }
    }

    /// Starts to copy what is read, up to a megabyte, since a pipe cannot be read again.
    pub fn start_sample(&mut self) {
        self.sample = Some(self.from(self.start).to_vec());
    }

    pub fn take_sample(&mut self) -> Vec<u8> {
        self.sample.take().unwrap_or_default()
    }

    pub fn start(&self) -> u64 {
        self.start
    }

    /// The offset after all that has been read.
    pub fn end(&self) -> u64 {
        self.start + self.kept.len() as u64
    }

    /// The line that the start is on.
    pub fn line(&self) -> u64 {
        self.line
    }

    pub fn take_fault(&mut self) -> Option<io::Error> {
        self.fault.take()
    }

    /// What has been read from `at` on.
    pub fn from(&self, at: u64) -> &[u8] {
        self.slice(at..self.end()).unwrap_or_default()
    }

    /// `None` if some of it is no longer kept.
    pub fn slice(&self, range: Range<u64>) -> Option<&[u8]> {
        let index = |at: u64| usize::try_from(at.checked_sub(self.start)?).ok();
        self.buffer[self.kept.clone()].get(index(range.start)?..index(range.end)?)
    }

    /// Lets go of what lies before `to`.
    pub fn advance(&mut self, to: u64) {
        let passed = self.slice(self.start..to.min(self.end())).unwrap_or_default();
        let (bytes, lines) = (passed.len(), memchr::memchr_iter(b'\n', passed).count());
        self.kept.start += bytes;
        self.start += bytes as u64;
        self.line += lines as u64;
    }

    /// Lets go of the one line that ends at `end`, which spares counting lines.
    pub fn pass_line(&mut self, end: u64) {
        if self.start <= end {
            let next = (end + 1).min(self.end());
            self.kept.start += (next - self.start) as usize;
            self.start = next;
            self.line += u64::from(end < next);
        }
    }

    pub fn byte(&mut self, at: u64) -> Option<u8> {
        // Callers look a few bytes ahead and then come back.
        while at >= self.end() && self.fill(at.saturating_sub(LOOKAHEAD_BYTES)) {}
        self.from(at).first().copied()
    }

    pub fn has(&mut self, at: u64, wanted: &[u8]) -> bool {
        wanted.iter().zip(at..).all(|(&byte, at)| self.byte(at) == Some(byte))
    }

    /// The first byte from `at` on that `search` picks.
    pub fn find(&mut self, at: u64, search: impl Fn(&[u8]) -> Option<usize>) -> Option<u64> {
        let mut at = at.max(self.start);
        loop {
            if let Some(index) = search(self.from(at)) {
                return Some(at + index as u64);
            }
            at = at.max(self.end());
            if !self.fill(at) {
                return None;
            }
        }
    }

    /// The offset of the next line feed, or of the end.
    pub fn line_end(&mut self, at: u64) -> u64 {
        self.find(at, |bytes| memchr::memchr(b'\n', bytes)).unwrap_or(self.end())
    }

    /// The offset after the next `closer`.
    pub fn after(&mut self, mut at: u64, closer: &[u8]) -> Option<u64> {
        loop {
            at = self.find(at, |bytes| memchr::memchr(closer[0], bytes))?;
            if self.has(at, closer) {
                return Some(at + closer.len() as u64);
            }
            at += 1;
        }
    }

    /// Lets go of whitespace, and gives the byte that is then at the start.
    pub fn skip_blanks(&mut self) -> Option<u8> {
        let next = self.find(self.start, |bytes| bytes.iter().position(|byte| !byte.is_ascii_whitespace()));
        self.advance(next.unwrap_or(self.end()));
        self.byte(self.start)
    }

    /// What has been read, once it is `enough` to judge by, or has `most` bytes, or is all there is.
    pub fn head(&mut self, most: usize, enough: impl Fn(&[u8]) -> bool) -> &[u8] {
        while self.kept.len() < most && !enough(self.from(self.start)) && self.fill(self.start) {}
        self.from(self.start)
    }

    /// Reads once more, keeping at least the bytes from `needed` on. False at the end.
    fn fill(&mut self, needed: u64) -> bool {
        if self.ended {
            return false;
        }
        if needed.saturating_sub(self.start) > self.limit as u64 {
            self.advance(needed);
        }
        if self.kept.start >= self.kept.len() {
            self.buffer.copy_within(self.kept.clone(), 0);
            self.kept = 0..self.kept.len();
        }
        let room = self.kept.end..self.kept.end + READ_BYTES;
        if self.buffer.len() < room.end {
            self.buffer.resize(room.end, 0);
        }
        match self.source.read(&mut self.buffer[room]) {
            Ok(0) => self.ended = true,
            Ok(count) => {
                if let Some(sample) = self.sample.as_mut().filter(|sample| sample.len() < SAMPLE_BYTES) {
                    sample.extend_from_slice(&self.buffer[self.kept.end..][..count]);
                }
                self.kept.end += count;
            }
            Err(fault) if fault.kind() == io::ErrorKind::Interrupted => {}
            Err(fault) => (self.ended, self.fault) = (true, Some(fault)),
        }
        !self.ended
    }
}

/// So that a decoder can take over once the first bytes have shown which one is needed.
impl BufRead for Window {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.byte(self.start).is_none()
            && let Some(fault) = self.fault.take()
        {
            return Err(fault);
        }
        Ok(self.from(self.start))
    }

    fn consume(&mut self, count: usize) {
        self.advance(self.start + count as u64);
    }
}

impl Read for Window {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(into)?;
        self.consume(count);
        Ok(count)
    }
}
