//! Membership: the target that holds what the rules give against the output's dag.
//!
//! A [`Matcher`] carries a set of *paths*, each a place in the output with the values chosen on the way there. Every
//! instruction turns that set into the next, so no answer depends on which option comes first:
//!
//! ```text
//! rules     <a/>?          <a/>     <b/>
//! output    ^<a/> ^<b/>    <a/> ^<b/>    <a/> <b/>^        each ^ is a path, after the instruction above it
//! ```
//!
//! Without choice the set has one path, and the rules are simply compared with the output as they run.
//!
//! | room | job |
//! | --- | --- |
//! | [`paths`] | paths, places, what a path knows, and the failures that paths leave behind |
//! | [`compare`] | nodes, attributes, text and copies against the dag; whole documents; the streamed window |
//! | [`unknown`] | chosen variables, open text, generated ids and the clock; assumptions about them |
//! | [`table`] | the paper's table: goals and holes, call by name, several results |
//! | [`any_order`] | `v:any-order`, by a matching |
//!
//! Each room uses only those above it. Where one has to run a part of the rules, it goes through the interpreter, which
//! comes back in through `target`.

mod any_order;
mod choices;
mod compare;
mod membership;
mod optional_rounds;
mod paths;
mod table;
mod target;
mod unknown;

use std::rc::Rc;

pub use membership::{Membership, compare_with_only, decide};

use super::failure::Difference;
use crate::engine::build::Builder;
use crate::engine::interpret::{Guide, Interpreter};
use crate::engine::search::compare::{Documents, Scopes};
use crate::engine::search::paths::{Branching, Failures, Known, Losses, Mends, Store, Window};
use crate::engine::search::table::{Sets, Table};
use crate::engine::search::unknown::{
    Assumptions, Hidden, look_up_assumption, viewed_fragment, viewed_text, viewed_way,
};
use crate::transducer::Test;
use crate::xpath::marks::Mark;
use crate::xpath::{CellId, Expr, Focus, Fragment, Interrupt, Res};

/// The interpreter, with the search as its guide.
pub type Machine<'r> = Interpreter<'r, Search<'r>>;

/// What all matchers of one run share. Each field belongs to the room that defines its type.
#[derive(Default)]
pub struct Search<'r> {
    store: Store,
    branching: Branching,
    failures: Failures,
    losses: Losses,
    mends: Mends,
    window: Window,
    documents: Documents,
    scopes: Scopes<'r>,
    assumptions: Assumptions<'r>,
    hidden: Hidden,
    table: Table,
    sets: Sets,
}

impl Search<'_> {
    pub fn reach(&self) -> u64 {
        self.documents.reach()
    }

    pub fn take_differences(&mut self) -> Vec<Difference> {
        std::mem::take(&mut self.mends).into_differences()
    }

    pub fn table_entries(&self) -> u64 {
        self.table.entries()
    }
}

impl<'r> Guide<'r> for Search<'r> {
    type Builder = Builder;

    fn known_text(machine: &mut Machine<'r>, mark: Mark) -> Option<Rc<str>> {
        viewed_text(machine, mark)
    }

    fn known_fragment(machine: &mut Machine<'r>, cell: CellId) -> Res<Option<Fragment>> {
        viewed_fragment(machine, cell)
    }

    fn known_way(machine: &mut Machine<'r>, cell: CellId) -> Option<bool> {
        viewed_way(machine, cell)
    }

    fn assumed_way(
        machine: &mut Machine<'r>,
        test: &'r Test,
        focus: &Focus,
        interrupt: &Interrupt,
    ) -> Res<Option<bool>> {
        Ok(match look_up_assumption(machine, &test.expr, Some(&test.source), focus, interrupt)? {
            Some((_, Known::Way(way))) => Some(way),
            _ => None,
        })
    }

    fn assumed_text(
        machine: &mut Machine<'r>,
        expr: &'r Expr,
        focus: &Focus,
        interrupt: &Interrupt,
    ) -> Res<Option<CellId>> {
        Ok(look_up_assumption(machine, expr, None, focus, interrupt)?.map(|(index, _)| CellId::of_assumption(index)))
    }

    fn forget_batch(&mut self) {
        self.table.forget_goals();
    }
}
