//! Decodes a source to UTF-8, a step at a time.

use encoding_rs::{DecoderResult, Encoding};

use super::encoding::{Charset, detect};
use super::pass::Pass;
use super::{STEP, Source};
use crate::read::{Offset, ReadError, Syntax};

/// The longest UTF-8 sequence.
const SEQUENCE: usize = 4;

/// The whole text without its byte-order mark. Offsets index into it.
pub fn decode(source: &Source, syntax: Syntax) -> Result<String, ReadError> {
    Decoder::new(source, syntax, None, STEP)?.into_text()
}

pub struct Decoder<'a> {
    pass: Pass<'a>,
    charset: Charset,
    codec: Codec,
    produced: Offset,
    ended: bool,
    /// The syntax has a way to state an encoding.
    can_declare: bool,
}

enum Codec {
    Utf8,
    /// The characters of bytes 128 to 255.
    Table(Vec<Option<char>>),
    Library(encoding_rs::Decoder),
}

/// What one step did.
struct Progress {
    consumed: usize,
    /// The consumed bytes end in a sequence that means nothing.
    flaw: Option<Flaw>,
}

enum Flaw {
    Invalid(Option<u8>),
    CutOff,
}

impl<'a> Decoder<'a> {
    pub fn new(source: &'a Source, syntax: Syntax, fallback: Option<&str>, step: usize) -> Result<Self, ReadError> {
        let mut pass = source.start(step)?;
        let charset = if source.is_decoded() {
            if pass.peek(3)?.starts_with("\u{FEFF}".as_bytes()) {
                pass.consume(3);
            }
            Charset::Utf8
        } else {
            detect(&mut pass, syntax, fallback)?
        };
        let codec = match charset {
            Charset::Utf8 => Codec::Utf8,
            Charset::Ascii => Codec::Table(Vec::new()),
            Charset::Iso(page) => Codec::Table(iso_table(page)),
            Charset::Other(encoding) => Codec::Library(encoding.new_decoder_without_bom_handling()),
        };
        Ok(Decoder {
            pass,
            charset,
            codec,
            produced: 0,
            ended: false,
            can_declare: !matches!(syntax, Syntax::Text | Syntax::Term),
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
        let bytes = self.pass.peek(SEQUENCE)?;
        let (before, at_end) = (out.len(), bytes.is_empty());
        let progress = match &mut self.codec {
            Codec::Utf8 => validate(bytes, out),
            Codec::Table(table) => look_up(table, bytes, out),
            Codec::Library(decoder) => convert(decoder, bytes, out),
        };
        self.pass.consume(progress.consumed);
        self.produced += (out.len() - before) as Offset;
        self.ended = at_end;
        let name = self.charset.name();
        let message = match progress.flaw {
            None => return Ok(()),
            Some(Flaw::CutOff) => format!("the file is cut off in the middle of a {name} character"),
            Some(Flaw::Invalid(Some(byte))) if self.charset == Charset::Utf8 => format!(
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

fn validate(bytes: &[u8], out: &mut String) -> Progress {
    let error = match simdutf8::compat::from_utf8(bytes) {
        Ok(text) => {
            out.push_str(text);
            return Progress { consumed: bytes.len(), flaw: None };
        }
        Err(error) => error,
    };
    let valid = error.valid_up_to();
    out.push_str(simdutf8::basic::from_utf8(&bytes[..valid]).unwrap_or_default());
    match error.error_len() {
        Some(length) => Progress { consumed: valid + length, flaw: Some(Flaw::Invalid(Some(bytes[valid]))) },
        None if bytes.len() < SEQUENCE => Progress { consumed: bytes.len(), flaw: Some(Flaw::CutOff) },
        None => Progress { consumed: valid, flaw: None },
    }
}

fn iso_table(page: &'static Encoding) -> Vec<Option<char>> {
    let character = |byte: u8| match byte {
        ..0xA0 => Some(char::from(byte)),
        _ => page.decode_without_bom_handling_and_without_replacement(&[byte])?.chars().next(),
    };
    (0x80..=0xFF).map(character).collect()
}

fn look_up(table: &[Option<char>], bytes: &[u8], out: &mut String) -> Progress {
    let mut consumed = 0;
    loop {
        let ascii = Encoding::ascii_valid_up_to(&bytes[consumed..]);
        out.push_str(simdutf8::basic::from_utf8(&bytes[consumed..consumed + ascii]).unwrap_or_default());
        consumed += ascii;
        let Some(&byte) = bytes.get(consumed) else { return Progress { consumed, flaw: None } };
        consumed += 1;
        match table.get(usize::from(byte & 0x7F)) {
            Some(&Some(c)) => out.push(c),
            _ => return Progress { consumed, flaw: Some(Flaw::Invalid(Some(byte))) },
        }
    }
}

fn convert(decoder: &mut encoding_rs::Decoder, bytes: &[u8], out: &mut String) -> Progress {
    // Not straight into `out`: encoding_rs touches all of a string's spare capacity on each call.
    let mut text = String::with_capacity(bytes.len() * 3 + 32);
    let (result, consumed) = decoder.decode_to_string_without_replacement(bytes, &mut text, bytes.is_empty());
    out.push_str(&text);
    let flaw = match result {
        DecoderResult::Malformed(..) if bytes.is_empty() => Some(Flaw::CutOff),
        DecoderResult::Malformed(..) => Some(Flaw::Invalid(None)),
        DecoderResult::InputEmpty | DecoderResult::OutputFull => None,
    };
    Progress { consumed, flaw }
}
