//! Keeps document text from acting on whatever shows it: terminals obey control characters, and XML forbids most.

use std::borrow::Cow;

/// Whether showing this character could move the cursor, change colours or reorder the line.
pub fn is_active(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// The text on one line, with each active character written as an escape.
pub fn visible(text: &str) -> Cow<'_, str> {
    escape(text, is_active)
}

/// As [`visible`], but line feeds and tabs stay.
pub fn visible_lines(text: &str) -> Cow<'_, str> {
    escape(text, |c| is_active(c) && c != '\n' && c != '\t')
}

/// As [`visible`], and safe in the text and the attributes of XML and HTML.
pub fn visible_markup(text: &str) -> Cow<'_, str> {
    quick_xml::escape::escape(visible(text))
}

fn escape(text: &str, needs_escape: impl Fn(char) -> bool) -> Cow<'_, str> {
    if !text.chars().any(&needs_escape) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if needs_escape(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    Cow::Owned(shown)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_become_escapes() {
        assert_eq!(visible("é\x1b[2J\u{9b}\u{202e}\r\n"), r"é\u{1b}[2J\u{9b}\u{202e}\r\n");
        assert_eq!(visible_lines("a\tb\n\x07"), "a\tb\n\\u{7}");
    }
}
