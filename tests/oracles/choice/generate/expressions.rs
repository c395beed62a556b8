//! Random expressions, tests and bindings.

use super::{Generator, Place, Sort, Variable};
use crate::choice::syntax::{Binding, Expression, Instruction, Kind, LITERALS, Select, Test};

impl Generator<'_> {
    pub(super) fn select(&mut self) -> Select {
        self.random.pick(&[Select::All, Select::All, Select::All, Select::KeyedOne, Select::Following, Select::Current])
    }

    pub(super) fn use_variable(&mut self, place: &Place, sort: Sort) -> Option<Variable> {
        let fits = |variable: &&Variable| variable.sort.fits_in(sort) && (place.may_be_open || !variable.is_open);
        let variable = *self.random.some(place.variables.iter().filter(fits), 1).pop()?;
        self.note_use(variable.is_open);
        Some(variable)
    }

    pub(super) fn expression(&mut self, place: &Place) -> Expression {
        if self.random.percent(25) {
            return Expression::Concat((0..self.random.between(2, 3)).map(|_| self.printed_operand(place)).collect());
        }
        self.printed_operand(place)
    }

    fn printed_operand(&mut self, place: &Place) -> Expression {
        if self.has_ids && place.may_be_open && self.random.percent(50) {
            self.note_use(true);
            return self.random.pick(&[Expression::CurrentId, Expression::CurrentId, Expression::FirstItemId]);
        }
        self.operand(place)
    }

    fn operand(&mut self, place: &Place) -> Expression {
        if self.random.percent(70)
            && let Some(variable) = self.use_variable(place, Sort::Nodes)
        {
            return Expression::Variable(variable.name);
        }
        let literal = Expression::Literal(self.random.pick(LITERALS));
        self.random.pick(&[literal.clone(), literal, Expression::ItemText, Expression::ItemKey, Expression::Position])
    }

    pub(super) fn tested_operand(&mut self, place: &Place) -> Expression {
        let openings_before = self.openings;
        let operand = self.operand(place);
        self.traits.tests_variables |= matches!(operand, Expression::Variable(_));
        self.traits.tests_open_variable |= self.openings > openings_before;
        operand
    }

    pub(super) fn test(&mut self, place: &Place) -> Test {
        let closed = Place { may_be_open: false, ..place.clone() };
        let literal = self.random.pick(LITERALS);
        let any = if self.random.percent(30) { place } else { &closed };
        match self.random.below(8) {
            0 => Test::Not(Box::new(self.test(place))),
            1 => Test::Contains(self.tested_operand(any), "x"),
            2 => Test::LongerThanOne(self.tested_operand(any)),
            // The universe has no stand-ins that would make two open values equal.
            3 => Test::Equal(self.tested_operand(&closed), self.tested_operand(&closed)),
            4 if self.has_ids => Test::Equal(Expression::CurrentId, Expression::FirstItemId),
            _ => Test::Equal(self.tested_operand(any), Expression::Literal(literal)),
        }
    }

    /// A variable, parameter or argument whose value suits `variable`.
    pub(super) fn binding(&mut self, kind: fn(Binding) -> Kind, variable: Variable, place: &Place) -> Instruction {
        let may_be_open = place.may_be_open && variable.is_open;
        let inside = Place { may_be_open, depth: place.depth.saturating_sub(1).min(2), ..place.inside(variable.sort) };
        let select = match self.random.below(10) {
            0 | 1 => self.use_variable(&inside, variable.sort).map(|other| Expression::Variable(other.name)),
            2 if Sort::Text.fits_in(variable.sort) => {
                Some(Expression::Concat(vec![self.printed_operand(&inside), self.printed_operand(&inside)]))
            }
            _ => None,
        };
        let body = match select {
            Some(_) => Vec::new(),
            None if self.random.percent(35) => {
                vec![self.either(|this| vec![this.instruction(&inside.inside(inside.sort))])]
            }
            None => self.sequence(&inside),
        };
        kind(Binding { name: variable.name, select }).with(body)
    }
}
