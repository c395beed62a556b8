//! Proposes a `--pattern` for texts that have XML somewhere in them.

use regex_syntax::escape;

use super::guess::{Guess, Join, Listed, guess, is_reversed};
use crate::audit::log::markup::{document_end, starts_element};

const TOKEN: &str = r"[\w:.-]+";

/// What comes before the first whole document, and what comes after it.
pub fn around_xml(text: &str) -> Option<(&str, &str)> {
    let starts = text.match_indices('<').map(|(at, _)| at).take(8);
    let mut starts = starts.filter(|&at| text[at..].starts_with("<?xml") || starts_element(&text.as_bytes()[at..]));
    starts.find_map(|at| Some((&text[..at], &text[at + document_end(&text[at..])?..])))
}

/// The pattern, and the flags that go with it.
pub fn propose(texts: &[&str]) -> Option<Vec<String>> {
    let found: Vec<_> = texts.iter().filter_map(|text| around_xml(text)).collect();
    let with_pattern = |pattern: String, flags| [vec!["--pattern".to_owned(), pattern], flags].concat();
    if let Some(leads) = found.iter().find_map(|(before, after)| Some([*before, around_xml(after)?.0].map(lead))) {
        let [first, second] = if is_reversed(leads) { ["output", "input"] } else { ["input", "output"] };
        let [one, other] = leads.map(escape);
        return Some(with_pattern(format!("(?s){one}(?P<{first}><.*>).*?{other}(?P<{second}><.*>)"), Vec::new()));
    }
    let records: Vec<Listed> = found.iter().map(|(before, _)| fields_of(before)).collect();
    let Join { key, sides: Some((side, steps)) } = guess(&records)?.join? else { return None };
    let is_request = |(_, name, token): &(usize, String, &str)| *name == side && *token == steps[0];
    let (before, _) = found.iter().find(|(before, _)| named_tokens(before).iter().any(is_request))?;
    let offset = |wanted: &str| named_tokens(before).into_iter().find(|(_, name, _)| name == wanted).map(|it| it.0);
    let (id_at, step_at) = (offset(&key)?, offset(&side)?);
    // A field that is named by its position has no label, but still the punctuation before it.
    let label = lead(&before[..id_at]);
    let label = if key.starts_with('#') { label.trim_start_matches(is_in_token) } else { label };
    let mut parts = [
        (id_at, format!("{}(?P<id>{TOKEN})", escape(label))),
        (step_at, format!(r"\b(?P<step>{}|{})\b", escape(&steps[0]), escape(&steps[1]))),
    ];
    parts.sort();
    let join = Some(Join { key: "id".into(), sides: Some(("step".into(), steps)) });
    let flags = Guess { payloads: ["body".into(), "body".into()], is_base64: false, join }.flags();
    Some(with_pattern(format!("(?s){}.*?{}.*?(?P<body><.*>)", parts[0].1, parts[1].1), flags))
}

fn is_in_token(c: char) -> bool {
    c.is_alphanumeric() || "_:.-".contains(c)
}

/// The last word of a text, with what follows it.
fn lead(text: &str) -> &str {
    let word_end = text.trim_end_matches(|c: char| !c.is_alphanumeric());
    &text[word_end.trim_end_matches(char::is_alphabetic).len()..]
}

/// Words, numbers and ids, with their offsets.
fn tokens(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut at = 0;
    let pieces = text.split_inclusive(|c| !is_in_token(c)).map(move |piece| {
        at += piece.len();
        (at - piece.len(), piece.trim_end_matches(|c: char| !c.is_alphanumeric()))
    });
    pieces.filter(|(_, token)| !token.is_empty())
}

/// Each token under two names, the word before it and its position, with its offset.
fn named_tokens(text: &str) -> Vec<(usize, String, &str)> {
    let (mut named, mut label) = (Vec::new(), "");
    for (index, (at, token)) in tokens(text).enumerate() {
        if !label.is_empty() && label.chars().all(char::is_alphabetic) {
            named.push((at, label.to_owned(), token));
        }
        named.push((at, format!("#{index}"), token));
        label = token;
    }
    named
}

/// The tokens before a document as fields, and the document as one more.
fn fields_of(before: &str) -> Listed {
    let tokens = named_tokens(before).into_iter().map(|(_, name, token)| (name, token.to_owned()));
    tokens.chain([("body".to_owned(), "<body></body>".to_owned())]).collect()
}
