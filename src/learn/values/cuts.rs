//! Pieces that are a text of the input, or a part of one, perhaps in another letter case.

use std::borrow::Cow;

use super::formula::{Formula, Piece};
use super::{Probe, Shown};
use crate::learn::plan::literal;
use crate::learn::scope::{Scope, Text};
use crate::learn::tally::{Set, distinct, spread};

const MOST_START: usize = 32;
const MOST_FROM_END: usize = 10;

#[derive(Clone, Copy, PartialEq)]
enum Edit {
    /// Drops so many characters.
    Skip(usize),
    First(usize),
    Last(usize),
    /// Drops so many characters at the end.
    Shorten(usize),
    After(char),
    Before(char),
    LastToken(char),
    NormalizeSpace,
    Replace(char, Option<char>),
    /// Drops all but digits.
    Digits,
    Upper,
    Lower,
}

#[derive(Clone)]
pub struct Cut {
    /// Among the scope's texts.
    source: usize,
    edits: Vec<Edit>,
}

/// The letter in the other case, if that is one letter, and leads back to this one.
pub fn other_case(letter: char, upper: bool) -> Option<char> {
    let only = |letters: &mut dyn Iterator<Item = char>| letters.next().filter(|_| letters.next().is_none());
    let (up, down) = (|c: char| only(&mut c.to_uppercase()), |c: char| only(&mut c.to_lowercase()));
    let other = if upper { up(letter)? } else { down(letter)? };
    (other != letter && if upper { down(other) } else { up(other) } == Some(letter)).then_some(other)
}

fn recased(letter: char, upper: bool) -> char {
    match upper {
        _ if !letter.is_ascii() => other_case(letter, upper).unwrap_or(letter),
        true => letter.to_ascii_uppercase(),
        false => letter.to_ascii_lowercase(),
    }
}

fn offset(text: &str, chars: usize) -> usize {
    if text.is_ascii() {
        return chars.min(text.len());
    }
    text.char_indices().nth(chars).map_or(text.len(), |(offset, _)| offset)
}

impl Edit {
    /// For an edit that only takes a part.
    fn part(self, text: &str) -> Option<&str> {
        let from_end = |chars: usize| offset(text, text.chars().count().saturating_sub(chars));
        Some(match self {
            Edit::Skip(chars) => &text[offset(text, chars)..],
            Edit::First(chars) => &text[..offset(text, chars)],
            Edit::Last(chars) => &text[from_end(chars)..],
            Edit::Shorten(chars) => &text[..from_end(chars)],
            Edit::After(mark) => text.split_once(mark).map_or("", |sides| sides.1),
            Edit::Before(mark) => text.split_once(mark).map_or("", |sides| sides.0),
            Edit::LastToken(mark) => text.rsplit(mark).find(|token| !token.is_empty()).unwrap_or(""),
            _ => return None,
        })
    }

    fn apply(self, text: Cow<'_, str>) -> Cow<'_, str> {
        if let Cow::Borrowed(whole) = text
            && let Some(part) = self.part(whole)
        {
            return part.into();
        }
        Cow::Owned(match self {
            Edit::NormalizeSpace => Vec::from_iter(text.split_ascii_whitespace()).join(" "),
            Edit::Replace(old, new) => text.chars().filter_map(|c| if c == old { new } else { Some(c) }).collect(),
            Edit::Digits => text.chars().filter(char::is_ascii_digit).collect(),
            Edit::Upper | Edit::Lower => text.chars().map(|c| recased(c, self == Edit::Upper)).collect(),
            _ => self.part(&text).unwrap_or("").to_owned(),
        })
    }

    fn cost(self) -> usize {
        match self {
            Edit::Upper | Edit::Lower | Edit::NormalizeSpace => 4,
            Edit::Skip(_) | Edit::First(_) => 4,
            Edit::After(_) | Edit::Before(_) => 5,
            Edit::Last(_) | Edit::Replace(..) => 7,
            Edit::Shorten(_) | Edit::LastToken(_) | Edit::Digits => 11,
        }
    }
}

impl Cut {
    pub fn whole(source: usize) -> Cut {
        Cut { source, edits: Vec::new() }
    }

    fn then(&self, edit: Option<Edit>) -> Cut {
        Cut { source: self.source, edits: self.edits.iter().copied().chain(edit).collect() }
    }

    pub fn value<'a>(&self, scope: &Scope<'a>, row: usize) -> Cow<'a, str> {
        self.edits.iter().fold(scope.texts[self.source].values[row].into(), |text, edit| edit.apply(text))
    }

    pub fn xpath(&self, scope: &Scope<'_>) -> String {
        let (mut text, mut edits) = (scope.texts[self.source].xpath.clone(), self.edits.iter().peekable());
        let quoted = |mark: &char| literal(&mark.to_string());
        while let Some(edit) = edits.next() {
            text = match edit {
                Edit::Skip(chars) => match edits.next_if(|next| matches!(next, Edit::First(_))) {
                    Some(Edit::First(length)) => format!("substring({text}, {}, {length})", chars + 1),
                    _ => format!("substring({text}, {})", chars + 1),
                },
                Edit::First(chars) => format!("substring({text}, 1, {chars})"),
                Edit::Last(1) => format!("substring({text}, string-length({text}))"),
                Edit::Last(chars) => format!("substring({text}, string-length({text}) - {})", chars - 1),
                Edit::Shorten(chars) => format!("substring({text}, 1, string-length({text}) - {chars})"),
                Edit::After(mark) => format!("substring-after({text}, {})", quoted(mark)),
                Edit::Before(mark) => format!("substring-before({text}, {})", quoted(mark)),
                Edit::LastToken(mark) => format!("str:tokenize({text}, {})[last()]", quoted(mark)),
                Edit::NormalizeSpace => format!("normalize-space({text})"),
                Edit::Replace(old, new) => {
                    format!("translate({text}, {}, {})", quoted(old), new.as_ref().map_or("''".into(), quoted))
                }
                Edit::Digits => format!("translate({text}, translate({text}, '0123456789', ''), '')"),
                Edit::Upper | Edit::Lower => {
                    let [lower, upper] = scope.corpus.alphabets();
                    let (from, to) = if *edit == Edit::Upper { (lower, upper) } else { (upper, lower) };
                    format!("translate({text}, ${from}, ${to})")
                }
            };
        }
        text
    }
}

/// The characters other than letters and digits that the texts have.
fn marks<'t>(texts: impl Iterator<Item = &'t str>) -> Set<char> {
    let marks = texts.flat_map(|text| text.chars().take(200)).filter(|c| !c.is_alphanumeric());
    Set::from_iter(marks).into_iter().take(6).collect()
}

/// The cuts of one text.
struct Cutter<'p, 's, 'a> {
    probe: &'p Probe<'s, 'a>,
    text: &'p Text<'a>,
    marks: Set<char>,
    /// The formula has a piece of this text already.
    is_in_use: bool,
    found: Vec<(usize, Piece)>,
}

pub fn candidates(probe: &Probe<'_, '_>, before: &Formula) -> Vec<(usize, Piece)> {
    let mut pieces = Vec::new();
    for (source, text) in probe.scope.texts.iter().enumerate().filter(|(_, text)| !text.is_part) {
        let is_in_use = before.has(|piece| matches!(piece, Piece::Cut(cut) if cut.source == source));
        let marks = marks(spread(&probe.rests, 8).map(|rest| text.values[rest.row]));
        let mut cutter = Cutter { probe, text, marks, is_in_use, found: Vec::new() };
        cutter.search(&Cut::whole(source));
        pieces.append(&mut cutter.found);
    }
    pieces
}

impl Cutter<'_, '_, '_> {
    fn search(&mut self, whole: &Cut) {
        let (probe, text) = (self.probe, self.text);
        let values = || probe.rests.iter().map(|rest| text.values[rest.row]);
        let Some(longest) = values().map(str::len).max().filter(|&longest| longest > 0) else { return };
        let mut starts = vec![Vec::new()];
        starts.extend((1..longest.min(MOST_START)).map(|chars| vec![Edit::Skip(chars)]));
        if values().any(|value| value.len() != longest) {
            starts.extend((1..longest.min(MOST_FROM_END + 1)).map(|chars| vec![Edit::Last(chars)]));
        }
        for &mark in &self.marks {
            starts.extend((1..=3).map(|times| vec![Edit::After(mark); times]));
            starts.push(vec![Edit::LastToken(mark)]);
        }
        for edits in starts {
            let first = |text: &str| text.chars().next().map(|c| recased(c, false));
            let (mut hits, mut misses) = (0, 0);
            for rest in probe.rests.iter().filter(|rest| !text.values[rest.row].is_empty()) {
                let part = edits.iter().fold(text.values[rest.row], |text, edit| edit.part(text).unwrap_or(text));
                *(if first(part) == first(rest.text) { &mut hits } else { &mut misses }) +=
                    usize::from(!part.is_empty());
                if misses > probe.slack {
                    break;
                }
            }
            // A part that few texts are long enough to have would fit by chance.
            if misses <= probe.slack && hits > misses && (edits.is_empty() || hits * 4 >= probe.rests.len()) {
                self.with_cases(&Cut { source: whole.source, edits });
            }
        }

        if self.marks.is_empty() && !values().any(|value| value.contains(|c: char| c.is_ascii_digit())) {
            return;
        }
        let shares_a_start = |rest: &Shown<'_>| {
            let first = |text: &str| text.chars().find(|c| c.is_alphanumeric()).map(|c| recased(c, false));
            let value = text.values[rest.row];
            value.is_empty()
                || first(value) == first(rest.text)
                || first(value.trim_start_matches(|c: char| !c.is_ascii_digit())) == first(rest.text)
        };
        if probe.mostly(shares_a_start) {
            let mut edits = vec![Edit::NormalizeSpace, Edit::Digits];
            let new_marks = marks(spread(&probe.rests, 8).map(|rest| rest.text));
            for &old in &self.marks {
                edits.extend(new_marks.iter().map(|&new| Some(new)).chain([None]).map(|new| Edit::Replace(old, new)));
            }
            for edit in edits {
                if values().any(|value| edit.apply(value.into()) != value) {
                    self.with_cases(&whole.then(Some(edit)));
                }
            }
        }
    }

    fn with_cases(&mut self, start: &Cut) {
        let parts = Vec::from_iter(self.probe.rests.iter().map(|rest| start.value(self.probe.scope, rest.row)));
        self.probe.scope.attempt.spend(parts.iter().map(|part| 100 + part.len()).sum());
        self.with_ends(start, None, &parts);
        for case in [Edit::Upper, Edit::Lower] {
            if parts.iter().any(|part| part.chars().any(|c| recased(c, case == Edit::Upper) != c)) {
                let recased = Vec::from_iter(parts.iter().map(|part| case.apply(Cow::Borrowed(&**part))));
                self.with_ends(start, Some(case), &recased);
            }
        }
    }

    /// Tries each way to end the `parts`, which `start` and `case` give.
    fn with_ends(&mut self, start: &Cut, case: Option<Edit>, parts: &[Cow<'_, str>]) {
        let probe = self.probe;
        let shared = |(part, rest): (&Cow<'_, str>, &Shown<'_>)| {
            let same = part.chars().zip(rest.text.chars()).take_while(|(a, b)| a == b).count();
            Some((same, part.chars().count() - same)).filter(|(_, unused)| *unused > 0)
        };
        let partial = Vec::from_iter(parts.iter().zip(&probe.rests).filter_map(shared));
        let mut ends = vec![None];
        if !partial.is_empty() {
            let mut lengths = Vec::from_iter(partial.iter().map(|(same, _)| *same));
            lengths.sort_unstable();
            let lengths = Set::from_iter(
                lengths.into_iter().take(probe.slack + 1).flat_map(|length| [length, length.saturating_sub(1)]),
            );
            ends.extend(lengths.into_iter().filter(|&length| length > 0).map(|length| Some(Edit::First(length))));
            ends.extend(self.marks.iter().map(|&mark| Some(Edit::Before(mark))));
            ends.extend(
                partial
                    .iter()
                    .map(|(_, unused)| *unused)
                    .max()
                    .filter(|&most| most <= MOST_FROM_END)
                    .map(|most| Some(Edit::Shorten(most))),
            );
        }
        for end in ends {
            let cut = Vec::from_iter(parts.iter().map(|part| end.and_then(|end| end.part(part)).unwrap_or(part)));
            let hits =
                Vec::from_iter(cut.iter().zip(&probe.rests).filter(|(part, rest)| rest.text.starts_with(**part)));
            let shown = Vec::from_iter(hits.iter().map(|hit| *hit.0).filter(|part| !part.is_empty()));
            let cut = start.then(end).then(case);
            if hits.len() + probe.slack >= parts.len() && self.is_telling(&cut, &shown, parts.len() - hits.len()) {
                let cost = 10 + 2 * self.text.cost + cut.edits.iter().map(|edit| edit.cost()).sum::<usize>();
                self.found.push((cost - if self.is_in_use { 4 } else { 0 }, Piece::Cut(cut)));
            }
        }
    }

    /// Whether it would be hard for chance to put these parts of the text into the outputs.
    fn is_telling(&self, cut: &Cut, shown: &[&str], misses: usize) -> bool {
        let (values, length) = (distinct(shown), shown.iter().map(|part| part.len()).sum::<usize>());
        match (cut.edits.is_empty(), values) {
            _ if shown.len() <= misses => false,
            (true, 1) => {
                shown.len() < self.probe.rests.len() && length >= 4
                    || shown[0].len() >= if shown.len() < 3 { 2 } else { 4 }
            }
            (true, _) => true,
            (false, 1) => self.is_in_use && shown[0].len() >= 2 || shown.len() < 3 && shown[0].len() >= 5,
            (false, _) => length >= 6,
        }
    }
}
