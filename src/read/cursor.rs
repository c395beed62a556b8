//! A position in a text, with the small productions that tags, declarations and the DTD share.

use super::chars::{is_name_char, is_name_start, is_space};
use super::error::brief;
use super::{Offset, ReadError};

const IS_ASCII_NAME_CHAR: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0);
    while byte < 0x80u8 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b':' | b'_' | b'-' | b'.');
        byte += 1;
    }
    table
};

/// Where a text comes from.
#[derive(Clone, Copy)]
pub enum Origin {
    /// The document itself, from this offset on. Its line ends are not yet normalised.
    Document(Offset),
    /// An entity that is referred to at this offset.
    Entity(Offset),
}

#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    pub text: &'a str,
    pub position: usize,
    pub origin: Origin,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str, origin: Origin) -> Self {
        Cursor { text, position: 0, origin }
    }

    #[inline]
    pub fn offset(&self) -> Offset {
        match self.origin {
            Origin::Document(start) => start + self.position as Offset,
            Origin::Entity(reference) => reference,
        }
    }

    pub fn in_document(&self) -> bool {
        matches!(self.origin, Origin::Document(_))
    }

    #[inline]
    pub fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    #[inline]
    pub fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.position).copied()
    }

    #[inline]
    pub fn take(&mut self, length: usize) -> &'a str {
        self.position += length;
        &self.text[self.position - length..self.position]
    }

    /// Takes all up to the first of three ASCII characters, or to the end.
    #[inline]
    pub fn take_until(&mut self, [a, b, c]: [u8; 3]) -> &'a str {
        let rest = self.rest();
        self.take(memchr::memchr3(a, b, c, rest.as_bytes()).unwrap_or(rest.len()))
    }

    #[inline]
    pub fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        self.take(rest.find(|c| !wanted(c)).unwrap_or(rest.len()))
    }

    #[inline]
    pub fn eat(&mut self, word: &str) -> bool {
        let found = self.rest().starts_with(word);
        if found {
            self.position += word.len();
        }
        found
    }

    #[inline]
    pub fn expect(&mut self, word: &str) -> Result<(), ReadError> {
        if self.eat(word) { Ok(()) } else { Err(self.expected(&format!("`{word}`"))) }
    }

    /// Whether there was any.
    #[inline]
    pub fn skip_space(&mut self) -> bool {
        let start = self.position;
        while self.peek().is_some_and(is_space) {
            self.position += 1;
        }
        self.position > start
    }

    /// `Nmtoken`, or nothing.
    pub fn token(&mut self) -> &'a str {
        let rest = self.rest();
        // Bytes are quicker than characters, and most names are ASCII.
        let ascii = rest.bytes().position(|byte| !IS_ASCII_NAME_CHAR[usize::from(byte)]).unwrap_or(rest.len());
        if rest.as_bytes().get(ascii).is_none_or(u8::is_ascii) {
            return self.take(ascii);
        }
        self.take(rest[ascii..].find(|c| c != ':' && !is_name_char(c)).map_or(rest.len(), |more| ascii + more))
    }

    /// `Name ::= NameStartChar (NameChar)*`
    pub fn name(&mut self, what: &str) -> Result<&'a str, ReadError> {
        if self.rest().starts_with(|c| c == ':' || is_name_start(c)) {
            Ok(self.token())
        } else {
            Err(self.expected(what))
        }
    }

    /// The name of an entity, a notation or an instruction, in which Namespaces in XML allows no colon.
    pub fn ncname(&mut self, what: &str) -> Result<&'a str, ReadError> {
        let at = self.offset();
        match self.name(what)? {
            name if name.contains(':') => {
                Err(ReadError::malformed(format!("{what} may have no colon, but `{}` has one", brief(name)), at))
            }
            name => Ok(name),
        }
    }

    /// Takes an opening quote.
    pub fn quote(&mut self) -> Result<u8, ReadError> {
        let quote = self.peek().filter(|byte| matches!(byte, b'"' | b'\''));
        let quote = quote.ok_or_else(|| self.expected("a value in quotes"))?;
        self.position += 1;
        Ok(quote)
    }

    /// What stands between a pair of quotes.
    pub fn quoted(&mut self) -> Result<&'a str, ReadError> {
        let quote = self.quote()?;
        self.through(if quote == b'"' { "\"" } else { "'" })
    }

    /// What stands before `end`, which is taken too.
    pub fn through(&mut self, end: &str) -> Result<&'a str, ReadError> {
        let rest = self.rest();
        let text = self.take(rest.find(end).unwrap_or(rest.len()));
        self.expect(end).map(|()| text)
    }

    pub fn malformed(&self, message: impl Into<String>) -> ReadError {
        ReadError::malformed(message, self.offset())
    }

    #[cold]
    pub fn expected(&self, what: &str) -> ReadError {
        self.malformed(match self.rest().chars().next() {
            None if self.in_document() => format!("the file is cut off: expected {what}"),
            None => format!("expected {what}, but the entity ends"),
            Some(' ' | '\t') => format!("expected {what}, found a space"),
            Some('\n' | '\r') => format!("expected {what}, found a line end"),
            Some(c) if c.is_ascii_graphic() => format!("expected {what}, found `{c}`"),
            Some(c) => format!("expected {what}, found `{}` (U+{:04X})", c.escape_debug(), u32::from(c)),
        })
    }
}
