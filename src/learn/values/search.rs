//! Finds the cheapest formula for some texts, a piece at a time from the left.

use std::collections::BTreeMap;

use super::formula::{Formula, Piece};
use super::spans::{self, Span};
use super::{Probe, Shown, codes, cuts, numerals, rows_of};
use crate::learn::bits::Bits;
use crate::learn::scope::Scope;
use crate::learn::tally::{Set, commonest, distinct, fingerprint, spread};

const PROBE: usize = 24;
const MOST_STEPS: usize = 50;

// Costs are in tenths of a plain copy.
/// For each probed text that a formula takes to be faulty.
const FAULT_COST: usize = 30;
const CODES_COST: usize = 60;
/// More than any likely way to compute a text.
const FREE_COST: usize = 300;

/// The pieces that a search may use. Each kind includes those before it, and takes longer to find.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Means {
    Copying,
    Computing,
    All,
}

/// The start of a formula, with the means to go on that are yet to be tried.
#[derive(Clone)]
struct Start {
    formula: Formula,
    cost: usize,
    means: Means,
}

struct Search<'s, 'a> {
    scope: &'s Scope<'a>,
    shown: &'s [Shown<'s>],
    probed: Vec<Shown<'s>>,
    slack: usize,
    means: Means,
    /// By the least that each will cost, and then in the order of their making.
    waiting: BTreeMap<(usize, usize), Start>,
    made: usize,
    /// The cheapest complete formula so far.
    best: Option<(usize, Formula)>,
}

/// A formula that gives all the texts but for a few faults.
pub fn find(scope: &Scope<'_>, shown: &[Shown<'_>], means: Means) -> Option<Formula> {
    let all = rows_of(shown);
    let probed = Vec::from_iter(spread(shown, PROBE).copied());
    let allowance = scope.attempt.allowance(scope.pairs(all.iter()).len());
    let slack = (allowance * shown.len() / all.len().max(1)).min(probed.len() / 6);
    let mut best: Option<(Formula, Bits)> = None;
    let mut search = Search::new(scope, shown, probed, slack, means);
    // The probe may lack a case that matters, such as a number with a thousands separator. So what the formula
    // misses is probed next.
    for _ in 0..3 {
        let Some(formula) = search.run() else { break };
        let misses = formula.misses(scope, shown);
        let is_sound = scope.as_faults(&misses, &all).is_some();
        let (missed, hit): (Vec<_>, Vec<_>) = shown.iter().copied().partition(|shown| misses.has(shown.row));
        match &best {
            Some((known, missed)) if misses.len() + 2 > missed.len() || formula.is_looser_than(known) => {
                break;
            }
            _ if is_sound => best = Some((formula, misses)),
            _ => {}
        }
        if missed.len() < 2 && is_sound || missed.len() * 2 > shown.len() && means != Means::All {
            break;
        }
        let kept = search.probed.iter().filter(|shown| !is_sound && hit.iter().any(|hit| hit.row == shown.row));
        let mut probed = Vec::from_iter(kept.chain(spread(&hit, PROBE / 2)).chain(spread(&missed, PROBE / 2)).copied());
        probed.sort_by_key(|shown| shown.row);
        let slack = missed.len().min(PROBE / 2) * 2 / if is_sound { 3 } else { 6 };
        let means = match &best {
            Some((known, _)) if known.is_computed() => Means::Computing,
            _ => means,
        };
        search = Search::new(scope, shown, probed, slack.min(allowance), means);
    }
    best.map(|(formula, _)| formula)
}

/// A formula for a few texts that go together, which is not yet held against any others.
pub fn guess(scope: &Scope<'_>, shown: &[Shown<'_>]) -> Option<Formula> {
    let probed = Vec::from_iter(spread(shown, PROBE / 2).copied());
    let slack = probed.len() / 6;
    Search::new(scope, shown, probed, slack, Means::Computing).run()
}

impl<'s, 'a> Search<'s, 'a> {
    fn new(scope: &'s Scope<'a>, shown: &'s [Shown<'s>], probed: Vec<Shown<'s>>, slack: usize, means: Means) -> Self {
        Search { scope, shown, probed, slack, means, waiting: BTreeMap::new(), made: 0, best: None }
    }

    fn wait(&mut self, extra: usize, start: Start) {
        self.made += 1;
        self.waiting.insert((start.cost + extra, self.made), start);
    }

    fn probe(&self, formula: &Formula) -> Option<Probe<'s, 'a>> {
        let rest = |shown: &Shown<'s>| Some(Shown { row: shown.row, text: formula.rest(self.scope, shown)? });
        let rests = Vec::from_iter(self.probed.iter().filter_map(rest));
        let slack = self.slack.checked_sub(self.probed.len() - rests.len())?;
        Some(Probe { scope: self.scope, rests, slack })
    }

    fn run(&mut self) -> Option<Formula> {
        self.offer(Formula::default(), 0);
        let most = if self.scope.attempt.may_explore() { MOST_STEPS } else { MOST_STEPS / 4 };
        let (mut visited, mut steps) = (Set::default(), 0);
        while let Some(((least, _), start)) = self.waiting.pop_first() {
            if self.best.as_ref().is_some_and(|best| best.0 <= least) || steps >= 2 * most {
                break;
            }
            // Open pieces cost most, so they would never get their turn among many starts that lead nowhere.
            let is_given_up = steps >= most && least < FREE_COST && start.means != Means::All;
            let Some(probe) = self.probe(&start.formula).filter(|_| !is_given_up) else { continue };
            let lengths = Vec::from_iter(probe.rests.iter().map(|rest| (rest.row, rest.text.len())));
            if visited.insert(fingerprint((lengths, start.means as u8))) {
                steps += usize::from(start.means == Means::Copying);
                self.extend(&start, &probe);
            }
        }
        self.best.take().map(|(_, formula)| formula)
    }

    /// Takes a formula as the best so far if it is complete, and as a start if some text goes on after it.
    fn offer(&mut self, formula: Formula, cost: usize) {
        let Some(probe) = self.probe(&formula) else { return };
        let unfinished = probe.rests.iter().filter(|rest| !rest.text.is_empty()).count();
        let total = cost + unfinished * FAULT_COST;
        if unfinished <= probe.slack && self.best.as_ref().is_none_or(|best| total < best.0) {
            self.best = Some((total, formula.clone()));
        }
        if unfinished > 0 {
            self.wait(0, Start { formula, cost, means: Means::Copying });
        }
    }

    fn extend(&mut self, start: &Start, probe: &Probe<'s, 'a>) {
        let pieces = match start.means {
            Means::Copying => {
                if self.means >= Means::Computing {
                    self.wait(12, Start { means: Means::Computing, ..start.clone() });
                }
                self.scope.attempt.spend(1500 * self.scope.texts.len() + 50 * self.scope.columns.len());
                let mut pieces = fixed(probe);
                pieces.extend(cuts::candidates(probe, &start.formula));
                pieces.extend(lists(probe));
                pieces.extend(beside(probe));
                pieces
            }
            Means::Computing => {
                if self.means == Means::All {
                    self.wait(CODES_COST, Start { means: Means::All, ..start.clone() });
                }
                if self.is_within_word(probe, |c| c.is_ascii_digit())
                    && start.formula.0.last().is_some_and(|last| matches!(**last, Piece::Fixed(_)))
                {
                    return;
                }
                // Between two pieces, a minus that is always there is a hyphen.
                let is_hyphen = !start.formula.0.is_empty() && probe.mostly(|rest| rest.text.starts_with('-'));
                numerals::candidates(probe)
                    .into_iter()
                    .map(|(cost, piece)| (cost + if is_hyphen { 15 } else { 0 }, piece))
                    .collect()
            }
            Means::All => self.open_pieces(start, probe),
        };
        for (cost, piece) in pieces {
            let lost = probe.rests.iter().filter(|rest| piece.take(self.scope, rest.row, rest.text).is_none()).count();
            if lost <= probe.slack {
                self.offer(start.formula.then(piece), start.cost + cost + lost * FAULT_COST);
            }
        }
    }

    /// Whether what is explained so far ends between two characters of one class.
    fn is_within_word(&self, probe: &Probe<'_, '_>, class: impl Fn(char) -> bool) -> bool {
        let splits = |rest: &&Shown<'_>| {
            let whole = self.probed.iter().find(|shown| shown.row == rest.row && shown.text.ends_with(rest.text));
            let before = whole.map_or("", |whole| &whole.text[..whole.text.len() - rest.text.len()]);
            before.ends_with(&class) && rest.text.starts_with(&class)
        };
        probe.rests.iter().filter(splits).count() * 2 > probe.rests.len()
    }

    /// Code tables, and text that is left open.
    fn open_pieces(&self, start: &Start, probe: &Probe<'_, '_>) -> Vec<(usize, Piece)> {
        if self.is_within_word(probe, |c| c.is_ascii_digit()) || self.is_within_word(probe, char::is_lowercase) {
            return Vec::new();
        }
        let rest = |shown: &Shown<'s>| Some(Shown { row: shown.row, text: start.formula.rest(self.scope, shown)? });
        let all = std::cell::LazyCell::new(|| Vec::from_iter(self.shown.iter().filter_map(rest)));
        let mut pieces = Vec::new();
        for span in spans::candidates(probe) {
            let taken =
                Vec::from_iter(probe.rests.iter().filter_map(|rest| Some(&rest.text[..span.length(rest.text)?])));
            if (distinct(&taken) < taken.len() || taken.len() < self.shown.len())
                && !matches!(span, Span::Known(_))
                && let Some((cost, codes)) = codes::find(self.scope, &all, &span)
            {
                pieces.push((CODES_COST + cost, Piece::Codes(codes)));
            }
            let mean_length = taken.iter().map(|text| text.len()).sum::<usize>() * 10 / taken.len().max(1);
            let length_cost = if matches!(span, Span::Known(_)) { 0 } else { 10 + 3 * mean_length };
            if !start.formula.0.last().is_some_and(|last| matches!(**last, Piece::Free(_))) {
                pieces.push((FREE_COST + length_cost, Piece::Free(span)));
            }
        }
        pieces
    }
}

/// What nearly all rests start with: all of it, and up to each place where a word or a number ends.
fn fixed_texts(probe: &Probe<'_, '_>) -> Vec<String> {
    let mut sharing = Vec::from_iter(probe.rests.iter().map(|rest| rest.text));
    let (mut length, mut ends, mut last) = (0, Vec::new(), None::<char>);
    if probe.scope.pairs(probe.rests.iter().map(|rest| rest.row)).len() < 2 {
        // One pair cannot show that a word is fixed.
        let marks = |text: &str| text.find(char::is_alphanumeric).unwrap_or(text.len());
        sharing.iter_mut().for_each(|text| *text = &text[..marks(text)]);
    }
    while let Some((Some(next), count)) = commonest(sharing.iter().map(|text| text[length..].chars().next()))
        && count + probe.slack >= probe.rests.len()
    {
        let class = |c: char| (c.is_alphabetic(), c.is_ascii_digit());
        if last.is_some_and(|last| class(last) != class(next) || !next.is_alphanumeric() || count < sharing.len()) {
            ends.push(length);
        }
        sharing.retain(|text| text[length..].starts_with(next));
        (length, last) = (length + next.len_utf8(), Some(next));
    }
    ends.extend(last.map(|_| length));
    ends.iter().rev().take(8).map(|&end| sharing[0][..end].to_owned()).collect()
}

fn fixed(probe: &Probe<'_, '_>) -> Vec<(usize, Piece)> {
    // Digits that never change may still be the input's, as the year of a date is.
    let cost = |text: &str| 10 + 5 * text.bytes().filter(u8::is_ascii_digit).count().min(8);
    fixed_texts(probe).into_iter().map(|text| (cost(&text), Piece::Fixed(text))).collect()
}

/// Such as the comma before a part of an address that may be missing.
fn beside(probe: &Probe<'_, '_>) -> Vec<(usize, Piece)> {
    let mut pieces = Vec::new();
    for (source, text) in probe.scope.texts.iter().enumerate().filter(|(_, text)| !text.is_part).take(60) {
        let rests = Vec::from_iter(probe.rests.iter().copied().filter(|rest| !text.values[rest.row].is_empty()));
        if (3..probe.rests.len()).contains(&rests.len())
            && rests.iter().filter(|rest| rest.text.starts_with(|c: char| !c.is_alphanumeric())).count() * 2
                > rests.len()
        {
            let with_source = Probe { scope: probe.scope, slack: probe.slack.min(rests.len() / 6), rests };
            pieces.extend(
                fixed_texts(&with_source)
                    .into_iter()
                    .map(|fixed| (24 + 2 * text.cost, Piece::Beside { source, fixed })),
            );
        }
    }
    pieces
}

fn lists(probe: &Probe<'_, '_>) -> Vec<(usize, Piece)> {
    let (scope, forest) = (probe.scope, &probe.scope.corpus.inputs);
    let mut pieces = Vec::new();
    for (index, column) in
        scope.columns.iter().enumerate().filter(|(_, column)| column.is_list && column.label.is_some())
    {
        let first = |rest: &Shown<'_>| column.at(rest.row).first().map(|&node| forest.text(node));
        let is_long = |rest: &&Shown<'_>| column.at(rest.row).len() > 1 && first(rest) != Some("");
        if probe.mostly(|rest| rest.text.starts_with(first(rest).unwrap_or("")))
            && probe.rests.iter().filter(is_long).count() > probe.slack
        {
            let separators = [", ", ",", "; ", ";", " ", "|", " | ", "/", " / ", "-", " - ", "+", "\n", ""];
            pieces.extend(separators.map(|separator| (25 + 2 * column.cost, Piece::List { column: index, separator })));
        }
    }
    pieces
}
