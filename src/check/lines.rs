//! The lines of an input's elements, as libxml2 counts them for `saxon:line-number()`: where the start tag ends.

use std::ops::ControlFlow::Continue;

use super::reading::Reading;
use crate::read::{Flow, Name, Offset, Reader, Sink, Tag, decode};

/// libxml2 keeps a line in 16 bits.
const LAST_LINE: u32 = 65_535;

/// Each element's index in the tree, with its line.
#[derive(Default)]
pub struct Lines(Vec<(u64, u32)>);

struct Counter<'a> {
    text: &'a str,
    /// The last node's index.
    index: u64,
    /// An offset that has been reached, and its line.
    reached: (usize, u32),
    lines: Vec<(u64, u32)>,
}

impl Lines {
    pub fn of(input: &Reading<'_>, reader: &mut Reader) -> Lines {
        let Ok(text) = decode(input.source, input.settings.syntax) else { return Lines::default() };
        let mut counter = Counter { text: &text, index: 0, reached: (0, 1), lines: Vec::new() };
        if input.read(reader, &mut counter).is_ok() { Lines(counter.lines) } else { Lines::default() }
    }

    /// `None` for any node but an element that is written in the file itself.
    pub fn get(&self, index: u64) -> Option<u32> {
        self.0.binary_search_by_key(&index, |entry| entry.0).ok().map(|at| self.0[at].1)
    }
}

/// The length of the start tag that `text` starts with, if it starts with one.
fn tag_length(text: &str) -> Option<usize> {
    let mut quote = None;
    text.strip_prefix('<')?.find(|c| {
        quote = if quote == Some(c) { None } else { quote.or(Some(c).filter(|c| matches!(c, '"' | '\''))) };
        quote.is_none() && c == '>'
    })
}

impl Counter<'_> {
    fn leaf(&mut self) -> Flow {
        self.index += 1;
        Continue(())
    }
}

impl Sink for Counter<'_> {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        let (start, (from, line)) = (tag.at as usize, self.reached);
        if let Some(length) = self.text.get(start..).filter(|_| start >= from).and_then(tag_length) {
            let passed = memchr::memchr_iter(b'\n', &self.text.as_bytes()[from..=start + length]).count();
            self.reached = (start + length + 1, line.saturating_add(passed as u32));
            self.lines.extend(Some((self.index + 1, self.reached.1)).filter(|entry| entry.1 < LAST_LINE));
        }
        self.index += 1 + tag.attributes.len() as u64;
        Continue(())
    }

    fn close(&mut self, _: Offset) -> Flow {
        Continue(())
    }

    fn text(&mut self, _: &str, _: Offset) -> Flow {
        self.leaf()
    }

    fn comment(&mut self, _: &str, _: Offset) -> Flow {
        self.leaf()
    }

    fn instruction(&mut self, _: Name, _: &str, _: Offset) -> Flow {
        self.leaf()
    }
}
