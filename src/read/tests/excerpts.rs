//! Lines, columns and snippets.

use super::*;

/// `line:column first-line` and the snippet, with its mark in «».
fn shown(excerpt: Excerpt) -> String {
    let Excerpt { line, column, mut snippet, snippet_line, mark } = excerpt;
    snippet.insert(mark.end, '»');
    snippet.insert(mark.start, '«');
    format!("{line}:{column} {snippet_line} {snippet}")
}

#[test]
fn places_are_found_and_marked() {
    let cases: [(&[u8], Offset, usize, &str); 8] = [
        (b"1\r\n2\r3\n4 <a x='>'>t\n5\n6\n7", 9, 0, "4:3 2 2\n3\n4 «<a x='>'>»t\n5\n6"),
        (b"<a x='1' y='2'/>", 3, 0, "1:4 1 <a «x='1'» y='2'/>"),
        (b"<a>&lt;\r\n<![CDATA[&]]>word</a>", 3, 3, "2:14 1 <a>&lt;\n<![CDATA[&]]>«word»</a>"),
        (b"\xEF\xBB\xBF\xC3\xA9 &e; ", 3, 0, "1:3 1 é «&e;» "),
        (b"<a>caf\xE9</a>", 6, 0, "1:7 1 <a>caf«\u{FFFD}»</a>"),
        (b"<a>\n", 4, 0, "2:1 1 <a>\n«»"),
        (b"<a>", 99, 99, "1:4 1 <a>«»"),
        (b"<?xml version='1.0' encoding='x'?>", 0, 0, "1:1 1 «<?xml version='1.0' encoding='x'?>»"),
    ];
    for (document, at, skip, expected) in cases {
        assert_eq!(shown(excerpt(&source(document), &Settings::default(), at, skip).unwrap()), expected);
    }
}

#[test]
fn long_lines_are_cut_and_windows_leave_no_trace() {
    let (lines, long) = ("é\r\n".repeat(50_001), "é ".repeat(50_000));
    let text = format!("x{lines}{long}\n{long}<here>{long}");
    let at = text.find("<here>").unwrap();
    let found = excerpt(&source(&text), &Settings::default(), at as Offset, 0).unwrap();
    assert_eq!((found.line, found.column, &found.snippet[found.mark.clone()]), (50_003, 100_001, "<here>"));
    assert_eq!(found.snippet.lines().map(|line| line.chars().count()).collect::<Vec<_>>(), [1, 161, 162]);
    assert_eq!(found, excerpt_in(&text, at));
    assert_eq!(Some(found), excerpt(&source(&text), &Settings::default(), 1, 2 * 50_001 + 200_001));
}
