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
            (declaring("SJIS", b"\\\x81\x60\x93\x81`\x87\x40"), "<a>[\\\u{301C}刀`①]</>"),
            (declaring("MS932", b"\x81\x60"), "<a>[\u{FF5E}]</>"),
            (declaring("EUC_JP", b"\xA1\xC1\x8F\xA2\xB7"), "<a>[\u{301C}\u{FF5E}]</>"),
            (declaring("ISO-2022-JP", b"\x1B$B!AF|\x1B(B"), "<a>[\u{301C}日]</>"),
            (declaring("GB2312", b"\xA1\xAA"), "<a>[\u{2015}]</>"),
            (declaring("GBK", b"\xA1\xAA"), "<a>[\u{2014}]</>"),
            (declaring("KOI8-U", b"\xAE\xA4"), "<a>[╝є]</>"),
            (declaring("Cp850", b"\x82\xFF"), "<a>[é\u{A0}]</>"),
            ("<a>😀</a>".chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(), "<a>[😀]</>"),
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
            (declaring("EUC-KR", b"\x81\x41"), "EUC-KR"),
            (declaring("GBK", b"\x81\x30\x81\x30"), "GBK"),
            ([declaring("Shift_JIS", b""), vec![0x93]].concat(), "cut off"),
            (b"<\0\0\0\0\xD8\0\0".into(), "UTF-32"),
            (declaring("UTF-16", b""), "saved as UTF-8"),
            ([b"\xEF\xBB\xBF", &declaring("ISO-8859-1", b"")[..]].concat(), "saved as UTF-8"),
            (utf16("\u{FEFF}<?xml version='1.0' encoding='UTF-8'?><a/>", u16::to_le_bytes), "saved as UTF-16"),
            (b"<a/>\xC3".into(), "cut off"),
            (b"<\0a\0/\0>\0\n".into(), "cut off"),
        ],
    );
    let unknown = [(declaring("x-none", b""), "x-none"), (b"\x4C\x6F\xA7\x94".into(), "EBCDIC")];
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

#[test]
fn plain_text_has_the_encoding_that_the_rules_state() {
    let stating = |label: &str| Settings { fallback_encoding: Some(label.into()), ..syntax(Syntax::Text) };
    gives(&stating("UTF-8"), &[(b"a\0", "[a\0]")]);
    gives(&stating("UTF-16BE"), &[(b"N\0", "[一]")]);
    gives(&stating("UTF-16"), &[(b"a\0", "[a]"), (b"\0a", "[a]"), (b"N\x01", "[丁]")]);
    gives(&stating("ISO-8859-1"), &[(b"\xFF\xFEa\0", "[a]")]);
}

#[test]
fn what_is_encoded_is_decoded_again() {
    let labels = "UTF-8 UTF-16 UTF-16BE UTF-32 UTF-32LE us-ascii l1 latin5 TIS-620 ISO-8859-7 cp1252 cp437 KOI8-U \
        macintosh Shift_JIS windows-31j EUC-JP ISO-2022-JP GB2312 GBK GB18030 Big5 Big5-HKSCS EUC-KR cp949";
    let characters = "a\\~\u{80}\u{A2}¥·éıЎ╝Ωก—―•€‾−∥〜・①日髙갂한～￠ｱ\u{E5E5}😀";
    for label in labels.split(' ') {
        let encoding = Encoding::named(label).unwrap();
        let text: String = characters.chars().filter(|&c| encoding.encode(c.into()).is_ok()).collect();
        assert!(characters.chars().all(|c| text.contains(c) || !encoding.holds(c)), "{label}");
        let settings = Settings { fallback_encoding: Some(label.into()), ..syntax(Syntax::Text) };
        gives(&settings, &[(encoding.encode(text.clone()).unwrap(), &format!("[{text}]"))]);
    }
    let held = |label| characters.chars().filter(|&c| Encoding::named(label).unwrap().holds(c)).collect::<String>();
    assert_eq!(held("ISO-8859-9"), "a\\~¢¥·éı");
    assert_eq!(held("Shift_JIS"), "a\\~Ω・日ｱ");
}
