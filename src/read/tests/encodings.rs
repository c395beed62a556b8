//! Encodings, found and declared.

use super::*;

fn declaring(encoding: &str, content: &[u8]) -> Vec<u8> {
    [format!("<?xml version='1.0' encoding='{encoding}'?><a>").as_bytes(), content, b"</a>"].concat()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn encodings_are_decoded() {
    let padded = format!("<?xml version='1.0'{}encoding='latin1'?><a>", " ".repeat(500));
    gives(
        &Settings::default(),
        &[
            ("\u{FEFF}<a>é</a>".into(), "<a>[é]</>"),
            (utf16("\u{FEFF}<a>😀</a>", u16::to_le_bytes), "<a>[😀]</>"),
            (utf16("<?xml version='1.0' encoding='UTF-16'?><a>é</a>", u16::to_be_bytes), "<a>[é]</>"),
            (utf16("\n<a/>", u16::to_le_bytes), "<a></>"),
            (declaring("ISO-8859-1", b"\x80\xE9"), "<a>[\u{80}é]</>"),
            (declaring("ISO8859_9", b"\x80\xFD"), "<a>[\u{80}ı]</>"),
            (declaring("TIS-620", b"\x85\xA1"), "<a>[\u{85}ก]</>"),
            (declaring("windows-1252", b"\x80"), "<a>[€]</>"),
            (declaring("Shift_JIS", b"\x93\xFA\x96\x7B"), "<a>[日本]</>"),
            ([padded.as_bytes(), b"\xE9</a>"].concat(), "<a>[é]</>"),
        ],
    );
}

#[test]
fn wrong_encodings_are_named() {
    fails(
        &Settings::default(),
        Fault::Malformed,
        &[
            (declaring("UTF-8", b"caf\xE9"), "Latin-1"),
            (declaring("US-ASCII", b"\xE9"), "US-ASCII"),
            (declaring("EUC-JP", b"\xFF"), "EUC-JP"),
            (declaring("UTF-16", b""), "saved as UTF-8"),
            ([b"\xEF\xBB\xBF", &declaring("ISO-8859-1", b"")[..]].concat(), "saved as UTF-8"),
            (utf16("\u{FEFF}<?xml version='1.0' encoding='UTF-8'?><a/>", u16::to_le_bytes), "saved as UTF-16"),
            (b"<a/>\xC3".into(), "cut off"),
            (b"<\0a\0/\0>\0\n".into(), "cut off"),
        ],
    );
    let unknown = [(declaring("x-none", b""), "x-none"), (b"<\0\0\0".into(), "UTF-32")];
    fails(&Settings::default(), Fault::Unreadable, &unknown);
}

#[test]
fn decoded_text_ignores_its_declaration() {
    let text = Source::text("text", "\u{FEFF}<?xml version='1.0' encoding='UTF-16'?><a>é</a>".into());
    assert_eq!(transcript(&text, &Settings::default()).unwrap(), "<a>[é]</>");
}

#[test]
fn a_whole_file_decodes_without_its_mark() {
    assert_eq!(decode(&source(utf16("\u{FEFF}é\r\n", u16::to_be_bytes)), Syntax::Text).unwrap(), "é\r\n");
    assert_eq!(decode(&source(b"ab\xFF"), Syntax::Text).unwrap_err().at, Some(2));
}

#[test]
fn html_takes_its_mark_then_its_meta_then_the_fallback() {
    let settings = Settings { fallback_encoding: Some("ISO-8859-1".into()), ..syntax(Syntax::Html) };
    gives::<&[u8]>(
        &settings,
        &[
            (b"\x96\xE9", "[\u{96}é]"),
            (b"<!--<meta charset=utf-8>-->\xE9", "<!--<meta charset=utf-8>-->[é]"),
            (b"<meta charset=utf-8>\xC3\xA9", "<meta charset=\"utf-8\"></>[é]"),
            (b"<META content='text/html; charset=cp1252'>\x80", "<meta content=\"text/html; charset=cp1252\"></>[€]"),
            (b"\xEF\xBB\xBF<meta charset=latin1>\xC3\xA9", "<meta charset=\"latin1\"></>[é]"),
        ],
    );
}
