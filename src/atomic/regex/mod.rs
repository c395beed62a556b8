//! XPath's regular expressions.
//!
//! They are translated for fancy-regex, which runs in linear time unless there is a back-reference or, under the flag
//! `m`, a `^`. Only then does it backtrack, up to a limit.

mod classes;
mod replacement;
mod translate;

use std::cell::{OnceCell, RefCell};
use std::ops::Range;
use std::rc::Rc;

use super::fault::quoted;
use super::{Fallible, Fault};
pub use classes::digit_value;
use replacement::Replacement;
use translate::{Flags, Translation};

use crate::hashing::HashMap;

const KEPT_REGEXES: usize = 2000;
const MOST_BACKTRACKS: usize = 5_000_000;
const MOST_BYTES: usize = 64 << 20;

pub struct Regex {
    pattern: String,
    flags: Flags,
    /// For each group from the first, the group that it lies in. The whole match is group 0.
    parents: Vec<usize>,
    backtracks: bool,
    /// For any text, and for ASCII text. Unicode's classes take far longer to compile, and are seldom needed.
    compiled: [OnceCell<Fallible<fancy_regex::Regex>>; 2],
    matches_nothing: OnceCell<Fallible<bool>>,
}

/// The bytes of the text that each group took. Group 0 is the whole match.
pub struct Match(Vec<Option<Range<usize>>>);

impl Match {
    pub fn range(&self) -> Range<usize> {
        self.group(0).unwrap_or_default()
    }

    pub fn group(&self, number: usize) -> Option<Range<usize>> {
        self.0.get(number)?.clone()
    }

    /// With group 0.
    pub fn group_count(&self) -> usize {
        self.0.len()
    }
}

thread_local! {
    static KEPT: RefCell<HashMap<Flags, HashMap<String, Rc<Regex>>>> = RefCell::default();
}

impl Regex {
    /// Each thread keeps what it has compiled, so this is cheap the second time.
    pub fn new(pattern: &str, flags: &str) -> Fallible<Rc<Regex>> {
        let flags = Flags::parse(flags)?;
        KEPT.with_borrow_mut(|kept| {
            let kept = kept.entry(flags).or_default();
            if let Some(regex) = kept.get(pattern) {
                return Ok(regex.clone());
            }
            let Translation { parents, backtracks, .. } = Translation::of(pattern, flags, true)?;
            let (compiled, matches_nothing) = Default::default();
            let regex =
                Rc::new(Regex { pattern: pattern.into(), flags, parents, backtracks, compiled, matches_nothing });
            if kept.len() == KEPT_REGEXES {
                kept.clear();
            }
            kept.insert(pattern.into(), regex.clone());
            Ok(regex)
        })
    }

    fn too_much(&self) -> Fault {
        Fault::limit(format!("the regular expression {} takes too much work", quoted(&self.pattern)))
    }

    fn compiled_for(&self, text: &str) -> Fallible<&fancy_regex::Regex> {
        let is_ascii = text.is_ascii();
        let compiled = self.compiled[usize::from(is_ascii)].get_or_init(|| {
            let mut builder =
                fancy_regex::RegexBuilder::new(&Translation::of(&self.pattern, self.flags, is_ascii)?.text);
            builder
                .backtrack_limit(MOST_BACKTRACKS)
                .delegate_size_limit(MOST_BYTES)
                .build()
                .map_err(|_| self.too_much())
        });
        compiled.as_ref().map_err(Fault::clone)
    }

    /// About how much work a search of `text` is, in bytes scanned.
    pub fn work(&self, text: &str) -> usize {
        let per_byte = if self.backtracks { text.len().min(1000) } else { 1 };
        self.pattern.len() + text.len().saturating_mul(per_byte)
    }

    pub fn is_match(&self, text: &str) -> Fallible<bool> {
        self.compiled_for(text)?.is_match(text).map_err(|_| self.too_much())
    }

    /// The group that a group lies directly in.
    pub fn parent_of(&self, group: usize) -> usize {
        self.parents[group - 1]
    }

    /// The matches that do not overlap, from the left. After an empty one the search goes on a character later.
    pub fn matches<'a>(&'a self, text: &'a str) -> impl Iterator<Item = Fallible<Match>> + 'a {
        let (compiled, mut next) = (self.compiled_for(text), Some(0));
        std::iter::from_fn(move || {
            let from = next.take()?;
            let found = (compiled.clone())
                .and_then(|compiled| compiled.captures_from_pos(text, from).map_err(|_| self.too_much()))
                .transpose()?;
            Some(found.map(|groups| {
                let found = Match((0..=self.parents.len()).map(|group| Some(groups.get(group)?.range())).collect());
                let Range { start, end } = found.range();
                next = if start < end { Some(end) } else { text[end..].chars().next().map(|c| end + c.len_utf8()) };
                found
            }))
        })
    }

    /// The functions that cut a text up refuse an expression that matches the empty string.
    pub fn require_length(&self) -> Fallible<()> {
        if self.matches_nothing.get_or_init(|| self.is_match("")).clone()? {
            let pattern = quoted(&self.pattern);
            return Err(Fault::new("FORX0003", format!("the regular expression {pattern} matches the empty string")));
        }
        Ok(())
    }

    /// `fn:replace`. It stops early once the result is longer than `most_bytes`.
    pub fn replace(&self, text: &str, replacement: &str, most_bytes: usize) -> Fallible<String> {
        self.require_length()?;
        let replacement = match self.flags.is_literal {
            true => Replacement::literal(replacement),
            false => Replacement::parse(replacement, self.parents.len())?,
        };
        let (mut out, mut done) = (String::new(), 0);
        for found in self.matches(text) {
            let found = found?;
            out.push_str(&text[done..found.range().start]);
            for piece in replacement.pieces(text, &found) {
                out.push_str(piece);
                if out.len() > most_bytes {
                    return Ok(out);
                }
            }
            done = found.range().end;
        }
        Ok(out + &text[done..])
    }

    /// `fn:tokenize`.
    pub fn split<'a>(&self, text: &'a str) -> Fallible<Vec<&'a str>> {
        self.require_length()?;
        let (mut tokens, mut done) = (Vec::new(), 0);
        for found in self.matches(text) {
            let range = found?.range();
            tokens.push(&text[done..range.start]);
            done = range.end;
        }
        tokens.extend((!text.is_empty()).then(|| &text[done..]));
        Ok(tokens)
    }
}
