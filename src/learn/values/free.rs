//! Text that the input does not determine: the narrowest fair constraint on it, and whether it is a fresh value, or
//! one whose rule was not found.

use super::spans::Span;
use super::{Shown, rows_of};
use crate::learn::bits::Bits;
use crate::learn::plan::{Draft, Free, Head, Part, Place};
use crate::learn::scope::Scope;
use crate::learn::tally::{commonest, distinct, grouped};

/// With fewer pairs than this, what the texts have in common may be chance.
const FEWEST_PAIRS: usize = 5;
const MOST_WORDS: usize = 8;

type Constraint = (&'static str, String);
/// Characters, as a regular expression lists them and as a test.
type Class = (&'static str, fn(char) -> bool);

struct Texts<'s, 'a> {
    scope: &'s Scope<'a>,
    taken: &'s [Shown<'s>],
    pairs: usize,
}

/// A constraint with the pairs that break it.
struct Fit {
    constraint: Option<Constraint>,
    faults: Bits,
    is_fresh: bool,
}

pub fn draft(scope: &Scope<'_>, span: &Span, taken: &[Shown<'_>], place: &Place) -> Draft {
    let texts = Texts { scope, taken, pairs: scope.pairs(taken.iter().map(|shown| shown.row)).len() };
    let fit = texts.known(span).or_else(|| texts.narrowest()).unwrap_or(Fit {
        constraint: None,
        faults: Bits::default(),
        is_fresh: false,
    });
    let seen = taken.iter().filter(|shown| !fit.faults.has(scope.rows[shown.row].pair));
    let seen = seen.map(|shown| (scope.rows[shown.row].trail.clone(), shown.text.to_owned())).collect();
    let free = Free { constraints: Vec::from_iter(fit.constraint), place: place.clone(), seen };
    let draft = Draft::of(Part::leaf(Head::Free(Box::new(free)))).missing(&fit.faults);
    match fit.is_fresh {
        true => Draft { freedoms: taken.len(), ..draft },
        false => draft.with_gap(place.path.clone(), "its value", taken.len()),
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The classes of a text's runs of digits and letters and its other characters, each with its length.
fn layout(text: &str) -> Vec<(String, usize)> {
    let class = |c: char| match c {
        '0'..='9' => "[0-9]".to_owned(),
        'A'..='Z' => "[A-Z]".to_owned(),
        'a'..='z' => "[a-z]".to_owned(),
        '-' => c.to_string(),
        _ => regex_syntax::escape(&c.to_string()),
    };
    let classes = Vec::from_iter(text.chars().take(80).map(class));
    classes.chunk_by(|a, b| a == b).map(|run| (run[0].clone(), run.len())).collect()
}

impl Texts<'_, '_> {
    /// The constraint, if all but a few texts meet it.
    fn fit(
        &self,
        name: &'static str,
        value: String,
        is_fresh: bool,
        meets: impl Fn(&Shown<'_>) -> bool,
    ) -> Option<Fit> {
        let faults =
            self.scope.as_faults(&rows_of(self.taken.iter().filter(|shown| !meets(shown))), &rows_of(self.taken))?;
        Some(Fit { constraint: Some((name, value)), faults, is_fresh })
    }

    fn known(&self, span: &Span) -> Option<Fit> {
        let Span::Known(known) = span else { return None };
        // A day that jumps back and forth is not read off a clock.
        let is_fresh = known.kind != Some("date") || self.rises(|text| text.to_owned());
        match known.kind {
            Some(kind) => self.fit("type", kind.to_owned(), is_fresh, |_| true),
            None => {
                let is_uniform =
                    self.pairs >= FEWEST_PAIRS && distinct(self.taken.iter().map(|shown| layout(shown.text))) == 1;
                let own = is_uniform.then(|| self.laid_out()).flatten().map(|fit| Fit { is_fresh, ..fit });
                own.or_else(|| self.fit("matches", known.pattern.to_owned(), is_fresh, |_| true))
            }
        }
    }

    /// Whether the texts go up along the log, but for some that were written out of turn.
    fn rises<K: PartialOrd>(&self, key: impl Fn(&str) -> K) -> bool {
        let step = (self.taken.len() / 40).max(1);
        let falls =
            self.taken.iter().zip(&self.taken[step.min(self.taken.len())..]).filter(|(a, b)| key(a.text) > key(b.text));
        self.pairs >= FEWEST_PAIRS && falls.count() * 8 <= self.taken.len()
    }

    /// Whether hardly any text comes in two pairs.
    fn never_repeats(&self) -> bool {
        let in_pairs = distinct(self.taken.iter().map(|shown| (self.scope.rows[shown.row].pair, shown.text)));
        distinct(self.taken.iter().map(|shown| shown.text)) * 20 >= in_pairs * 19
    }

    fn narrowest(&self) -> Option<Fit> {
        if self.pairs < FEWEST_PAIRS {
            return None;
        }
        self.one_of_the_input()
            .or_else(|| self.few_words())
            .or_else(|| self.number())
            .or_else(|| self.token())
            .or_else(|| self.laid_out())
    }

    fn one_of_the_input(&self) -> Option<Fit> {
        let forest = &self.scope.corpus.inputs;
        self.scope.columns.iter().filter(|column| column.is_list).take(60).find_map(|column| {
            let is_listed = |shown: &Shown<'_>| {
                !shown.text.is_empty() && column.at(shown.row).iter().any(|&node| forest.text(node) == shown.text)
            };
            let is_likely = self.taken.iter().take(6).filter(|shown| is_listed(shown)).count() >= 4;
            is_likely.then(|| self.fit("test", format!("$value = {}", column.path), false, is_listed))?
        })
    }

    fn few_words(&self) -> Option<Fit> {
        let mut words = grouped(self.taken.iter().map(|shown| (shown.text, shown.row)));
        words.retain(|_, rows| self.scope.pairs(rows.iter().copied()).len() >= 3);
        words.sort_unstable_keys();
        if words.len() > MOST_WORDS
            || words.len() * 8 > self.pairs
            || words.keys().all(|word| is_digits(word)) && words.len() > 2
        {
            return None;
        }
        let pattern = Vec::from_iter(words.keys().map(|word| regex_syntax::escape(word))).join("|");
        self.fit("matches", pattern, false, |shown| words.contains_key(shown.text))
    }

    fn number(&self) -> Option<Fit> {
        let (width, as_wide) = commonest(self.taken.iter().map(|shown| shown.text.len()))?;
        let rises = self.rises(|text| text.parse::<u128>().ok());
        let is_long = width >= 8 && as_wide * 5 >= self.taken.len() * 4;
        let is_serial = self.never_repeats() && (rises || is_long) || rises && is_long;
        // A counter may outgrow its width, unless that is padded or is far off.
        let is_fixed =
            width >= 8 || self.taken.iter().filter(|shown| width > 1 && shown.text.starts_with('0')).count() > 2;
        let is_as_wide = |shown: &Shown<'_>| is_digits(shown.text) && shown.text.len() == width;
        let fixed = is_fixed.then(|| self.fit("matches", format!("[0-9]{{{width}}}"), is_serial, is_as_wide)).flatten();
        let unsigned = |text: &str| text.strip_prefix('-').unwrap_or(text).to_owned();
        let places = |text: &str| {
            let text = unsigned(text);
            let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
            (is_digits(whole) && (is_digits(fraction) || !text.contains('.'))).then_some(fraction.len())
        };
        let usual = commonest(self.taken.iter().map(|shown| places(shown.text)))?.0?;
        let pattern = if usual == 0 { "-?[0-9]+".to_owned() } else { format!(r"-?[0-9]+\.[0-9]{{{usual}}}") };
        fixed
            .filter(|_| {
                width < 8 || self.taken.iter().filter(|shown| is_digits(shown.text) && !is_as_wide(shown)).count() < 2
            })
            .or_else(|| self.fit("matches", "[0-9]+".into(), is_serial, |shown| is_digits(shown.text)))
            .or_else(|| self.fit("matches", pattern, false, |shown| places(shown.text) == Some(usual)))
            .or_else(|| self.fit("type", "decimal".into(), false, |shown| places(shown.text).is_some()))
    }

    /// Random letters and digits of one length.
    fn token(&self) -> Option<Fit> {
        let (width, _) = commonest(self.taken.iter().map(|shown| shown.text.len())).filter(|(width, _)| *width >= 4)?;
        if distinct(self.taken.iter().take(40).map(|shown| layout(shown.text))) < 4 {
            return None;
        }
        let classes: [Class; 6] = [
            ("0-9a-f", |c| matches!(c, '0'..='9' | 'a'..='f')),
            ("0-9A-F", |c| matches!(c, '0'..='9' | 'A'..='F')),
            ("0-9A-Z", |c| matches!(c, '0'..='9' | 'A'..='Z')),
            ("0-9a-z", |c| matches!(c, '0'..='9' | 'a'..='z')),
            ("0-9A-Za-z", |c| c.is_ascii_alphanumeric()),
            ("0-9A-Za-z+/=_-", |c| c.is_ascii_alphanumeric() || "+/=_-".contains(c)),
        ];
        classes.into_iter().find_map(|(class, has)| {
            let meets = |shown: &Shown<'_>| shown.text.len() == width && shown.text.chars().all(has);
            self.fit("matches", format!("[{class}]{{{width}}}"), self.never_repeats(), meets)
        })
    }

    /// A code with digits, such as `AB-1234`.
    fn laid_out(&self) -> Option<Fit> {
        let classes = |text: &str| Vec::from_iter(layout(text).into_iter().map(|(class, _)| class));
        let (usual, _) = commonest(self.taken.iter().take(200).map(|shown| classes(shown.text)))?;
        if usual.len() > 16 || !usual.iter().any(|class| class == "[0-9]") {
            return None;
        }
        let meets = |shown: &Shown<'_>| shown.text.len() < 80 && classes(shown.text) == usual;
        let layouts = Vec::from_iter(self.taken.iter().filter(|shown| meets(shown)).map(|shown| layout(shown.text)));
        let runs = layouts.first()?.iter().enumerate().map(|(index, (class, length))| match length {
            _ if layouts.iter().any(|other| other[index].1 != *length) => format!("{class}+"),
            1 => class.clone(),
            _ => format!("{class}{{{length}}}"),
        });
        self.fit("matches", runs.collect(), false, meets)
    }
}
