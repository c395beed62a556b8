//! Gathers the pieces that html5gum emits into whole tokens, and undoes what it does for browsers alone.

use std::cell::Cell;
use std::ops::Range;

use encoding_rs::WINDOWS_1252;
use html5gum::{Emitter, Error, State};

use super::builder::{Builder, DoctypeToken, TagToken, WrittenAttribute};
use super::names::Disguise;
use crate::read::error::Stop;
use crate::read::{Offset, ReadError};

pub struct Tokens<'a> {
    document: &'a str,
    builder: Builder<'a>,
    disguise: &'a Cell<Disguise>,
    position: usize,
    /// Of the last `<`.
    markup_start: usize,
    tag: TagToken,
    is_end_tag: bool,
    comment: Vec<u8>,
    doctype: DoctypeToken,
    /// The next piece of text is a reference to a control character.
    control_follows: bool,
    stop: Option<Stop>,
}

impl<'a> Tokens<'a> {
    pub fn new(document: &'a str, builder: Builder<'a>, disguise: &'a Cell<Disguise>) -> Self {
        Tokens {
            document,
            builder,
            disguise,
            position: 0,
            markup_start: 0,
            tag: TagToken::default(),
            is_end_tag: false,
            comment: Vec::new(),
            doctype: DoctypeToken::default(),
            control_follows: false,
            stop: None,
        }
    }

    /// The tokenizer may emit a few more tokens before it asks whether to stop.
    fn build<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T, Stop>) -> Option<T> {
        if self.stop.is_some() {
            return None;
        }
        step(self).map_err(|stop| self.stop = Some(stop)).ok()
    }

    fn markup(&self) -> Range<usize> {
        self.markup_start..self.position
    }

    fn init_tag(&mut self, is_end_tag: bool) {
        let name_start = self.markup_start + if is_end_tag { "</".len() } else { "<".len() };
        (self.is_end_tag, self.tag.name, self.tag.is_self_closed) = (is_end_tag, name_start..name_start, false);
        self.tag.attributes.clear();
        self.tag.values.clear();
    }

    /// What a serialiser meant by the reference that gave `piece`, where browsers read it otherwise.
    fn as_meant(&mut self, piece: &[u8]) -> Option<char> {
        if std::mem::take(&mut self.control_follows) {
            // Browsers take 128 to 159 as bytes of windows-1252.
            let (bytes, _, is_unmappable) = WINDOWS_1252.encode(std::str::from_utf8(piece).ok()?);
            return bytes.first().filter(|_| !is_unmappable).map(|&byte| char::from(byte));
        }
        // HTML 5 gave these two names to other characters.
        let (name, meant) = match piece {
            b"\xE2\x9F\xA8" => ("&lang;", '\u{2329}'),
            b"\xE2\x9F\xA9" => ("&rang;", '\u{232A}'),
            _ => return None,
        };
        self.document.get(..self.position)?.ends_with(name).then_some(meant)
    }
}

fn append(out: &mut Vec<u8>, piece: &[u8], meant: Option<char>) {
    let mut buffer = [0; 4];
    out.extend_from_slice(meant.map_or(piece, |c| c.encode_utf8(&mut buffer).as_bytes()));
}

impl Emitter for Tokens<'_> {
    type Token = Stop;

    fn pop_token(&mut self) -> Option<Stop> {
        self.stop.take()
    }

    fn move_position(&mut self, offset: isize) {
        self.position = self.position.saturating_add_signed(offset);
    }

    fn emit_error(&mut self, error: Error) {
        let words = error.as_str().replace('-', " ");
        let message = match error {
            Error::ControlCharacterReference => return self.control_follows = true,
            // XML allows these, so a serialiser may write them.
            Error::ControlCharacterInInputStream
            | Error::NoncharacterInInputStream
            | Error::NoncharacterCharacterReference
            | Error::UnexpectedQuestionMarkInsteadOfTagName => return,
            _ if words.starts_with("eof") => "the file is cut off in the middle of a tag or a comment".to_owned(),
            _ if words.contains("doctype") || self.builder.takes_soup() => return,
            _ => format!("the HTML is faulty: {words}"),
        };
        let at = self.position.saturating_sub(1) as Offset;
        self.stop.get_or_insert(ReadError::malformed(message, at).into());
    }

    fn emit_eof(&mut self) {
        self.build(|tokens| tokens.builder.finish());
    }

    fn emit_string(&mut self, piece: &[u8]) {
        let meant = self.as_meant(piece);
        append(&mut self.builder.text, piece, meant);
    }

    fn start_open_tag(&mut self) {
        self.markup_start = self.position.saturating_sub(1);
        if !self.builder.is_in_raw_text() {
            self.disguise.set(Disguise::for_tag(self.document.get(self.position..).unwrap_or_default()));
        }
    }

    fn init_start_tag(&mut self) {
        self.init_tag(false);
    }

    fn init_end_tag(&mut self) {
        self.init_tag(true);
    }

    // Names come in lower case, so only their lengths are taken, and their letters from the document.
    fn push_tag_name(&mut self, piece: &[u8]) {
        self.tag.name.end += piece.len();
    }

    fn init_attribute(&mut self) {
        let (name, value) = (self.position.saturating_sub(1), self.tag.values.len());
        self.tag.attributes.push(WrittenAttribute { name: name..name, value: value..value });
    }

    fn push_attribute_name(&mut self, piece: &[u8]) {
        if let Some(attribute) = self.tag.attributes.last_mut() {
            attribute.name.end += piece.len();
        }
    }

    fn push_attribute_value(&mut self, piece: &[u8]) {
        let meant = self.as_meant(piece);
        append(&mut self.tag.values, piece, meant);
        if let Some(attribute) = self.tag.attributes.last_mut() {
            attribute.value.end = self.tag.values.len();
        }
    }

    fn set_self_closing(&mut self) {
        self.tag.is_self_closed = true;
    }

    fn emit_current_tag(&mut self) -> Option<State> {
        let markup = self.markup();
        self.build(|tokens| match tokens.is_end_tag {
            true => tokens.builder.end_tag(&tokens.tag, markup).map(|()| None),
            false => tokens.builder.start_tag(&tokens.tag, markup),
        })?
    }

    fn current_is_appropriate_end_tag_token(&mut self) -> bool {
        self.is_end_tag && self.builder.ends_innermost(&self.tag)
    }

    fn adjusted_current_node_present_but_not_in_html_namespace(&mut self) -> bool {
        self.builder.is_in_foreign_element()
    }

    fn init_comment(&mut self) {
        self.comment.clear();
    }

    fn push_comment(&mut self, piece: &[u8]) {
        self.comment.extend_from_slice(piece);
    }

    fn emit_current_comment(&mut self) {
        self.build(|tokens| tokens.builder.comment_or_instruction(&tokens.comment, tokens.markup()));
    }

    fn init_doctype(&mut self) {
        self.doctype = DoctypeToken::default();
    }

    fn push_doctype_name(&mut self, piece: &[u8]) {
        self.doctype.name.extend_from_slice(piece);
    }

    fn set_doctype_public_identifier(&mut self, id: &[u8]) {
        self.doctype.public = Some(id.to_vec());
    }

    fn set_doctype_system_identifier(&mut self, id: &[u8]) {
        self.doctype.system = Some(id.to_vec());
    }

    fn push_doctype_public_identifier(&mut self, piece: &[u8]) {
        self.doctype.public.get_or_insert_default().extend_from_slice(piece);
    }

    fn push_doctype_system_identifier(&mut self, piece: &[u8]) {
        self.doctype.system.get_or_insert_default().extend_from_slice(piece);
    }

    fn emit_current_doctype(&mut self) {
        self.build(|tokens| tokens.builder.doctype(&tokens.doctype, tokens.markup()));
    }

    fn set_last_start_tag(&mut self, _: Option<&[u8]>) {}
    fn set_force_quirks(&mut self) {}
}
