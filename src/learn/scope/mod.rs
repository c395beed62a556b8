//! The inputs as a table. A row is one visit of a template or a loop's body; the columns are all that XPath can
//! easily reach from there: nodes, texts, numbers and tests. Each comes with its XPath and with its value in every
//! row, so that the search for rules compares lists and evaluates nothing.

mod atoms;
mod columns;
mod condition;
mod joins;
mod quantities;
mod reach;
mod texts;

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

pub use columns::{Column, Reach};
pub use condition::{Condition, roundest};
pub use quantities::Quantity;
pub use reach::Width;
pub use texts::Text;

use super::bits::Bits;
use super::corpus::{Corpus, Node};
use super::plan::{Draft, Part, Trail};
use super::tally::Map;

/// One attempt to learn from a corpus.
pub struct Attempt<'a> {
    pub corpus: &'a Corpus,
    /// The share of pairs that may be faulty at any one place.
    fault_rate: f64,
    /// Counted in steps and not in seconds, so that the same log gives the same rules.
    work: Cell<usize>,
}

impl<'a> Attempt<'a> {
    /// Some seconds' worth.
    const WORK: usize = 300_000_000;

    pub fn new(corpus: &'a Corpus, fault_rate: f64) -> Self {
        Attempt { corpus, fault_rate, work: Cell::new(0) }
    }

    pub fn spend(&self, steps: usize) {
        self.work.set(self.work.get().saturating_add(steps));
    }

    /// Whether there is work left for more than the first idea at each place.
    pub fn may_explore(&self) -> bool {
        self.work.get() < Self::WORK
    }

    /// Whether what is still to be learnt has to become a wildcard.
    pub fn is_exhausted(&self) -> bool {
        self.work.get() >= 2 * Self::WORK
    }

    /// How many of so many pairs may be faulty, with room for bad luck.
    pub fn allowance(&self, pairs: usize) -> usize {
        let expected = self.fault_rate * pairs as f64;
        (expected + expected.sqrt()) as usize
    }
}

#[derive(Clone)]
pub struct Row {
    pub node: Node,
    pub pair: usize,
    pub position: usize,
    pub size: usize,
    pub trail: Trail,
}

/// Where a scope's XPath will stand, which decides what it may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// In a template: anything but `position()`.
    Template,
    /// In a loop's body: anything.
    Body,
    /// In a loop's predicate or sort key: neither `current()` nor variables of its own.
    Predicate,
    /// In a match pattern: nor `position()` or parameters.
    Pattern,
}

pub struct Scope<'a> {
    pub attempt: &'a Attempt<'a>,
    pub corpus: &'a Corpus,
    pub rows: Vec<Row>,
    pub role: Role,
    /// The cheapest first.
    pub columns: Vec<Column>,
    pub texts: Vec<Text<'a>>,
    quantities: RefCell<Vec<Rc<Quantity>>>,
    /// The numbers that the rules of this scope compute. The scope around it may show their sums.
    pub computed: RefCell<Vec<Rc<Quantity>>>,
    atoms: OnceCell<Vec<Condition>>,
    inner: RefCell<Map<(String, Role), Rc<Scope<'a>>>>,
}

impl<'a> Scope<'a> {
    /// The visits of a template to these nodes, each with its pair.
    pub fn of_template(
        attempt: &'a Attempt<'a>,
        nodes: impl Iterator<Item = (Node, usize)>,
        role: Role,
        width: Width,
    ) -> Scope<'a> {
        let trail = |node, pair: usize| Trail::from_slice(&[attempt.corpus.pairs[pair].input, node]);
        let rows = nodes.map(|(node, pair)| Row { node, pair, position: 1, size: 1, trail: trail(node, pair) });
        Scope::new(attempt, rows.collect(), role, width, None)
    }

    fn new(attempt: &'a Attempt<'a>, rows: Vec<Row>, role: Role, width: Width, members: Option<Column>) -> Scope<'a> {
        let corpus = attempt.corpus;
        let width = if attempt.may_explore() { width } else { Width::Narrow };
        let columns = reach::columns(corpus, &rows, role, width, members);
        attempt.spend(columns.iter().map(|column| 30 * (column.all().len() + rows.len()) + 5000).sum());
        let (texts, quantities, computed, atoms, inner) = Default::default();
        let mut scope = Scope { attempt, corpus, rows, role, columns, texts, quantities, computed, atoms, inner };
        scope.texts = texts::of(&scope);
        scope.quantities = RefCell::new(quantities::of(&scope));
        scope
    }

    /// The scope of a loop over a column. Its rows are the column's nodes, in the same order.
    pub fn inside(&self, column: &Column, role: Role) -> Rc<Scope<'a>> {
        let key = (format!("{} {}", column.path, super::tally::fingerprint(column.all())), role);
        let mut inner = self.inner.borrow_mut();
        let scope = inner.entry(key).or_insert_with(|| {
            let rows = self.rows.iter().enumerate().flat_map(|(index, outer)| {
                let nodes = column.at(index);
                nodes.iter().enumerate().map(move |(before, &node)| {
                    let trail = outer.trail.iter().copied().chain([node]).collect();
                    Row { node, pair: outer.pair, position: before + 1, size: nodes.len(), trail }
                })
            });
            let members = column.members(self.corpus).filter(|_| role == Role::Body);
            let width = if role == Role::Body { Width::Wide } else { Width::Narrow };
            Rc::new(Scope::new(self.attempt, rows.collect(), role, width, members))
        });
        scope.clone()
    }

    /// Whether each node of its parent has just one node of this column, which then only makes paths longer.
    pub fn only_repeats_its_parent(&self, column: &Column) -> bool {
        column
            .parent
            .is_some_and(|parent| self.columns[parent].rows().map(<[_]>::len).eq(column.rows().map(<[_]>::len)))
    }

    pub fn quantities(&self) -> Vec<Rc<Quantity>> {
        self.quantities.borrow().clone()
    }

    /// Puts the variables that a draft uses in front of it.
    pub fn declare(&self, draft: &mut Draft) {
        let is_used = |xpath: &str| draft.parts.iter().any(|part| part.any(&|part| part.mentions(xpath)));
        let quantities = self.quantities.borrow();
        let used = quantities.iter().filter(|quantity| quantity.variable.is_some() && is_used(&quantity.xpath));
        let variables: Vec<Part> = used.filter_map(|quantity| quantity.variable.clone()).collect();
        draft.parts.splice(..0, variables);
    }

    pub fn pairs(&self, rows: impl IntoIterator<Item = usize>) -> Bits {
        rows.into_iter().map(|row| self.rows[row].pair).collect()
    }

    /// The pairs of the `wrong` rows, if they are few enough among `all` to be faults.
    pub fn as_faults(&self, wrong: &Bits, all: &Bits) -> Option<Bits> {
        let pairs = self.pairs(wrong.iter());
        let is_few = pairs.len() <= self.attempt.allowance(self.pairs(all.iter()).len());
        (is_few && wrong.len() * 6 <= all.len()).then_some(pairs)
    }
}
