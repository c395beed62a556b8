//! Cells: variables and arguments whose content is not built when they are bound, and values that nobody knows.
//!
//! Local cells form a stack, and end with the instruction that made them. Global ones last for the run.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexSet;
use smallvec::SmallVec;

use super::cycles::Readings;
use super::frames::Frame;
use super::secondary::Written;
use crate::hashing::{HashMap, Keyed};
use crate::transducer::{Binding, Facts, TextRule};
use crate::tree::Node;
use crate::xpath::marks::Mark;
use crate::xpath::{CellId, Expr, Focus, Fragment, Interrupt, Slot, Value};

const GLOBAL: u32 = 1 << 31;

const ASSUMPTION: u32 = 3 << 30;

/// A focus and a copy of the slots that an expression or a body reads, for running it away from its frame.
#[derive(Clone, Debug)]
pub struct Environment {
    pub focus: Focus,
    pub frame: Frame,
    pub values: SmallVec<[(Slot, Value); 2]>,
}

/// A variable's definition, with the values that it reads, so that it can be run later and elsewhere.
#[derive(Debug)]
pub struct Closure<'r> {
    pub binding: &'r Binding,
    pub environment: Environment,
    /// The global whose definition this is, or is a part of.
    pub reader: Option<usize>,
    /// How many `xsl:try` instructions stand around it.
    pub tries: usize,
}

/// A text that is known only by its constraints.
#[derive(Clone, Copy, Debug)]
pub struct Open<'r> {
    pub rule: &'r TextRule,
    pub focus: Focus,
    /// A test on it may go either way.
    pub lenient: bool,
}

/// What a cell stands for.
#[derive(Clone, Debug)]
pub enum Content<'r> {
    Closure(Rc<Closure<'r>>),
    Open(Open<'r>),
    /// A parameter that the search leaves unknown: its uses say what it must be.
    Hole,
    /// An argument by name, as the set of the output's subtrees that it can give.
    Set(u32),
}

/// How far a cell's content has been built.
#[derive(Clone, Debug, PartialEq)]
pub enum Progress {
    Fresh,
    /// It has been compared once without being built.
    Used,
    Building,
    Built(Fragment),
    /// Building it meets a choice.
    Chosen,
}

/// The expression, the node and the activation that a cell was made for.
pub type Birth = (usize, Node, u64);

/// One variable's content, or one value that nobody knows. A [`Value::Cell`] or a mark in a string refers to it.
#[derive(Debug)]
pub struct Cell<'r> {
    pub content: Content<'r>,
    pub progress: Progress,
    /// Unlike its id, never used again.
    pub serial: u64,
    /// It can only be text.
    pub textual: bool,
    /// Each use chooses anew.
    pub by_name: bool,
    /// The assumptions to verify when it ends.
    pub assumptions: Vec<u32>,
    /// XPath has used it without being able to build it, so it must have a value even where an unused one need not.
    pub is_required: bool,
    /// A first use has stood where the output does not show all whitespace.
    pub may_hide_whitespace: bool,
    pub birth: Option<Birth>,
    /// The variables that the constraints of an open text read.
    pub scope: Option<Box<Environment>>,
    /// The secondary documents that were written while it was built, and are not checked yet.
    pub documents: Vec<Written>,
}

impl Cell<'_> {
    pub fn facts(&self) -> Facts {
        match &self.content {
            Content::Closure(closure) => closure.binding.content().map(|body| body.facts).unwrap_or_default(),
            _ => Facts { chooses: true, ..Facts::default() },
        }
    }
}

#[derive(Clone, Default)]
pub enum GlobalValue {
    #[default]
    Unevaluated,
    Evaluating,
    Known(Value),
}

/// Open values that an earlier stage left in its output: each with its cell's id, and whether it is lenient.
#[derive(Clone, Default)]
pub struct Carried(Vec<(CellId, Arc<TextRule>, bool)>);

/// All cells of a run. The local ones are a stack: whoever notes its height, and adds some, must end them again.
pub struct Cells<'r> {
    local: Vec<Cell<'r>>,
    global: Vec<Cell<'r>>,
    serials: u64,
    births: HashMap<Birth, CellId>,
    pub(super) deferred: Vec<Rc<Closure<'r>>>,
    pub(super) globals: Vec<GlobalValue>,
    pub(super) readings: Readings,
    /// A global variable's own expression is being evaluated.
    pub(super) in_global: bool,
    /// Any variable's expression is being evaluated where it is bound.
    pub(super) in_binding: bool,
    /// Unknown values get global cells, since what is being built outlasts the local ones.
    pub(super) unknowns_last: bool,
    /// The references through which the deferred expression at work was reached; 0 outside any.
    pub(super) path: usize,
    /// How many uses of by-name variables have been given a cell of their own.
    pub(super) instances: u64,
    paths: IndexSet<(usize, usize), Keyed>,
}

impl CellId {
    #[inline]
    pub fn is_global(self) -> bool {
        self.0 & GLOBAL != 0
    }

    /// The id under which the text of an assumption stands in a string. No cell has it.
    pub fn of_assumption(index: u32) -> CellId {
        CellId(ASSUMPTION | index)
    }

    #[inline]
    pub fn is_assumption(self) -> bool {
        self.0 & ASSUMPTION == ASSUMPTION
    }

    /// Its index among the local cells, the global cells or the assumptions.
    #[inline]
    pub fn index(self) -> u32 {
        self.0 & !ASSUMPTION
    }

    /// Whether it is a local cell that was made when there were at least `height` of them.
    #[inline]
    pub fn is_since(self, height: usize) -> bool {
        !self.is_global() && self.0 as usize >= height
    }
}

impl<'r> Cells<'r> {
    pub fn new(globals: usize) -> Self {
        let (births, globals) = (HashMap::default(), vec![GlobalValue::Unevaluated; globals]);
        Cells {
            local: Vec::new(),
            global: Vec::new(),
            serials: 0,
            births,
            deferred: Vec::new(),
            globals,
            readings: Readings::default(),
            in_global: false,
            in_binding: false,
            unknowns_last: false,
            path: 0,
            instances: 0,
            paths: IndexSet::default(),
        }
    }

    /// How many local cells there are.
    #[inline]
    pub fn count(&self) -> usize {
        self.local.len()
    }

    pub fn global_ids(&self) -> impl DoubleEndedIterator<Item = CellId> + use<> {
        (0..self.global.len() as u32).map(|index| CellId(GLOBAL | index))
    }

    pub fn add(&mut self, content: Content<'r>, textual: bool, by_name: bool, is_global: bool) -> CellId {
        self.serials += 1;
        let (cells, tag) = if is_global { (&mut self.global, GLOBAL) } else { (&mut self.local, 0) };
        cells.push(Cell {
            content,
            progress: Progress::Fresh,
            serial: self.serials,
            textual,
            by_name,
            assumptions: Vec::new(),
            is_required: false,
            may_hide_whitespace: false,
            birth: None,
            scope: None,
            documents: Vec::new(),
        });
        CellId(tag | (cells.len() as u32 - 1))
    }

    /// The cell that was made for `birth` and has not ended, or else a new one.
    pub fn born(&mut self, birth: Birth, content: Content<'r>, textual: bool, is_global: bool) -> CellId {
        if let Some(&cell) = self.births.get(&birth) {
            return cell;
        }
        let cell = self.add(content, textual, false, is_global);
        self[cell].birth = Some(birth);
        self.births.insert(birth, cell);
        cell
    }

    /// Tells one use of a variable from another, also the same reference in a deferred expression that is used twice.
    pub(super) fn use_path(&mut self, reference: &Expr) -> usize {
        let address = std::ptr::from_ref(reference) as usize;
        // No address is this high.
        if self.path == 0 { address } else { usize::MAX - self.paths.insert_full((self.path, address)).0 }
    }

    /// The youngest local cell that was made for an expression in this activation.
    pub fn youngest_born_in(&self, activation: u64) -> Option<CellId> {
        if self.births.is_empty() {
            return None;
        }
        self.local
            .iter()
            .rposition(|cell| cell.birth.is_some_and(|birth| birth.2 == activation))
            .map(|index| CellId(index as u32))
    }

    pub fn truncate(&mut self, count: usize) {
        for cell in self.local.drain(count..) {
            cell.birth.and_then(|birth| self.births.remove(&birth));
        }
    }

    /// An interrupt about a cell that ends can only say that there was a choice.
    pub fn outliving(&self, mut interrupt: Box<Interrupt>, height: usize) -> Box<Interrupt> {
        if matches!(*interrupt, Interrupt::Depends(Mark::Cell(cell)) | Interrupt::EitherWay(cell) if cell.is_since(height))
        {
            *interrupt = Interrupt::Choice;
        }
        interrupt
    }

    /// Takes over the open values of earlier stages, under the ids that they had there.
    pub fn adopt(&mut self, carried: &'r Carried) {
        for &(id, ref rule, lenient) in &carried.0 {
            let open = Open { rule, focus: Focus::on(Node::INPUT_ROOT), lenient };
            while self.global.len() as u32 <= id.0 & !GLOBAL {
                let filler = self.add(Content::Hole, true, false, true);
                self[filler].progress = Progress::Built(Fragment::Text("".into()));
            }
            (self[id].content, self[id].progress) = (Content::Open(open), Progress::Fresh);
        }
    }

    pub fn carried(&self) -> Carried {
        let open = |id| {
            if let Content::Open(open) = self[id].content {
                Some((id, Arc::new(open.rule.without_expressions()), open.lenient))
            } else {
                None
            }
        };
        Carried(self.global_ids().filter_map(open).collect())
    }
}

impl<'r> std::ops::Index<CellId> for Cells<'r> {
    type Output = Cell<'r>;

    #[inline]
    fn index(&self, id: CellId) -> &Cell<'r> {
        if id.is_global() { &self.global[(id.0 & !GLOBAL) as usize] } else { &self.local[id.0 as usize] }
    }
}

impl std::ops::IndexMut<CellId> for Cells<'_> {
    #[inline]
    fn index_mut(&mut self, id: CellId) -> &mut Self::Output {
        if id.is_global() { &mut self.global[(id.0 & !GLOBAL) as usize] } else { &mut self.local[id.0 as usize] }
    }
}
