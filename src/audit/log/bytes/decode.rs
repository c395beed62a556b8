//! Text in any encoding that it marks or declares, as a stream of UTF-8.
//!
//! What cannot be decoded comes out as a byte that is not UTF-8, so that just the record around it is an error.

use std::io::{self, Read};
use std::ops::Range;

use super::window::Window;
use crate::read::Encoding;

pub const UTF8_BOM: &[u8] = b"\xEF\xBB\xBF";
const NOT_UTF8: u8 = 0xFF;
/// How far an XML declaration is sought to its end.
const DECLARATION_BYTES: usize = 4096;

/// The source as UTF-8 without a byte-order mark. What it says of itself counts before `given`.
pub fn decode(mut window: Window, given: Option<Encoding>) -> io::Result<Window> {
    let has_declaration = |head: &[u8]| head.len() >= 5 && (!head.starts_with(b"<?xml") || head.contains(&b'>'));
    let head = window.head(DECLARATION_BYTES, has_declaration);
    let (encoding, mark) = match (evident(head), declared_encoding(head)) {
        (Some(evident), _) => evident,
        (None, Some(label)) => {
            let label = String::from_utf8_lossy(&head[label]);
            let unknown = || io::Error::other(format!("its encoding {label} is not supported"));
            // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
            let declared = Encoding::for_label(&label).ok_or_else(unknown)?;
            (if declared.is_wide() { Encoding::Utf8 } else { declared }, 0)
        }
        (None, None) => (given.unwrap_or(Encoding::Utf8), 0),
    };
    window.advance(mark as u64);
    Ok(if encoding == Encoding::Utf8 { window } else { Window::new(transcoder(window, encoding)) })
}

/// Bytes in the encoding `given`, unless they have a byte-order mark. `None` if some mean nothing in it.
pub fn to_text(mut bytes: Vec<u8>, given: Encoding) -> Option<String> {
    let (encoding, mark) = evident(&bytes).unwrap_or((given, 0));
    bytes.drain(..mark);
    if encoding == Encoding::Utf8 {
        return String::from_utf8(bytes).ok();
    }
    let mut text = String::new();
    transcoder(Window::of(bytes), encoding).read_to_string(&mut text).ok().map(|_| text)
}

/// The encoding that the first bytes show, and the length of its byte-order mark.
fn evident(head: &[u8]) -> Option<(Encoding, usize)> {
    Some(match head {
        [0xEF, 0xBB, 0xBF, ..] => (Encoding::Utf8, 3),
        [0xFF, 0xFE, 0, 0, ..] => (Encoding::Utf32 { is_big_endian: false }, 4),
        [0, 0, 0xFE, 0xFF, ..] => (Encoding::Utf32 { is_big_endian: true }, 4),
        [0xFF, 0xFE, ..] => (Encoding::Utf16 { is_big_endian: false }, 2),
        [0xFE, 0xFF, ..] => (Encoding::Utf16 { is_big_endian: true }, 2),
        [1..=0x7F, 0, 1..=0x7F, 0, ..] => (Encoding::Utf16 { is_big_endian: false }, 0),
        [0, 1..=0x7F, 0, 1..=0x7F, ..] => (Encoding::Utf16 { is_big_endian: true }, 0),
        _ => return None,
    })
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

fn transcoder(mut source: Window, encoding: Encoding) -> impl Read {
    let mut codec = encoding.codec();
    let mut has_ended = false;
    let step = move || {
        if has_ended {
            return source.take_fault().map_or(Ok(None), Err);
        }
        let start = source.start();
        // A codec must see a whole character, which has at most four bytes.
        source.byte(start + 3);
        let (bytes, mut text) = (source.from(start), String::new());
        let progress = codec.step(bytes, &mut text);
        has_ended = bytes.is_empty();
        source.advance(start + progress.consumed as u64);
        let mut piece = text.into_bytes();
        piece.extend(progress.flaw.map(|_| NOT_UTF8));
        Ok(Some(piece))
    };
    Pieces { step, piece: io::Cursor::default() }
}

/// Reads the pieces that `step` gives, until it gives none.
struct Pieces<F> {
    step: F,
    piece: io::Cursor<Vec<u8>>,
}

impl<F: FnMut() -> io::Result<Option<Vec<u8>>>> Read for Pieces<F> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.piece.position() == self.piece.get_ref().len() as u64 {
            let Some(piece) = (self.step)()? else { return Ok(0) };
            self.piece = io::Cursor::new(piece);
        }
        self.piece.read(into)
    }
}
