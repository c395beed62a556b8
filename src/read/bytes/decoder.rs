//! Decodes a source to UTF-8, a step at a time.

use super::detect::{detect, is_mark};
use super::packed::unpack;
use super::pass::Pass;
use super::{STEP, Source};
use crate::read::encoding::{Codec, Flaw, LONGEST_SEQUENCE};
use crate::read::{Encoding, Offset, ReadError, Settings, Syntax};

/// The whole text without its byte-order mark. Offsets index into it.
pub fn decode(source: &Source, syntax: Syntax) -> Result<String, ReadError> {
    decode_as(source, &Settings::of(syntax))
}

pub fn decode_as(source: &Source, settings: &Settings) -> Result<String, ReadError> {
    Decoder::new(source, settings, STEP)?.into_text()
}

/// Whether all its bytes are valid in the encoding that it is found to have.
pub fn is_decodable(source: &Source, syntax: Syntax) -> bool {
    let Ok(mut decoder) = Decoder::new(source, &Settings::of(syntax), STEP) else { return false };
    let mut text = String::new();
    while !decoder.ended {
        text.clear();
        if decoder.step(&mut text).is_err() {
            return false;
        }
    }
    true
}

pub struct Decoder<'a> {
    source: &'a Source,
    pass: Pass<'a>,
    encoding: Encoding,
    codec: Codec,
    produced: Offset,
    ended: bool,
    /// All of a text that is decoded already, if it fits into one step.
    short_text: Option<&'a str>,
    /// The syntax has a way to state an encoding.
    can_declare: bool,
}

impl<'a> Decoder<'a> {
    pub fn new(source: &'a Source, settings: &Settings, step: usize) -> Result<Self, ReadError> {
        let mut pass = source.start(step)?;
        let encoding = if source.decoded().is_some() {
            if pass.peek(3)?.starts_with("\u{FEFF}".as_bytes()) && is_mark(source, settings) {
                pass.consume(3);
            }
            Encoding::Utf8
        } else {
            pass = unpack(pass, step)?;
            detect(&mut pass, source, settings)?
        };
        let short_text = match source.decoded().filter(|text| text.len() <= step) {
            Some(text) => Some(&text[text.len() - pass.peek(0)?.len()..]),
            None => None,
        };
        Ok(Decoder {
            source,
            pass,
            encoding,
            codec: Codec::new(encoding, settings.dialect),
            produced: 0,
            ended: false,
            short_text,
            can_declare: !matches!(settings.syntax, Syntax::Text | Syntax::Term),
        })
    }

    pub fn ended(&self) -> bool {
        self.ended
    }

    pub fn into_text(mut self) -> Result<String, ReadError> {
        let mut text = String::new();
        self.append_all(&mut text).map(|()| text)
    }

    /// Appends the rest, as far as it can be decoded.
    pub fn append_all(&mut self, out: &mut String) -> Result<(), ReadError> {
        while !self.ended {
            self.step(out)?;
        }
        Ok(())
    }

    /// Appends some more text. At bad bytes it appends what precedes them and fails; the next step goes on after them.
    pub fn step(&mut self, out: &mut String) -> Result<(), ReadError> {
        if let Some(text) = &mut self.short_text {
            out.push_str(std::mem::take(text));
            self.ended = true;
            return Ok(());
        }
        let bytes = self.pass.peek(LONGEST_SEQUENCE)?;
        let (before, at_end) = (out.len(), bytes.is_empty());
        let progress = self.codec.step(bytes, out);
        self.pass.consume(progress.consumed);
        self.produced += (out.len() - before) as Offset;
        self.ended = at_end;
        if self.codec.has_met_dispute() {
            self.source.notes.disputed_bytes.set();
        }
        let name = self.encoding.name();
        let message = match progress.flaw {
            None => return Ok(()),
            Some(Flaw::CutOff) => format!("the file is cut off in the middle of a {name} character"),
            Some(Flaw::Invalid(Some(byte))) if self.encoding == Encoding::Utf8 => format!(
                "the byte 0x{byte:02X} is not valid UTF-8; if the file is saved as Latin-1 (ISO-8859-1) or \
                 windows-1252, {}save it as UTF-8",
                if self.can_declare { "declare that encoding or " } else { "" }
            ),
            Some(Flaw::Invalid(Some(byte))) => format!("the byte 0x{byte:02X} is not valid in the encoding {name}"),
            Some(Flaw::Invalid(None)) => format!("the bytes here are not valid in the encoding {name}"),
        };
        Err(ReadError::malformed(message, self.produced))
    }
}
