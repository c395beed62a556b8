//! Choices in a plain element. Nothing outside it sees them, and it ends at one place however they are made. So one way
//! that fits is as good as all, and the first that comes to hand is taken: if that fails, nothing has been proved.

use smallvec::SmallVec;

use super::Comparison;
use crate::engine::search::paths::Place;
use crate::transducer::{Binding, Op, Rhs, TextRule};
use crate::tree::{DagId, Head, NodeKind};
use crate::xpath::{Expr, Focus, Slot};

/// A larger group is left to the matching, since members are tried here in turn.
const MOST_MEMBERS: usize = 16;

type Members<'r> = SmallVec<[(&'r Rhs, Focus); MOST_MEMBERS]>;

pub struct Variable<'r> {
    slot: Slot,
    rule: &'r TextRule,
    /// Where it was first used. Its value is the rest of the text there.
    first_use: Option<Place>,
}

impl<'r> Comparison<'_, 'r> {
    #[inline(never)]
    pub(super) fn choice(&mut self, rhs: &'r Rhs, focus: &Focus, place: Place) -> Option<Place> {
        self.machine.world.spend(1).ok()?;
        match &rhs.op {
            Op::AnyText(rule) => self.open_text(rule, place),
            Op::Let(bindings, body) => self.with_variables(bindings, |it| it.part(body, focus, place)),
            Op::Choice(options) => options.iter().find_map(|option| self.part(option, focus, place)),
            Op::Repeat { min, max, body } => {
                let (mut place, mut rounds) = (place, 0);
                while max.is_none_or(|max| rounds < max)
                    && let Some(end) = self.part(body, focus, place).filter(|&end| end != place)
                {
                    self.machine.world.spend(1).ok()?;
                    (place, rounds) = (end, rounds + 1);
                }
                (rounds >= *min).then_some(place)
            }
            Op::AnyOrder(body) => self.group(body, focus, place),
            Op::AnyElement(test) => {
                let (dag, node) = (&self.machine.dag, self.machine.dag.node(self.list_at(place)?));
                let Head::Element(tag) = node.head else { return None };
                let is_wanted = test.accepts(NodeKind::Element, dag.name(tag), &self.machine.world.names);
                (is_wanted && node.next != DagId::BEYOND).then_some(Place::before(node.next))
            }
            _ => None,
        }
    }

    fn rest_of_text(&self, place: Place) -> Option<&str> {
        place.text(self.machine).get(place.offset as usize..)
    }

    /// Takes all that is left of the text.
    fn open_text(&mut self, rule: &TextRule, place: Place) -> Option<Place> {
        let text = self.rest_of_text(place).filter(|text| !text.is_empty() && rule.admits(text))?;
        let (end, bytes) = (self.past(place, text)?, text.len());
        self.machine.world.visit(bytes).ok().map(|()| end)
    }

    fn with_variables(
        &mut self,
        bindings: &'r [Binding],
        work: impl FnOnce(&mut Self) -> Option<Place>,
    ) -> Option<Place> {
        let outer = self.variables.len();
        let declared = bindings.iter().try_for_each(|binding| {
            binding.open_text().map(|rule| self.variables.push(Variable { slot: binding.slot, rule, first_use: None }))
        });
        let end = declared.and_then(|()| work(self));
        // One that is never used must still have some value, and nobody has looked for that.
        let are_used = self.variables[outer..].iter().all(|variable| variable.first_use.is_some());
        self.variables.truncate(outer);
        end.filter(|_| are_used)
    }

    /// A called template sees only its own variables, and those come last.
    #[inline]
    pub(super) fn variable_shown_by(&self, expr: &Expr) -> Option<usize> {
        let slot = expr.shown_local()?;
        self.variables.iter().rposition(|variable| variable.slot == slot)
    }

    pub(super) fn variable(&mut self, index: usize, place: Place) -> Option<Place> {
        let Variable { rule, first_use, .. } = self.variables[index];
        match first_use {
            Some(first) => self.past(place, self.rest_of_text(first)?),
            None => self.open_text(rule, place).inspect(|_| self.variables[index].first_use = Some(place)),
        }
    }

    /// Gives each node in turn the first member that suits it.
    fn group(&mut self, body: &'r Rhs, focus: &Focus, mut place: Place) -> Option<Place> {
        let mut members = Members::new();
        self.list_members(body, focus, &mut members)?;
        let mut left: u32 = (1 << members.len()) - 1;
        while left != 0 {
            let (list, mut candidates) = (self.list_at(place)?, left);
            place = loop {
                let index = candidates.trailing_zeros();
                let (member, focus) = members.get(index as usize)?;
                if let Some(end) = self.node(member, focus, list) {
                    left &= !(1 << index);
                    break end;
                }
                candidates &= candidates - 1;
            };
        }
        Some(place)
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
