//! Text in any encoding that it marks, as a stream of UTF-8.
//!
//! What cannot be decoded comes out as a byte that is not UTF-8, so that just the record around it is an error.

use std::io::{self, Read};
use std::ops::Range;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::window::Window;

pub const UTF8_BOM: &[u8] = b"\xEF\xBB\xBF";
const NOT_UTF8: u8 = 0xFF;

/// The source as UTF-8 without a byte-order mark.
pub fn decode(mut window: Window) -> Window {
    let head = window.head(|head| head.len() >= 5 && (!head.starts_with(b"<?xml") || head.contains(&b'>')));
    let label = declared_encoding(head).map(|label| head[label].to_ascii_lowercase()).unwrap_or_default();
    let (encoding, mark) = Encoding::for_bom(head).unwrap_or_else(|| match head {
        [0, 1..=0x7F, 0, 1..=0x7F, ..] => (UTF_16BE, 0),
        [1..=0x7F, 0, 1..=0x7F, 0, ..] => (UTF_16LE, 0),
        // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
        _ => (Encoding::for_label_no_replacement(&label).map_or(UTF_8, Encoding::output_encoding), 0),
    });
    window.advance(mark as u64);
    if encoding == UTF_8 {
        return window;
    }
    // encoding_rs takes ISO-8859-1 for windows-1252, which XML does not.
    let is_latin1 = encoding == WINDOWS_1252 && !label.ends_with(b"1252");
    let decoder = (!is_latin1).then(|| encoding.new_decoder_without_bom_handling());
    Window::new(Transcoder { window, decoder, finished: false })
}

/// Where the name of the encoding stands in an XML declaration.
pub fn declared_encoding(text: &[u8]) -> Option<Range<usize>> {
    let declaration = &text[..memchr::memchr(b'>', text)?];
    let after_target = declaration.strip_prefix(UTF8_BOM).unwrap_or(declaration).strip_prefix(b"<?xml")?;
    after_target.first().filter(|next| next.is_ascii_whitespace())?;
    let quote_after = |at: usize| Some(at + memchr::memchr2(b'"', b'\'', &declaration[at..])?);
    let start = quote_after(memchr::memmem::find(declaration, b"encoding")?)? + 1;
    Some(start..quote_after(start)?)
}

struct Transcoder {
    window: Window,
    /// `None` for Latin-1.
    decoder: Option<Decoder>,
    finished: bool,
}

impl Read for Transcoder {
    /// `into` is a window's room, and so far larger than any one character.
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let room = into.len().saturating_sub(1);
        while !self.finished {
            let start = self.window.start();
            self.finished = self.window.byte(start).is_none();
            let bytes = self.window.from(start);
            let (result, read, mut written) = match &mut self.decoder {
                Some(decoder) => decoder.decode_to_utf8_without_replacement(bytes, &mut into[..room], self.finished),
                None => {
                    let (read, written) = encoding_rs::mem::convert_latin1_to_utf8_partial(bytes, into);
                    (DecoderResult::InputEmpty, read, written)
                }
            };
            self.window.advance(start + read as u64);
            if let DecoderResult::Malformed(..) = result {
                into[written] = NOT_UTF8;
                written += 1;
            }
            if written > 0 {
                return Ok(written);
            }
        }
        self.window.take_fault().map_or(Ok(0), Err)
    }
}
