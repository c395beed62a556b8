//! A text as a row of pieces: how it is held against what an output shows, and written as instructions.

use std::rc::Rc;

use super::codes::Codes;
use super::cuts::Cut;
use super::numerals::Numeral;
use super::spans::Span;
use super::{Shown, free, rows_of};
use crate::learn::bits::Bits;
use crate::learn::plan::{Draft, Head, Part, Place, Test};
use crate::learn::scope::Scope;

pub enum Piece {
    Fixed(String),
    /// Fixed text that comes with one of the scope's texts, where that is not empty.
    Beside {
        source: usize,
        fixed: String,
    },
    Cut(Cut),
    Numeral(Numeral),
    /// The values of a column, with a separator between them.
    List {
        column: usize,
        separator: &'static str,
    },
    Codes(Codes),
    Free(Span),
}

impl Piece {
    /// What is left of `text` after this piece, if it starts with it.
    pub fn take<'t>(&self, scope: &Scope<'_>, row: usize, text: &'t str) -> Option<&'t str> {
        match self {
            Piece::Fixed(fixed) => text.strip_prefix(fixed.as_str()),
            Piece::Beside { source, .. } if scope.texts[*source].values[row].is_empty() => Some(text),
            Piece::Beside { fixed, .. } => text.strip_prefix(fixed.as_str()),
            Piece::Cut(cut) => text.strip_prefix(&*cut.value(scope, row)),
            Piece::Numeral(numeral) => numeral.take(row, text),
            Piece::List { column, separator } => {
                scope.columns[*column].at(row).iter().enumerate().try_fold(text, |rest, (index, &node)| {
                    rest.strip_prefix(if index == 0 { "" } else { separator })?
                        .strip_prefix(scope.corpus.inputs.text(node))
                })
            }
            Piece::Codes(codes) => text.strip_prefix(codes.value(scope, row)?),
            Piece::Free(span) => span.length(text).map(|length| &text[length..]),
        }
    }

    /// `taken` is what the piece stands for in each row.
    fn draft(&self, scope: &Scope<'_>, taken: &[Shown<'_>], place: &Place) -> Draft {
        let leaf = |head| Draft::of(Part::leaf(head));
        match self {
            Piece::Fixed(text) => leaf(Head::Text(text.clone())),
            Piece::Beside { source, fixed } => {
                let text = &scope.texts[*source];
                let rows = Bits::from_iter((0..text.values.len()).filter(|&row| !text.values[row].is_empty()));
                let plain = scope.atoms().iter().find(|atom| atom.rows == rows && atom.test.holds == text.xpath);
                let test = plain.map_or_else(|| Test::of(format!("string({})", text.xpath)), |atom| atom.test.clone());
                leaf(Head::Text(fixed.clone())).within(Head::When(test))
            }
            Piece::Cut(cut) => leaf(Head::ValueOf(cut.xpath(scope))),
            Piece::Numeral(numeral) => {
                numeral.announce(scope);
                leaf(Head::ValueOf(numeral.xpath()))
            }
            Piece::List { column, separator } => {
                let mut body = Draft::default();
                if !separator.is_empty() {
                    body =
                        leaf(Head::Text((*separator).to_owned())).within(Head::When(Test::of("position() > 1".into())));
                }
                body.append(leaf(Head::ValueOf(".".into())));
                body.within(Head::ForEach(scope.columns[*column].path.clone()))
            }
            Piece::Codes(codes) => Draft::of(codes.part(scope)),
            Piece::Free(span) => free::draft(scope, span, taken, place),
        }
    }
}

#[derive(Clone, Default)]
pub struct Formula(pub Vec<Rc<Piece>>);

impl Formula {
    pub fn of(piece: Piece) -> Formula {
        Formula(vec![Rc::new(piece)])
    }

    pub fn fixed(text: &str) -> Formula {
        if text.is_empty() { Formula::default() } else { Formula::of(Piece::Fixed(text.to_owned())) }
    }

    pub fn any_text() -> Formula {
        Formula::of(Piece::Free(Span::AllBut(String::new())))
    }

    pub fn then(&self, piece: Piece) -> Formula {
        let mut pieces = self.0.clone();
        match (pieces.last().map(|last| &**last), &piece) {
            (Some(Piece::Fixed(before)), Piece::Fixed(after)) => {
                let joined = Piece::Fixed(format!("{before}{after}"));
                pieces.pop();
                pieces.push(Rc::new(joined));
            }
            _ => pieces.push(Rc::new(piece)),
        }
        Formula(pieces)
    }

    pub fn has(&self, test: impl Fn(&Piece) -> bool) -> bool {
        self.0.iter().any(|piece| test(piece))
    }

    /// Whether it has more open pieces, or more of no known kind.
    pub fn is_looser_than(&self, other: &Formula) -> bool {
        let looseness = |formula: &Formula| -> usize {
            let each = formula.0.iter().map(|piece| match **piece {
                Piece::Free(Span::Known(_)) => 1,
                Piece::Free(Span::Digits) => 2,
                Piece::Free(_) => 3,
                _ => 0,
            });
            each.sum()
        };
        looseness(self) > looseness(other)
    }

    /// Whether it needs no table, and leaves nothing open.
    pub fn is_computed(&self) -> bool {
        !self.has(|piece| matches!(piece, Piece::Free(_) | Piece::Codes(_)))
    }

    /// What is left of the text after all pieces.
    pub fn rest<'t>(&self, scope: &Scope<'_>, shown: &Shown<'t>) -> Option<&'t str> {
        self.0.iter().try_fold(shown.text, |text, piece| piece.take(scope, shown.row, text))
    }

    pub fn fits(&self, scope: &Scope<'_>, shown: &Shown<'_>) -> bool {
        self.rest(scope, shown) == Some("")
    }

    /// The rows whose text it does not give.
    pub fn misses(&self, scope: &Scope<'_>, shown: &[Shown<'_>]) -> Bits {
        scope.attempt.spend(shown.len() * (self.0.len() + 1));
        rows_of(shown.iter().filter(|shown| !self.fits(scope, shown)))
    }

    pub fn draft(&self, scope: &Scope<'_>, shown: &[Shown<'_>], place: &Place) -> Draft {
        let misses = self.misses(scope, shown);
        let mut rests = Vec::from_iter(shown.iter().copied().filter(|shown| !misses.has(shown.row)));
        let drafts = self.0.iter().map(|piece| {
            let taken = Vec::from_iter(rests.iter_mut().map(|rest| {
                let after = piece.take(scope, rest.row, rest.text).unwrap_or("");
                let own = &rest.text[..rest.text.len() - after.len()];
                rest.text = after;
                Shown { row: rest.row, text: own }
            }));
            piece.draft(scope, &taken, place)
        });
        let mut draft = Draft::from_iter(drafts);
        draft.unchecked = draft.unchecked.min(shown.len());
        draft.missing(&scope.pairs(misses.iter()))
    }
}
