//! Random instructions that fit a place.

use super::{Generator, Place, Sort};
use crate::choice::syntax::{CONSTRAINTS, Constraint, Expression, Instruction, Kind, LITERALS};
use crate::random::Random;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Text,
    ValueOf,
    OpenText,
    Element,
    Comment,
    Any,
    AnyContent,
    CopyOf,
    CopyInput,
    Attribute,
    AnyAttributes,
    Terminate,
    Either,
    Optional,
    Repeat,
    AnyOrder,
    ForEach,
    If,
    Call,
}

/// Each form with its weight.
const FORMS: &[(Form, usize)] = &[
    (Form::Text, 6),
    (Form::Element, 8),
    (Form::Attribute, 10),
    (Form::ValueOf, 7),
    (Form::CopyOf, 10),
    (Form::Call, 12),
    (Form::Either, 5),
    (Form::OpenText, 6),
    (Form::Comment, 2),
    (Form::Any, 3),
    (Form::AnyContent, 2),
    (Form::CopyInput, 1),
    (Form::AnyAttributes, 3),
    (Form::Terminate, 1),
    (Form::Optional, 4),
    (Form::Repeat, 4),
    (Form::AnyOrder, 5),
    (Form::ForEach, 3),
    (Form::If, 4),
];

const FORMS_ALWAYS_KEPT: usize = 7;

pub(super) fn forms_to_leave_out(random: &mut Random) -> Vec<Form> {
    FORMS[FORMS_ALWAYS_KEPT..].iter().map(|(form, _)| *form).filter(|_| random.percent(30)).collect()
}

impl Form {
    fn fits(self, place: &Place) -> bool {
        let fits = |sort: Sort| sort.fits_in(place.sort);
        match self {
            Form::Text | Form::ValueOf => fits(Sort::Text),
            Form::OpenText => fits(Sort::Text) && place.may_be_open,
            Form::Element | Form::Comment | Form::CopyInput => fits(Sort::Elements),
            Form::Any => fits(Sort::Elements) && place.may_be_open,
            Form::AnyContent => fits(Sort::Nodes) && place.may_be_open,
            Form::Attribute => fits(Sort::Attributes),
            Form::AnyAttributes => fits(Sort::Attributes) && place.may_be_open,
            Form::CopyOf | Form::Terminate => true,
            Form::AnyOrder => fits(Sort::Elements) && place.depth > 0,
            Form::Either | Form::Optional | Form::Repeat | Form::ForEach | Form::If | Form::Call => place.depth > 0,
        }
    }
}

impl Generator<'_> {
    pub(super) fn sequence(&mut self, place: &Place) -> Vec<Instruction> {
        let mut place = place.clone();
        let mut body = self.bindings(&mut place);
        let count = self.random.pick(if place.depth == 0 { &[1, 1, 1, 1, 2] } else { &[1, 1, 2, 2, 3] });
        body.extend((0..count).map(|_| self.instruction(&place)));
        body
    }

    /// Sometimes a variable or a `v:call`, whose names join the place.
    pub(super) fn bindings(&mut self, place: &mut Place) -> Vec<Instruction> {
        let mut bindings = Vec::new();
        if place.depth > 0 && self.random.percent(6 * place.depth) {
            bindings.push(self.variable(place));
        }
        if place.depth > 0 && self.random.percent(12 * place.depth) {
            bindings.extend(self.call_for_results(place));
        }
        bindings
    }

    pub(super) fn instruction(&mut self, place: &Place) -> Instruction {
        let fitting = FORMS.iter().filter(|(form, _)| form.fits(place) && !self.left_out.contains(form));
        let lottery: Vec<Form> = fitting.flat_map(|&(form, weight)| std::iter::repeat_n(form, weight)).collect();
        loop {
            let form = self.random.pick(&lottery);
            if let Some(instruction) = self.instruction_of(form, place) {
                return instruction;
            }
        }
    }

    /// `None` if no variable or template fits.
    fn instruction_of(&mut self, form: Form, place: &Place) -> Option<Instruction> {
        let nested = place.inside(place.sort);
        self.openings +=
            usize::from(matches!(form, Form::OpenText | Form::Any | Form::AnyContent | Form::AnyAttributes));
        Some(match form {
            Form::Text => Kind::Text(self.random.pick(LITERALS)).alone(),
            Form::ValueOf => Kind::ValueOf(self.expression(place)).alone(),
            Form::OpenText => Kind::OpenText(self.constraint(place)).alone(),
            Form::Element => {
                let name = self.random.pick(&["a", "b"]);
                if self.random.percent(if place.depth == 0 { 75 } else { 25 }) {
                    Kind::Element { name, attributes: Vec::new() }.alone()
                } else {
                    self.element(name, place)
                }
            }
            Form::Comment => Kind::Comment.with(self.sequence(&place.inside(Sort::Text))),
            Form::Any => Kind::Any(self.random.pick(&[None, None, Some("a"), Some("b")])).alone(),
            Form::AnyContent => Kind::AnyContent.alone(),
            Form::CopyOf => Kind::CopyOf(self.use_variable(place, place.sort)?.name).alone(),
            Form::CopyInput => Kind::CopyInput(self.select()).alone(),
            Form::Attribute => {
                Kind::Attribute(self.random.pick(&["k", "k", "m"])).with(self.sequence(&place.inside(Sort::Text)))
            }
            Form::AnyAttributes => Kind::AnyAttributes.alone(),
            Form::Terminate => Kind::Terminate.alone(),
            Form::Either => self.either(|this| this.sequence(&nested)),
            Form::Optional => Kind::Optional.with(self.sequence(&nested)),
            Form::Repeat => {
                let min = self.random.pick(&[0, 0, 1, 2]);
                let max = (!place.may_be_open || self.random.percent(50)).then(|| self.random.between(min, 3));
                self.openings += usize::from(max.is_none());
                Kind::Repeat { min, max }.with(self.sequence(&nested))
            }
            Form::AnyOrder => {
                let inside = place.inside(if self.random.percent(35) { place.sort } else { Sort::Elements });
                Kind::AnyOrder.with((0..self.random.between(1, 3)).map(|_| self.instruction(&inside)).collect())
            }
            Form::ForEach => Kind::ForEach(self.select()).with(self.sequence(&nested)),
            Form::If if self.random.percent(50) => Kind::If(self.test(place)).with(self.sequence(&nested)),
            Form::If => Kind::Choose.with(vec![
                Kind::When(self.test(place)).with(self.sequence(&nested)),
                Kind::Otherwise.with(self.sequence(&nested)),
            ]),
            Form::Call => self.call_for_output(place)?,
        })
    }

    pub(super) fn either(&mut self, mut option: impl FnMut(&mut Self) -> Vec<Instruction>) -> Instruction {
        Kind::Either.with((0..self.random.pick(&[2, 2, 3])).map(|_| Kind::Option.with(option(self))).collect())
    }

    pub(super) fn element(&mut self, name: &'static str, place: &Place) -> Instruction {
        let mut attributes = Vec::new();
        if self.random.percent(25) {
            attributes.push(("k", self.expression(place)));
        }
        if self.random.percent(5) {
            attributes.push(("xml:space", Expression::Literal(self.random.pick(&["preserve", "preserve", "default"]))));
        }
        let mut body = Vec::new();
        let mut inside = place.inside(Sort::Nodes);
        if self.random.percent(25) {
            body.extend(self.bindings(&mut inside));
            body.extend(self.sequence(&Place { sort: Sort::Attributes, ..inside.clone() }));
        }
        if self.random.percent(8) && place.depth > 0 {
            // One choice that spans attributes and children.
            let sequences = [Sort::Attributes, Sort::Nodes].map(|sort| inside.inside(sort));
            body.push(self.either(|this| sequences.iter().flat_map(|place| this.sequence(place)).collect()));
        } else if self.random.percent(8) && place.depth > 0 {
            self.traits.has_late_attribute = true;
            let mut items = vec![Kind::Optional.with(self.sequence(&inside.inside(Sort::Elements)))];
            items.extend([Sort::Attributes, Sort::Nodes].map(|sort| self.instruction(&inside.inside(sort))));
            body.extend(if self.random.percent(60) { vec![Kind::AnyOrder.with(items)] } else { items });
        } else if name == "r" || self.random.percent(80) {
            body.extend(self.sequence(&inside));
        }
        Kind::Element { name, attributes }.with(body)
    }

    fn constraint(&mut self, place: &Place) -> Constraint {
        let constraint = if self.random.percent(5) {
            Constraint::EqualTo(self.tested_operand(&Place { may_be_open: false, ..place.clone() }))
        } else {
            self.random.pick(CONSTRAINTS)
        };
        self.traits.tests_open_text |= match constraint {
            Constraint::Fixed(attributes, _) => attributes.contains("test=") || attributes.contains("near="),
            Constraint::EqualTo(_) => true,
        };
        constraint
    }
}
