//! The stretch of a document that a parser is at, decoded and free of characters that XML forbids.

use super::Decoder;
use crate::read::chars::find_forbidden;
use crate::read::{Offset, ReadError};

/// Follows the text, so that a whole block can be loaded from any place in it. No document holds this character.
const PADDING: &str = "\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0";

pub struct Window<'a> {
    decoder: Decoder<'a>,
    /// With the padding.
    text: &'a mut String,
    start: Offset,
    /// What ends the text early. It waits until the parser gets there, so that the first fault is the one reported.
    fault: Option<ReadError>,
}

impl<'a> Window<'a> {
    pub fn new(decoder: Decoder<'a>, buffer: &'a mut String) -> Self {
        buffer.clear();
        buffer.push_str(PADDING);
        Window { decoder, text: buffer, start: 0, fault: None }
    }

    pub fn text(&self) -> &str {
        &self.text[..self.text.len() - PADDING.len()]
    }

    pub fn padded_text(&self) -> &str {
        self.text
    }

    pub fn start(&self) -> Offset {
        self.start
    }

    /// Whether the document ends with this text.
    pub fn is_last(&self) -> bool {
        self.decoder.ended() && self.fault.is_none()
    }

    /// Drops the first `consumed` bytes and reads on. What is left at least doubles, so that parsing a long token
    /// again from its start takes linear time in all.
    pub fn advance(&mut self, consumed: usize) -> Result<(), ReadError> {
        if let Some(fault) = self.fault.take() {
            return Err(fault);
        }
        self.text.truncate(self.text.len() - PADDING.len());
        self.text.drain(..consumed);
        self.start += consumed as Offset;
        let goal = self.text.len() * 2;
        while self.text.len() <= goal && !self.decoder.ended() && self.fault.is_none() {
            let checked = self.text.len();
            self.fault = self.decoder.step(self.text).err();
            if let Some(found) = find_forbidden(&self.text[checked..]) {
                let at = checked + found;
                let code = self.text[at..].chars().next().map_or(0, u32::from);
                let message = format!("the character U+{code:04X} is not allowed in XML");
                self.fault = Some(ReadError::malformed(message, self.start + at as Offset));
                self.text.truncate(at);
            }
        }
        self.text.push_str(PADDING);
        Ok(())
    }
}
