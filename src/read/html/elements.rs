//! Which HTML elements have no end tag, and which hold raw text.

use html5gum::State;

pub const XHTML_NAMESPACE: &str = "http://www.w3.org/1999/xhtml";

const VOID_IN_HTML_4: [&str; 13] =
    ["area", "base", "basefont", "br", "col", "frame", "hr", "img", "input", "isindex", "link", "meta", "param"];
const VOID_SINCE_HTML_5: [&str; 5] = ["embed", "keygen", "source", "track", "wbr"];

pub fn is_void(name: &str) -> bool {
    VOID_IN_HTML_4.iter().chain(&VOID_SINCE_HTML_5).any(|void| void.eq_ignore_ascii_case(name))
}

/// Whether an element ends with its start tag, given the text after that tag.
pub fn ends_at_once(name: &str, is_xhtml: bool, rest: &str) -> bool {
    if VOID_SINCE_HTML_5.contains(&name) || is_xhtml && is_void(name) {
        // Serialisers of HTML 4 do not know these, and give them an end tag.
        let mut tags = rest.match_indices('<').map(|(at, _)| &rest[at + 1..]);
        let next = tags.find(|tag| starts_with_name(tag.strip_prefix('/').unwrap_or(tag), name));
        return !next.is_some_and(|tag| tag.starts_with('/'));
    }
    if name == "li" && !is_xhtml {
        // libxslt leaves out the end tag of an empty item.
        let Some(next) = rest.trim_ascii_start().strip_prefix('<') else { return false };
        return next.strip_prefix('/').map_or(starts_with_name(next, name), |closed| !starts_with_name(closed, name));
    }
    VOID_IN_HTML_4.contains(&name)
}

fn starts_with_name(text: &str, name: &str) -> bool {
    text.as_bytes().split_at_checked(name.len()).is_some_and(|(start, rest)| {
        start.eq_ignore_ascii_case(name.as_bytes())
            && rest.first().is_some_and(|&next| matches!(next, b'>' | b'/') || next.is_ascii_whitespace())
    })
}

/// Serialisers escape the text of all other elements, `title` and `textarea` too.
pub fn raw_text_state(name: &str) -> Option<State> {
    match name {
        "script" => Some(State::ScriptData),
        "style" => Some(State::RawText),
        _ => None,
    }
}

pub fn holds_raw_text(name: &str) -> bool {
    raw_text_state(&name.to_ascii_lowercase()).is_some()
}
