//! The orders that text is compared in, and the URIs that name them.

use std::cmp::Ordering;
use std::ops::Range;

use unicode_normalization::char::{decompose_canonical, is_combining_mark};

use super::{Fallible, Fault};

pub const CODEPOINT_COLLATION: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";
const HTML_COLLATION: &str = "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive";
const UCA_COLLATION: &str = "http://www.w3.org/2013/collation/UCA";
const SAXON_COLLATION: &str = "http://saxon.sf.net/collation";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Collation {
    #[default]
    Codepoint,
    /// Code points, with the two cases of ASCII letters alike.
    AsciiCaseless,
    Dictionary(Dictionary),
}

/// Letters first by their base form, then by accents, then by case: the order of Java's collator for English.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Dictionary {
    pub upper_first: bool,
    /// Java passes over spaces and hyphens at first; .NET and Unicode's own order do not pass over spaces.
    pub skips_spaces: bool,
    /// What counts: at 1 base letters, at 2 accents too, at 3 case too, and above that every code point.
    pub strength: u8,
    /// A run of digits sorts by its value.
    pub is_numeric: bool,
}

impl Default for Dictionary {
    fn default() -> Dictionary {
        Dictionary { upper_first: false, skips_spaces: true, strength: 3, is_numeric: false }
    }
}

/// Punctuation in the order of Java's default rules. It sorts before digits, and digits before letters.
const PUNCTUATION: &str = " _,;:!?/.`^~'\"()[]{}@$*\\&#%+<=>|";
/// Added to a code point, to put it after all punctuation.
const LETTERS: u32 = 100;

/// The weights of a letter at each strength. Zero means that it does not count there.
type Weights = [u32; 3];

impl Dictionary {
    fn weigh(self, c: char, each: &mut impl FnMut(Weights)) {
        decompose_canonical(c, |c| {
            if is_combining_mark(c) || c == '-' || self.skips_spaces && c.is_whitespace() {
                return each([0, c.into(), 0]);
            }
            let case = 1 + u32::from(c.is_uppercase() != self.upper_first);
            let mut letters = |letters: &str| letters.chars().for_each(|c| each([LETTERS + u32::from(c), 1, case + 2]));
            match (c, PUNCTUATION.find(c)) {
                ('ß', _) => letters("ss"),
                ('æ' | 'Æ', _) => letters("ae"),
                ('œ' | 'Œ', _) => letters("oe"),
                (_, Some(rank)) => each([1 + rank as u32, 1, case]),
                _ => c.to_lowercase().for_each(|lower| each([LETTERS + u32::from(lower), 1, case])),
            }
        });
    }

    fn key(self, text: &str) -> Vec<u32> {
        let (mut weights, mut rest) = (Vec::new(), text);
        while let Some(c) = rest.chars().next() {
            let run = if self.is_numeric { rest.bytes().take_while(u8::is_ascii_digit).count() } else { 0 };
            if run == 0 {
                self.weigh(c, &mut |own| weights.push(own));
            } else {
                // A longer number is a greater one.
                let digits = rest[..run].trim_start_matches('0');
                let head = [LETTERS + u32::from('0'), 1 + digits.len() as u32];
                weights.extend(head.into_iter().chain(digits.bytes().map(u32::from)).map(|weight| [weight, 0, 0]));
            }
            rest = &rest[run.max(c.len_utf8())..];
        }
        let mut key = Vec::new();
        for level in 0..usize::from(self.strength.min(3)) {
            key.extend(weights.iter().map(|own| own[level]).filter(|&weight| weight != 0).chain([0]));
        }
        if self.strength > 3 {
            text.chars().for_each(|c| decompose_canonical(c, |c| key.push(c.into())));
        }
        key
    }

    /// Takes in one parameter of a URI. `None` if it cannot be followed.
    fn set(&mut self, name: &str, value: &str) -> Option<()> {
        match (name, value) {
            ("strength", "primary" | "1") => self.strength = 1,
            ("strength", "secondary" | "2") => self.strength = 2,
            ("strength", "tertiary" | "3") => self.strength = 3,
            ("strength", "quaternary" | "identical" | "4" | "5") => self.strength = 4,
            ("ignore-modifiers", "yes") => self.strength = 1,
            ("ignore-case", "yes") => self.strength = self.strength.min(2),
            ("caseFirst", "upper" | "lower") | ("case-order", "upper-first" | "lower-first") => {
                self.upper_first = value.starts_with("upper");
            }
            ("numeric" | "alphanumeric", "yes" | "no") => self.is_numeric = value == "yes",
            ("lang", _) if value.split('-').next() == Some("en") => {}
            ("fallback" | "normalization", "yes" | "no") | ("backwards" | "caseLevel", "no") => {}
            _ => return None,
        }
        Some(())
    }
}

impl Collation {
    /// `uri` is absolute.
    pub fn named(uri: &str) -> Fallible<Collation> {
        let unknown = || Fault::new("FOCH0002", format!("the collation '{uri}' is not supported"));
        let (path, query) = uri.split_once('?').unwrap_or((uri, ""));
        match uri {
            CODEPOINT_COLLATION => return Ok(Collation::Codepoint),
            HTML_COLLATION => return Ok(Collation::AsciiCaseless),
            _ if path != UCA_COLLATION && path != SAXON_COLLATION => return Err(unknown()),
            _ => {}
        }
        let parameters = query.split([';', '&']).filter_map(|pair| pair.split_once('='));
        let (mut dictionary, must_follow) =
            (Dictionary::default(), parameters.clone().any(|p| p == ("fallback", "no")));
        for (name, value) in parameters {
            if dictionary.set(name, value).is_none() && must_follow {
                return Err(unknown());
            }
        }
        Ok(Collation::Dictionary(dictionary))
    }

    /// A sequence that sorts as `text` should.
    pub fn key(self, text: &str) -> Vec<u32> {
        match self {
            Collation::Codepoint => text.chars().map(u32::from).collect(),
            Collation::AsciiCaseless => text.chars().map(|c| c.to_ascii_lowercase().into()).collect(),
            Collation::Dictionary(dictionary) => dictionary.key(text),
        }
    }

    #[inline]
    pub fn compare(self, left: &str, right: &str) -> Ordering {
        if matches!(self, Collation::Codepoint) { left.cmp(right) } else { self.key(left).cmp(&self.key(right)) }
    }

    #[inline]
    pub fn equal(self, left: &str, right: &str) -> bool {
        left == right || !matches!(self, Collation::Codepoint) && self.compare(left, right).is_eq()
    }

    /// What a search compares, each unit with the bytes of `text` that it comes from.
    fn units(self, text: &str) -> Fallible<(Vec<Weights>, Vec<Range<usize>>)> {
        let (mut units, mut sources) = (Vec::new(), Vec::new());
        for (at, c) in text.char_indices() {
            match self {
                Collation::Dictionary(Dictionary { is_numeric: true, .. }) => {
                    return Err(Fault::new("FOCH0004", "a numeric collation cannot be used to search a text"));
                }
                Collation::Dictionary(dictionary) => dictionary.weigh(c, &mut |mut weights| {
                    weights[usize::from(dictionary.strength.min(3))..].fill(0);
                    units.extend(Some(weights).filter(|&weights| weights != [0; 3]));
                }),
                _ => units.push([c.to_ascii_lowercase().into(), 0, 0]),
            }
            sources.resize(units.len(), at..at + c.len_utf8());
        }
        Ok((units, sources))
    }

    /// The bytes of `text` where `part` first occurs.
    pub fn find(self, text: &str, part: &str) -> Fallible<Option<Range<usize>>> {
        if self == Collation::Codepoint {
            return Ok(text.find(part).map(|at| at..at + part.len()));
        }
        let ((units, sources), (wanted, _)) = (self.units(text)?, self.units(part)?);
        let Some(last) = wanted.len().checked_sub(1) else { return Ok(Some(0..0)) };
        let found = units.windows(wanted.len()).position(|window| window == wanted);
        Ok(found.map(|at| sources[at].start..sources[at + last].end))
    }

    pub fn starts_with(self, text: &str, part: &str) -> Fallible<bool> {
        match self {
            Collation::Codepoint => Ok(text.starts_with(part)),
            _ => Ok(self.units(text)?.0.starts_with(&self.units(part)?.0)),
        }
    }

    pub fn ends_with(self, text: &str, part: &str) -> Fallible<bool> {
        match self {
            Collation::Codepoint => Ok(text.ends_with(part)),
            _ => Ok(self.units(text)?.0.ends_with(&self.units(part)?.0)),
        }
    }
}
