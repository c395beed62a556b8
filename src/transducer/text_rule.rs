//! The constraints of `v:text` and `v:opaque`, as far as they need no input to check.

use std::sync::OnceLock;

use regex_automata::meta::Regex;
use regex_syntax::ast::ErrorKind;
use regex_syntax::hir::{Class, Hir, HirKind, Look};

use super::spelling::{Speller, admits_space};
use crate::read::chars::{is_ncname, is_space};
use crate::xpath::{DateTime, Expr, Prefixes, Slot, SyntaxError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextType {
    Integer,
    Decimal,
    Boolean,
    Date,
    Time,
    DateTime,
    NcName,
    QName,
    Uuid,
}

impl TextType {
    /// Each type with its name and a value of it.
    pub const ALL: [(TextType, &str, &str); 9] = [
        (TextType::Integer, "integer", "0"),
        (TextType::Decimal, "decimal", "0"),
        (TextType::Boolean, "boolean", "true"),
        (TextType::Date, "date", "2000-01-01"),
        (TextType::Time, "time", "00:00:00"),
        (TextType::DateTime, "dateTime", "2000-01-01T00:00:00Z"),
        (TextType::NcName, "NCName", "x"),
        (TextType::QName, "QName", "x"),
        (TextType::Uuid, "uuid", "00000000-0000-4000-8000-000000000000"),
    ];

    pub fn name(self) -> &'static str {
        TextType::ALL[self as usize].1
    }

    pub fn sample(self) -> &'static str {
        TextType::ALL[self as usize].2
    }

    /// A regular expression whose matches are all of this type, and most of those in ASCII.
    fn shape(self) -> String {
        let date = "[1-9][0-9]{3}-(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])";
        let time = r"([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]+)?";
        let zone = "(Z|[+-](0[0-9]|1[0-3]):[0-5][0-9])?";
        match self {
            TextType::Integer => "[+-]?[0-9]+".into(),
            TextType::Decimal => r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)".into(),
            TextType::Boolean => "true|false|1|0".into(),
            TextType::Date => format!("{date}{zone}"),
            TextType::Time => format!("{time}{zone}"),
            TextType::DateTime => format!("{date}T{time}{zone}"),
            TextType::NcName | TextType::QName => "[A-Za-z_][A-Za-z0-9_.-]*".into(),
            TextType::Uuid => "[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}".into(),
        }
    }

    pub fn admits(self, text: &str) -> bool {
        let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let has_parts = |date: bool, time: bool| {
            let parsed = DateTime::parse(text);
            parsed.is_some_and(|value| value.year.and(value.day).is_some() == date && value.time.is_some() == time)
        };
        match self {
            TextType::Integer => !unsigned.is_empty() && digits(unsigned),
            TextType::Decimal => {
                let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
                whole.len() + fraction.len() > 0 && digits(whole) && digits(fraction)
            }
            TextType::Boolean => matches!(text, "true" | "false" | "1" | "0"),
            TextType::Date => has_parts(true, false),
            TextType::Time => has_parts(false, true),
            TextType::DateTime => has_parts(true, true),
            TextType::NcName => is_ncname(text),
            TextType::QName => Prefixes::split(text).is_ok(),
            TextType::Uuid => {
                let fits = |(at, byte): (usize, u8)| {
                    if matches!(at, 8 | 13 | 18 | 23) { byte == b'-' } else { byte.is_ascii_hexdigit() }
                };
                text.len() == 36 && text.bytes().enumerate().all(fits)
            }
        }
    }

    /// Whether a value of this type can hold the byte, which bounds how far one can reach.
    pub fn may_hold(self, byte: u8) -> bool {
        match self {
            TextType::Integer | TextType::Decimal => byte.is_ascii_digit() || b"+-.".contains(&byte),
            _ => byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"+-.:_".contains(&byte),
        }
    }
}

#[derive(Clone, Debug)]
pub struct TextPattern {
    regex: Regex,
    hir: Hir,
    admits_space: bool,
    speller: OnceLock<Option<Speller>>,
}

fn anchored(hir: Hir) -> Hir {
    Hir::concat(vec![Hir::look(Look::Start), hir, Hir::look(Look::End)])
}

impl TextPattern {
    fn speller(&self) -> Option<&Speller> {
        self.speller.get_or_init(|| Speller::new(&anchored(self.hir.clone()))).as_ref()
    }
}

/// A number, and how far from it a text may be.
#[derive(Debug)]
pub struct Near {
    pub number: Expr,
    pub within: Expr,
}

/// The qualified name that a text must stand for.
#[derive(Debug)]
pub enum WantedName {
    /// With the prefixes of the rules.
    Written(Expr, std::sync::Arc<Prefixes>),
    /// The text of a node, with the prefixes that are in scope there.
    Like(Expr),
}

impl WantedName {
    pub fn expr(&self) -> &Expr {
        let (WantedName::Written(expr, _) | WantedName::Like(expr)) = self;
        expr
    }

    pub fn attribute(&self) -> &'static str {
        if matches!(self, WantedName::Like(_)) { "like" } else { "name" }
    }
}

#[derive(Debug, Default)]
pub struct TextRule {
    pub pattern: Option<TextPattern>,
    pub kind: Option<TextType>,
    pub near: Option<Near>,
    /// The test, and the slot of its `$value`.
    pub test: Option<(Expr, Slot)>,
    pub name: Option<WantedName>,
    /// The names and values of its attributes, as written.
    pub attributes: Vec<(String, String)>,
    /// What messages call it.
    pub source: String,
    /// A text that has the type and matches the pattern, once one has been looked for.
    pub(crate) typed_match: OnceLock<Option<String>>,
    pub(crate) stays_open: OnceLock<bool>,
}

/// At most this many texts are listed for a regular expression, each of at most this length.
const MAX_LISTED: usize = 400;
const MAX_LISTED_BYTES: usize = 10_000;

impl TextRule {
    pub fn of_type(kind: TextType) -> TextRule {
        TextRule { kind: Some(kind), source: format!("type=\"{}\"", kind.name()), ..TextRule::default() }
    }

    pub fn set_pattern(&mut self, source: &str, max_bytes: usize) -> Result<(), SyntaxError> {
        let hir = regex_syntax::parse(source).map_err(|error| {
            let cause = error.to_string().lines().last().unwrap_or_default().trim_start_matches("error: ").to_owned();
            let is_limit = matches!(&error, regex_syntax::Error::Parse(error) if matches!(error.kind(), ErrorKind::NestLimitExceeded(_)));
SyntaxError { is_limit, ..SyntaxError::new(format!("the regular expression is faulty: {cause}"), 0) }
        })?;
        let whole = anchored(hir.clone());
        let built = Regex::builder().configure(Regex::config().nfa_size_limit(Some(max_bytes))).build_from_hir(&whole);
        let too_large =
            format!("the regular expression takes over {max_bytes} bytes; --max-regex-bytes raises the limit");
        let regex = built.map_err(|_| SyntaxError { is_limit: true, ..SyntaxError::new(too_large, 0) })?;
        self.pattern = Some(TextPattern { regex, admits_space: admits_space(&hir), hir, speller: OnceLock::new() });
        Ok(())
    }

    /// The type and the pattern alone.
    pub fn without_expressions(&self) -> TextRule {
        TextRule { pattern: self.pattern.clone(), kind: self.kind, source: self.source.clone(), ..TextRule::default() }
    }

    /// Whether such a text can stand in a tree unsettled. It must be sure to make a text node, and need no input.
    pub fn may_stay_open(&self) -> bool {
        let may_be_blank = || ["", " ", "\n"].iter().any(|blank| self.admits(blank));
        *self
            .stays_open
            .get_or_init(|| self.expressions().next().is_none() && self.listed().is_none() && !may_be_blank())
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let near = self.near.iter().flat_map(|near| [&near.number, &near.within]);
        near.chain(self.test.iter().map(|test| &test.0)).chain(self.name.iter().map(WantedName::expr))
    }

    /// `source`, with these attributes showing what they came to and not their XPath.
    pub fn source_with(&self, values: &[(&str, String)]) -> String {
        let pieces = self.attributes.iter().map(|(name, written)| {
            let value = values.iter().find(|value| value.0 == name).map_or(written, |value| &value.1);
            format!("{name}=\"{value}\"")
        });
        pieces.collect::<Vec<_>>().join(" ")
    }

    /// Whether it takes every text.
    pub fn is_free(&self) -> bool {
        self.is_closed() && self.kind.is_none() && self.pattern.is_none()
    }

    /// Whether [`Self::admits`] is all there is to ask.
    pub fn is_closed(&self) -> bool {
        self.near.is_none() && self.test.is_none() && self.kind != Some(TextType::QName)
    }

    /// Whether the text has the type and matches the pattern.
    pub fn admits(&self, text: &str) -> bool {
        self.kind.is_none_or(|kind| kind.admits(text))
            && self.pattern.as_ref().is_none_or(|pattern| pattern.regex.is_match(text))
    }

    pub fn max_length(&self) -> usize {
        let by_pattern = self.pattern.as_ref().and_then(|pattern| pattern.hir.properties().maximum_len());
        by_pattern.unwrap_or(usize::MAX).min(if self.kind == Some(TextType::Uuid) { 36 } else { usize::MAX })
    }

    /// A few texts that the type or the pattern suggest. They may yet fail the other constraints.
    pub fn samples(&self) -> Vec<String> {
        let mut samples: Vec<String> = self.kind.iter().map(|kind| kind.sample().to_owned()).collect();
        samples.extend(self.pattern.iter().flat_map(|pattern| texts_of(&pattern.hir, false).unwrap_or_default()));
        samples.extend(["x", "", "1", "-1"].map(str::to_owned));
        samples.extend(self.typed_match.get_or_init(|| self.find_typed_match()).clone());
        samples
    }

    fn find_typed_match(&self) -> Option<String> {
        let (kind, pattern) = (self.kind?, self.pattern.as_ref()?);
        pattern.speller()?.shared_with(&Speller::new(&anchored(regex_syntax::parse(&kind.shape()).ok()?))?)
    }

    /// Where the pattern refuses `text`, a match that differs from it only within runs of whitespace.
    pub fn respaced(&self, text: &str) -> Option<String> {
        let pattern = self.pattern.as_ref().filter(|pattern| pattern.admits_space && self.kind.is_none())?;
        let is_worth_a_search = text.bytes().any(is_space) && !pattern.regex.is_match(text);
        pattern.speller().filter(|_| is_worth_a_search)?.respaced(text)
    }

    /// Every text that could be admitted, if there are few.
    pub fn listed(&self) -> Option<Vec<String>> {
        match (&self.pattern, self.kind) {
            (_, Some(TextType::Boolean)) => Some(["true", "false", "1", "0"].map(str::to_owned).into()),
            (Some(pattern), _) => texts_of(&pattern.hir, true),
            _ => None,
        }
    }
}

/// With `all`, every text of a regular expression or `None`; without, some short ones.
fn texts_of(hir: &Hir, all: bool) -> Option<Vec<String>> {
    let join = |heads: Vec<String>, tails: &[String]| {
        let joined = heads.iter().flat_map(|head| tails.iter().map(move |tail| format!("{head}{tail}")));
        joined.take(MAX_LISTED + 1).collect::<Vec<_>>()
    };
    let is_small = |texts: &[String]| texts.iter().all(|text| text.len() <= MAX_LISTED_BYTES);
    let fits = |texts: Vec<String>| Some(texts).filter(|texts| (!all || texts.len() <= MAX_LISTED) && is_small(texts));
    fits(match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => vec![String::new()],
        HirKind::Literal(literal) => vec![String::from_utf8_lossy(&literal.0).into_owned()],
        HirKind::Class(class) => {
            let ranges: Vec<(char, char)> = match class {
                Class::Unicode(class) => class.iter().map(|range| (range.start(), range.end())).collect(),
                Class::Bytes(class) => class.iter().map(|range| (range.start().into(), range.end().into())).collect(),
            };
            let chars =
                ranges.into_iter().flat_map(|(from, to)| from..=to).filter(|&c| crate::read::chars::is_xml_char(c));
            let mut chars: Vec<char> = chars.take(MAX_LISTED + 1).collect();
            chars.sort_by_key(|c| !c.is_ascii_alphanumeric());
            chars.into_iter().take(if all { usize::MAX } else { 2 }).map(String::from).collect()
        }
        HirKind::Capture(capture) => texts_of(&capture.sub, all)?,
        HirKind::Concat(parts) => {
            parts.iter().try_fold(vec![String::new()], |heads, part| fits(join(heads, &texts_of(part, all)?)))?
        }
        HirKind::Alternation(parts) => {
            parts.iter().map(|part| texts_of(part, all)).collect::<Option<Vec<_>>>()?.concat()
        }
        HirKind::Repetition(repetition) => {
            let most = if all { repetition.max? } else { repetition.max.unwrap_or(u32::MAX).min(repetition.min + 1) };
            let (once, mut level, mut texts) = (texts_of(&repetition.sub, all)?, vec![String::new()], Vec::new());
            for count in 0..=most {
                if count >= repetition.min {
                    texts.extend(level.iter().cloned());
                    texts = fits(texts)?;
                }
                if count < most {
                    level = fits(join(level, &once))?;
                    level.truncate(if all { MAX_LISTED } else { 2 });
                }
            }
            texts
        }
    })
}
