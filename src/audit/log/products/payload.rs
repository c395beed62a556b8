//! A payload at the end of a text record, where a stack trace or another program's lines may follow it.

use crate::audit::log::fields::Value;
use crate::audit::log::markup::{document_end, looks_like_xml, starts_element};
use crate::audit::log::readers::text::is_dated;

pub const NEVER_CLOSES: &str = "its root element never closes";

/// A document ends with the line on which its root closes, or with the markup on the lines that follow, so that a
/// second root or a comment is checked too. Any other text is all the rest.
pub fn last_payload(text: &str) -> Option<Value> {
    let text = without_colour(text);
    if !looks_like_xml(text) {
        return (!text.trim().is_empty()).then(|| Value::Text(text.trim_end_matches('\n').to_owned()));
    }
    let Some(mut end) = document_end(text) else { return Some(Value::Lost(NEVER_CLOSES)) };
    loop {
        end += text[end..].find('\n').unwrap_or(text.len() - end);
        let next = text[end..].trim_start();
        let gap = &text[end..text.len() - next.len()];
        let closer = [("<!--", "-->"), ("<?", "?>")].into_iter().find(|(opener, _)| next.starts_with(opener));
        let is_adjacent = gap.matches('\n').count() == 1;
        end += gap.len()
            + match closer {
                Some((_, closer)) if !next.starts_with("<?xml ") => next.find(closer).unwrap_or_default(),
                _ if is_adjacent
                    && (starts_element(next.as_bytes()) || next.starts_with("</"))
                    && !is_dated(next.as_bytes()) =>
                {
                    1
                }
                _ => return Some(Value::Text(without_colour(&text[..end]).to_owned())),
            };
    }
}

/// A console's logger may end each message by setting the colour back.
fn without_colour(text: &str) -> &str {
    ["\x1B[0m", "\x1B[m", "\x1B[0;39m"].into_iter().find_map(|reset| text.strip_suffix(reset)).unwrap_or(text)
}
