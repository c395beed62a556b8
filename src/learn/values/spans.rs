//! Where a piece of text ends when the input does not tell.

use std::sync::LazyLock;

use regex_automata::meta::Regex;

use super::{Probe, Shown};
use crate::learn::tally::{Set, commonest};

/// A kind of value that programs make afresh.
#[derive(PartialEq)]
pub struct Known {
    /// The `type` of `v:text` that it is.
    pub kind: Option<&'static str>,
    pub pattern: &'static str,
}

static KNOWN: [Known; 8] = [
    Known { kind: Some("uuid"), pattern: "[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}" },
    Known {
        kind: Some("dateTime"),
        pattern: r"[0-9]{4}-[01][0-9]-[0-3][0-9]T[0-2][0-9](:[0-5][0-9]){2}(\.[0-9]+)?(Z|[+-][01][0-9]:[0-5][0-9])?",
    },
    Known {
        kind: None,
        pattern: r"[0-9]{4}[-/.][01][0-9][-/.][0-3][0-9][T ][0-2][0-9](:[0-5][0-9]){1,2}([.,][0-9]+)?( ?(Z|UTC|[+-][0-9:]{4,5}))?",
    },
    Known { kind: None, pattern: "[0-3]?[0-9][-/.][0-3]?[0-9][-/.][0-9]{4},? [0-2]?[0-9](:[0-5][0-9]){1,2}( [AP]M)?" },
    Known {
        kind: None,
        pattern: "[A-Z][a-z]{2}, [0-3]?[0-9] [A-Z][a-z]{2} [0-9]{4} [0-2][0-9](:[0-5][0-9]){2} ([A-Z]+|[+-][0-9]{4})",
    },
    Known { kind: None, pattern: "[0-9]{4}[01][0-9][0-3][0-9]T[0-2][0-9][0-5][0-9][0-5][0-9]Z?" },
    Known { kind: Some("date"), pattern: "[0-9]{4}-[01][0-9]-[0-3][0-9]" },
    Known { kind: Some("time"), pattern: r"[0-2][0-9](:[0-5][0-9]){2}(\.[0-9]+)?(Z|[+-][01][0-9]:[0-5][0-9])?" },
];

impl Known {
    /// How much of the text's start is such a value.
    pub fn length(&'static self, text: &str) -> Option<usize> {
        static COMPILED: LazyLock<Vec<Option<Regex>>> =
            LazyLock::new(|| KNOWN.iter().map(|known| Regex::new(&format!("^({})", known.pattern)).ok()).collect());
        let index = KNOWN.iter().position(|known| std::ptr::eq(known, self))?;
        Some(COMPILED[index].as_ref()?.find(text)?.end())
    }
}

#[derive(Clone, PartialEq)]
pub enum Span {
    Known(&'static Known),
    Digits,
    /// Letters and digits.
    Word,
    Until(char),
    /// All up to this text at the end.
    AllBut(String),
}

impl Span {
    pub fn length(&self, text: &str) -> Option<usize> {
        let run =
            |class: fn(char) -> bool| Some(text.find(|c| !class(c)).unwrap_or(text.len())).filter(|&length| length > 0);
        match self {
            Span::Known(known) => known.length(text),
            Span::Digits => run(|c| c.is_ascii_digit()),
            Span::Word => run(char::is_alphanumeric),
            Span::Until(mark) => text.find(*mark),
            Span::AllBut(end) => text.strip_suffix(end.as_str()).map(str::len),
        }
    }
}

/// What nearly all rests end in, from a mark on.
fn common_end(probe: &Probe<'_, '_>) -> Option<String> {
    let ends = probe.rests.iter().take(probe.slack + 1).flat_map(|rest| {
        let marks = rest.text.char_indices().rev().take(80).filter(|(at, c)| *at > 0 && !c.is_alphanumeric());
        marks.map(|(at, _)| &rest.text[at..])
    });
    let is_shared = |end: &&str| probe.mostly(|rest| rest.text.ends_with(end));
    ends.filter(is_shared).max_by_key(|end| end.len()).map(str::to_owned)
}

/// The spans that fit nearly all rests, each ending them in another way.
pub fn candidates(probe: &Probe<'_, '_>) -> Vec<Span> {
    let fits = |span: &Span| probe.mostly(|rest| span.length(rest.text).is_some());
    let mut spans = Vec::from_iter(KNOWN.iter().map(Span::Known).find(fits));
    spans.push(Span::AllBut(String::new()));
    if probe.rests.len() > 2 {
        spans.extend(common_end(probe).map(Span::AllBut));
        let typical = commonest(probe.rests.iter().map(|rest| rest.text)).map_or("", |(text, _)| text);
        let marks = Set::from_iter(typical.chars().take(200).filter(|c| !c.is_alphanumeric()));
        spans.extend([Span::Word, Span::Digits].into_iter().chain(marks.into_iter().take(4).map(Span::Until)));
    }
    let lengths = |span: &Span| Vec::from_iter(probe.rests.iter().map(|rest: &Shown<'_>| span.length(rest.text)));
    let mut seen = Set::default();
    spans.retain(|span| {
        fits(span) && lengths(span).iter().flatten().any(|&length| length > 0) && seen.insert(lengths(span))
    });
    spans
}
