//! The line, the column and the surrounding lines of a place in a document.

use std::collections::VecDeque;
use std::ops::Range;

use super::bytes::{Decoder, STEP};
use super::chars::{is_name_char, line_end_length, normalised};
use super::cursor::{Cursor, Origin};
use super::text::without_markers;
use super::{Fault, Offset, Settings, Source, Syntax};

/// Characters shown of a line.
const WIDTH: usize = 160;
/// Lines shown on either side.
const CONTEXT: usize = 2;
/// Bytes after the place in which the following lines are sought.
const REACH: usize = 16 << 10;
/// Enough bytes to recognise a reference or a CDATA marker.
const LOOKAHEAD: usize = 40;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Excerpt {
    /// From 1.
    pub line: u64,
    /// From 1, in characters.
    pub column: u64,
    /// The line and its neighbours, joined by `\n`. Long lines are cut, with `…`.
    pub snippet: String,
    /// The number of the snippet's first line.
    pub snippet_line: u64,
    /// The bytes of the snippet that hold the tag, attribute or word at the place. Empty at the end of a line.
    pub mark: Range<usize>,
}

/// Reads the source again, up to the place that lies `skip_chars` characters of content after `at`.
pub fn excerpt(source: &Source, settings: &Settings, at: Offset, skip_chars: usize) -> Option<Excerpt> {
    // If the declared encoding is the fault, the bytes may still show that declaration.
    let decoder =
        Decoder::new(source, settings, STEP).or_else(|_| Decoder::new(source, &Settings::of(Syntax::Text), STEP));
    let mut scan = Scan { decoder: decoder.ok()?, ahead: String::new(), behind: Behind::default() };
    let mut left = at;
    while left > 0 && scan.fill(1)? {
        let length = scan.ahead.len().min(usize::try_from(left).unwrap_or(usize::MAX));
        left -= length as Offset;
        scan.pass(scan.ahead.floor_char_boundary(length));
    }
    let has_markup = matches!(settings.syntax, Syntax::Xml | Syntax::Fragment | Syntax::Html);
    let keeps_line_ends = settings.keep_line_ends && settings.syntax == Syntax::Text;
    let mut content = Content { left: skip_chars, has_markup, keeps_line_ends, in_cdata: false };
    while content.left > 0 && scan.fill(LOOKAHEAD + 1)? {
        let end = scan.ahead.len() - if scan.decoder.ended() { 0 } else { LOOKAHEAD };
        scan.pass(content.skip(&scan.ahead, end));
    }
    scan.fill(REACH)?;
    Some(scan.behind.finish(&scan.ahead))
}

pub fn excerpt_in(text: &str, at: usize) -> Excerpt {
    let (before, after) = text.split_at(text.floor_char_boundary(at));
    let mut behind = Behind::default();
    behind.push(before);
    behind.finish(after)
}

struct Scan<'a> {
    decoder: Decoder<'a>,
    ahead: String,
    behind: Behind,
}

impl Scan<'_> {
    /// Whether any text is ahead; `None` if reading fails. Bad bytes show as U+FFFD.
    fn fill(&mut self, least: usize) -> Option<bool> {
        while self.ahead.len() < least && !self.decoder.ended() {
            match self.decoder.step(&mut self.ahead) {
                Ok(()) => {}
                Err(error) if error.fault == Fault::Malformed => self.ahead.push(char::REPLACEMENT_CHARACTER),
                Err(_) => return None,
            }
        }
        Some(!self.ahead.is_empty())
    }

    fn pass(&mut self, length: usize) {
        self.behind.push(&self.ahead[..length]);
        self.ahead.drain(..length);
    }
}

/// Counts off characters as a sink received them.
struct Content {
    left: usize,
    has_markup: bool,
    keeps_line_ends: bool,
    in_cdata: bool,
}

impl Content {
    fn skip(&mut self, text: &str, end: usize) -> usize {
        let mut cursor = Cursor::new(text, Origin::Document(0));
        while cursor.position < end {
            if self.has_markup && cursor.eat(if self.in_cdata { "]]>" } else { "<![CDATA[" }) {
                self.in_cdata = !self.in_cdata;
                continue;
            }
            if self.left == 0 {
                break;
            }
            let rest = cursor.rest();
            let length = match rest.chars().next() {
                Some('&') if self.has_markup && !self.in_cdata => {
                    rest.bytes().take(LOOKAHEAD).position(|byte| byte == b';').map_or(1, |end| end + 1)
                }
                Some('\r') if self.keeps_line_ends => 1,
                next => line_end_length(rest).max(next.map_or(0, char::len_utf8)),
            };
            cursor.take(length);
            self.left -= 1;
        }
        cursor.position
    }
}

/// What an excerpt needs to know of the text before the place, in constant space.
#[derive(Default)]
struct Behind {
    line_ends: u64,
    /// The last whole lines, cut.
    lines: VecDeque<String>,
    /// The start, the end and the length in characters of the line so far.
    head: String,
    tail: String,
    length: u64,
    ends_in_cr: bool,
}

impl Behind {
    fn push(&mut self, text: &str) {
        if text.is_empty() {
            return;
        }
        let normalised = self.normalise(text);
        self.ends_in_cr = text.ends_with('\r');
        let mut text = normalised.as_str();
        if let Some(end) = memchr::memrchr_iter(b'\n', text.as_bytes()).nth(CONTEXT) {
            self.line_ends += memchr::memchr_iter(b'\n', &text.as_bytes()[..end]).count() as u64;
            text = &text[end..];
        }
        for (index, part) in text.split('\n').enumerate() {
            if index > 0 {
                self.lines.push_back(cut(&self.head, WIDTH));
                self.lines.drain(..self.lines.len().saturating_sub(CONTEXT));
                (self.head, self.tail, self.length) = Default::default();
                self.line_ends += 1;
            }
            self.head.extend(part.chars().take((WIDTH as u64 + 1).saturating_sub(self.length) as usize));
            self.tail = last_chars(&(self.tail.clone() + last_chars(part, WIDTH)), WIDTH).to_owned();
            self.length += part.chars().count() as u64;
        }
    }

    fn normalise(&self, text: &str) -> String {
        normalised(text.strip_prefix('\n').filter(|_| self.ends_in_cr).unwrap_or(text)).into_owned()
    }

    fn finish(&self, after: &str) -> Excerpt {
        let after = self.normalise(&after[..after.floor_char_boundary(REACH)]);
        let mut lines = after.lines();
        let rest = lines.next().unwrap_or_default();
        let shown = last_chars(&self.tail, WIDTH - rest.chars().take(WIDTH / 2).count());
        let shown_length = shown.chars().count();
        let mut snippet: String = self.lines.iter().flat_map(|line| [line, "\n"]).collect();
        if (shown_length as u64) < self.length {
            snippet.push('…');
        }
        snippet.push_str(shown);
        let mut snippet = without_markers(&snippet).into_owned();
        let rest = without_markers(&cut(rest, WIDTH - shown_length)).into_owned();
        let mark = snippet.len()..snippet.len() + marked_length(&rest);
        snippet.push_str(&rest);
        for line in lines.take(CONTEXT) {
            snippet.push('\n');
            snippet.push_str(&without_markers(&cut(line, WIDTH)));
        }
        let line = self.line_ends + 1;
        Excerpt { line, column: self.length + 1, snippet, snippet_line: line - self.lines.len() as u64, mark }
    }
}

fn cut(line: &str, width: usize) -> String {
    line.char_indices().nth(width).map_or_else(|| line.to_owned(), |(end, _)| format!("{}…", &line[..end]))
}

fn last_chars(text: &str, count: usize) -> &str {
    &text[text.char_indices().rev().take(count).last().map_or(text.len(), |(start, _)| start)..]
}

/// The length of the tag, attribute, reference or word that `line` starts with.
fn marked_length(line: &str) -> usize {
    let mut cursor = Cursor::new(line, Origin::Document(0));
    if cursor.eat("<") {
        loop {
            cursor.take_until([b'>', b'"', b'\'']);
            if cursor.eat(">") || cursor.quoted().is_err() {
                return cursor.position;
            }
        }
    }
    let is_reference = cursor.eat("&");
    if cursor.take_while(|c| is_name_char(c) || matches!(c, ':' | '#')).is_empty() {
        return line.chars().next().map_or(0, char::len_utf8);
    }
    let word_end = cursor.position;
    let goes_on = if is_reference { cursor.eat(";") } else { cursor.eat("=") && cursor.quoted().is_ok() };
    if goes_on { cursor.position } else { word_end }
}
