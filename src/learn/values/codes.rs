//! Code tables: a text that one code of the input determines.

use super::spans::Span;
use super::{Shown, rows_of};
use crate::learn::plan::{Head, Part, Test, literal};
use crate::learn::scope::Scope;
use crate::learn::tally::{Map, commonest, distinct, grouped, ranked};

const MOST_ENTRIES: usize = 48;
/// So many codes with one text suggest that it is the text of all further codes.
const FEWEST_FOR_DEFAULT: usize = 3;

pub struct Codes {
    /// Among the scope's texts.
    key: usize,
    entries: Map<String, String>,
    default: Option<Default>,
}

enum Default {
    Fixed(String),
    /// The code stands for itself.
    Same,
}

impl Codes {
    pub fn value<'c>(&'c self, scope: &'c Scope<'_>, row: usize) -> Option<&'c str> {
        let code = scope.texts[self.key].values[row];
        match (self.entries.get(code), &self.default) {
            (Some(text), _) | (None, Some(Default::Fixed(text))) => Some(text),
            (None, Some(Default::Same)) => Some(code),
            (None, None) => None,
        }
    }

    /// A code that the log does not have gives no text, so that its pair is looked at.
    pub fn part(&self, scope: &Scope<'_>) -> Part {
        let key = &scope.texts[self.key].xpath;
        let text = |text: &str| Vec::from_iter((!text.is_empty()).then(|| Part::leaf(Head::Text(text.to_owned()))));
        let test = |code: &str| {
            if code.is_empty() { format!("not(string({key}))") } else { format!("{key} = {}", literal(code)) }
        };
        let arms = grouped(self.entries.iter().map(|(code, text)| (text, test(code))));
        let arms =
            arms.into_iter().map(|(value, tests)| Part::new(Head::When(Test::of(tests.join(" or "))), text(value)));
        let default = self.default.as_ref().map(|default| match default {
            Default::Fixed(value) => Part::new(Head::Otherwise, text(value)),
            Default::Same => Part::new(Head::Otherwise, vec![Part::leaf(Head::ValueOf(key.clone()))]),
        });
        Part::new(Head::Choose, arms.chain(default).collect())
    }
}

/// The smallest table that gives the span at the start of each rest, with its cost.
pub fn find(scope: &Scope<'_>, rests: &[Shown<'_>], span: &Span) -> Option<(usize, Codes)> {
    let taken = Vec::from_iter(
        rests.iter().filter_map(|rest| Some(Shown { row: rest.row, text: &rest.text[..span.length(rest.text)?] })),
    );
    let frequencies = Map::from_iter(ranked(taken.iter().map(|shown| shown.text)));
    if frequencies.len() < 2 || frequencies.len() > 2 * MOST_ENTRIES {
        return None;
    }
    let keys = scope.texts.iter().enumerate().filter(|(_, text)| text.is_code);
    let tables = keys.filter_map(|(key, _)| table(scope, key, &taken, &frequencies));
    tables.min_by_key(|(cost, _)| *cost)
}

fn table(scope: &Scope<'_>, key: usize, taken: &[Shown<'_>], frequencies: &Map<&str, usize>) -> Option<(usize, Codes)> {
    let codes = &scope.texts[key].values;
    let first = &taken[..taken.len().min(40)];
    if distinct(first.iter().map(|shown| (codes[shown.row], shown.text)))
        > distinct(first.iter().map(|shown| codes[shown.row])) + 6
    {
        return None;
    }
    scope.attempt.spend(8 * taken.len());
    let mut groups = grouped(taken.iter().map(|shown| (codes[shown.row], *shown)));
    groups.sort_by(|a, _, b, _| (a.len(), a).cmp(&(b.len(), b)));
    if !groups.keys().all(|code| code.bytes().all(|byte| byte.is_ascii_digit())) {
        groups.sort_unstable_keys();
    }
    let (mut entries, mut wrong, mut foretold, mut singles) = (Map::default(), Vec::new(), 0, 0);
    let usual = *frequencies.first()?.0;
    for (code, members) in &groups {
        // Between two texts that are as frequent, the fault is the one that is rarer elsewhere.
        let (text, _) = ranked(members.iter().map(|shown| shown.text))
            .into_iter()
            .max_by_key(|(text, count)| (*count, frequencies[text]))?;
        let pairs = scope.pairs(members.iter().filter(|shown| shown.text == text).map(|shown| shown.row)).len();
        foretold += if text == usual { 0 } else { pairs - 1 };
        singles += usize::from(pairs == 1);
        wrong.extend(members.iter().filter(|shown| shown.text != text));
        entries.insert((*code).to_owned(), text.to_owned());
    }
    let faults = scope.as_faults(&rows_of(wrong), &rows_of(taken))?.len();
    // A table is a rule only where it foretells far more than it lists.
    let listed = entries.values().filter(|text| *text != usual).count();
    if entries.len() > MOST_ENTRIES || foretold < 2 + listed + 2 * faults || singles * 3 > entries.len() + 3 {
        return None;
    }

    let same = entries.iter().filter(|(code, text)| code == text).count();
    let (shared, sharing) = commonest(entries.values().cloned())?;
    let others = ranked(entries.values()).get(1).map_or(0, |(_, count)| *count);
    let default = match same.max(sharing) {
        most if most < FEWEST_FOR_DEFAULT => None,
        most if most == same => Some(Default::Same),
        _ => (sharing > 2 * others).then_some(Default::Fixed(shared)),
    };
    match &default {
        Some(Default::Same) => entries.retain(|code, text| code != text),
        Some(Default::Fixed(shared)) => entries.retain(|_, text| text != shared),
        None => {}
    }
    (!entries.is_empty()).then(|| (entries.len() + scope.texts[key].cost + 5 * faults, Codes { key, entries, default }))
}
