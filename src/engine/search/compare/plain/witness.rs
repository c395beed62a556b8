//! Choices in a plain element. Nothing outside it sees them, and it ends at one place however they are made. So one way
//! that fits is as good as all, and the first that comes to hand is taken: if that fails, nothing has been proved.

use smallvec::SmallVec;

use super::Comparison;
use crate::engine::search::Machine;
use crate::engine::search::paths::Place;
use crate::transducer::{Binding, Op, Rhs, TextRule};
use crate::tree::{DagId, Head, NodeKind};
use crate::xpath::{Expr, Focus, Slot};

/// A larger group is left to the matching, since members are tried here in turn.
const MOST_MEMBERS: usize = 16;

type Members<'r> = SmallVec<[(&'r Rhs, Focus); MOST_MEMBERS]>;

#[derive(Clone, Copy)]
pub struct Variable<'r> {
    slot: Slot,
    rule: &'r TextRule,
    /// Where it was first used. Its value is the rest of the text there.
    first_use: Option<Place>,
}

fn rest_of_text<'m>(machine: &'m Machine<'_>, place: Place) -> Option<&'m str> {
    place.text(machine).get(place.offset as usize..)
}

impl<'r> Comparison<'_, 'r> {
    #[inline(never)]
    pub(super) fn choice(&mut self, rhs: &'r Rhs, focus: &Focus) -> Option<()> {
        self.machine.world.spend(1).ok()?;
        match &rhs.op {
            Op::AnyText(rule) => self.open_text(rule),
            Op::Let(bindings, body) => self.with_variables(bindings, |it| it.part(body, focus)),
            Op::Choice(options) => options.iter().find_map(|option| self.attempt(option, focus)),
            Op::Repeat { min, max, body } => self.repeat(body, focus, *min, max.unwrap_or(u32::MAX)),
            Op::AnyOrder(body) => self.group(body, focus),
            Op::AnyElement(test) => {
                let (dag, node) = (&self.machine.dag, *self.machine.dag.node(self.rest_of_list()?));
                let Head::Element(tag) = node.head else { return None };
                let is_wanted = test.accepts(NodeKind::Element, dag.name(tag), &self.machine.world.names);
                (is_wanted && node.next != DagId::BEYOND).then(|| self.place = Place::before(node.next))
            }
            _ => None,
        }
    }

    /// Leaves the place as it was if it fails. A variable keeps what it has been given, which is as good as any value.
    #[inline]
    fn attempt(&mut self, rhs: &'r Rhs, focus: &Focus) -> Option<()> {
        let start = self.place;
        self.part(rhs, focus).or_else(|| {
            self.place = start;
            None
        })
    }

    /// Makes as many rounds as fit.
    fn repeat(&mut self, body: &'r Rhs, focus: &Focus, min: u32, max: u32) -> Option<()> {
        for rounds in 0..max {
            let start = self.place;
            self.machine.world.spend(1).ok()?;
            if self.attempt(body, focus).is_none() || self.place == start {
                return (rounds >= min).then_some(());
            }
        }
        Some(())
    }

    /// Takes all that is left of the text.
    fn open_text(&mut self, rule: &TextRule) -> Option<()> {
        let text = rest_of_text(self.machine, self.place).filter(|text| !text.is_empty() && rule.admits(text))?;
        self.place.pass(self.machine, text, self.spacing)?;
        self.machine.world.visit(text.len()).ok()
    }

    fn with_variables(&mut self, bindings: &'r [Binding], work: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        let outer = self.variables.len();
        let declared = bindings.iter().try_for_each(|binding| {
            binding.open_text().map(|rule| self.variables.push(Variable { slot: binding.slot, rule, first_use: None }))
        });
        let done = declared.and_then(|()| work(self));
        // One that is never used must still have some value, and nobody has looked for that.
        let are_used = self.variables[outer..].iter().all(|variable| variable.first_use.is_some());
        self.variables.truncate(outer);
        done.filter(|()| are_used)
    }

    /// A called template sees only its own variables, and those come last.
    #[inline]
    pub(super) fn variable_shown_by(&self, expr: &Expr) -> Option<usize> {
        let slot = expr.shown_local()?;
        self.variables.iter().rposition(|variable| variable.slot == slot)
    }

    pub(super) fn variable(&mut self, index: usize) -> Option<()> {
        let (Variable { rule, first_use, .. }, place) = (self.variables[index], self.place);
        match first_use {
            Some(first) => self.place.pass(self.machine, rest_of_text(self.machine, first)?, self.spacing),
            None => self.open_text(rule).map(|()| self.variables[index].first_use = Some(place)),
        }
    }

    /// Gives each node in turn the first member that suits it.
    fn group(&mut self, body: &'r Rhs, focus: &Focus) -> Option<()> {
        let mut members = Members::new();
        self.list_members(body, focus, &mut members)?;
        while !members.is_empty() {
            let taken = members.iter().position(|(member, focus)| self.attempt(member, focus).is_some())?;
            members.remove(taken);
        }
        Some(())
    }

    /// `None` unless each member is one element.
    fn list_members(&mut self, rhs: &'r Rhs, focus: &Focus, members: &mut Members<'r>) -> Option<()> {
        for item in rhs.items() {
            if item.is_plain_element {
                (members.len() < MOST_MEMBERS).then(|| members.push((item, *focus)))?;
            } else {
                self.each_body(item, focus, &mut |it, body, focus| it.list_members(body, focus, members))?;
            }
        }
        Some(())
    }
}
