//! Random rule files. This module makes the top level and tracks what may stand where.

mod expressions;
mod instructions;
mod templates;

use super::syntax::{Instruction, Kind, Name};
use crate::random::Random;
use templates::Signature;

/// What is known of a rule file from its making.
#[derive(Clone, Copy, Default)]
pub struct Traits {
    pub tests_variables: bool,
    /// An `xsl:if` or `xsl:when` reads a value that has infinitely many choices.
    pub tests_open_variable: bool,
    /// A `v:text` has an XPath constraint.
    pub tests_open_text: bool,
    /// A value with infinitely many choices is used through a variable, or is a generated id.
    pub shares_open_value: bool,
    /// An attribute follows content that may be empty.
    pub has_late_attribute: bool,
    /// A template with parameters calls itself before it writes anything.
    pub recurses_left_with_arguments: bool,
}

/// What content holds.
#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Nodes,
    /// Nodes, but no text at the top level.
    Elements,
    Text,
    Attributes,
}

#[derive(Clone, Copy)]
struct Variable {
    name: Name,
    sort: Sort,
    is_open: bool,
}

#[derive(Clone)]
struct Place {
    sort: Sort,
    depth: usize,
    /// Constructs with infinitely many choices may stand here.
    may_be_open: bool,
    variables: Vec<Variable>,
}

impl Sort {
    fn fits_in(self, place: Sort) -> bool {
        self == place || (place == Sort::Nodes && self != Sort::Attributes)
    }
}

impl Place {
    fn inside(&self, sort: Sort) -> Place {
        Place { sort, depth: self.depth.saturating_sub(1), ..self.clone() }
    }
}

struct Generator<'a> {
    random: &'a mut Random,
    by_name: bool,
    /// A rule file has a random subset of the instructions, so that they meet each other often.
    left_out: Vec<instructions::Form>,
    has_ids: bool,
    templates: Vec<Signature>,
    names: usize,
    /// Open constructs and uses of open values so far. Content that raises it is open.
    openings: usize,
    traits: Traits,
}

/// Unless the output is a fragment, the rules give it the root `r`.
pub fn rules(random: &mut Random, fragment: bool) -> (Instruction, Traits) {
    let mut generator = Generator {
        by_name: random.percent(25),
        left_out: instructions::forms_to_leave_out(random),
        has_ids: random.percent(15),
        random,
        templates: Vec::new(),
        names: 0,
        openings: 0,
        traits: Traits::default(),
    };
    let mut place = Place { sort: Sort::Nodes, depth: 2, may_be_open: true, variables: Vec::new() };
    let mut top = Vec::new();
    for _ in 0..generator.random.pick(&[0, 0, 0, 1, 1, 2]) {
        top.push(generator.variable(&mut place));
    }
    for _ in 0..generator.random.pick(&[0, 0, 1, 1, 2]) {
        top.push(generator.template(&place));
    }
    place.depth = generator.random.between(2, 4);
    let main = if fragment { generator.sequence(&place) } else { vec![generator.element("r", &place)] };
    top.push(Kind::Main.with(main));
    (Kind::Stylesheet { by_name: generator.by_name }.with(top), generator.traits)
}

impl Generator<'_> {
    fn declare(&mut self, sort: Sort, is_open: bool) -> Variable {
        self.names += 1;
        Variable { name: self.names, sort, is_open }
    }

    fn value_sort(&mut self) -> Sort {
        self.random.pick(&[Sort::Nodes, Sort::Elements, Sort::Text, Sort::Text])
    }

    fn note_use(&mut self, is_open: bool) {
        self.openings += usize::from(is_open);
        self.traits.shares_open_value |= is_open;
    }

    fn variable(&mut self, place: &mut Place) -> Instruction {
        let openings_before = self.openings;
        let (sort, may_be_open) = (self.value_sort(), self.random.percent(60));
        let mut variable = self.declare(sort, may_be_open);
        let definition = self.binding(Kind::Variable, variable, place);
        variable.is_open = self.openings > openings_before;
        place.variables.push(variable);
        definition
    }
}
