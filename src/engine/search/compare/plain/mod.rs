//! The quick way to compare a plain element: one place moves along, and no path, context or failure is kept.
//!
//! As with copies, it only ever says that the element is the same. If it is not sure, the general way starts again.

mod loops;
mod witness;

use self::witness::Variable;
use crate::engine::search::Machine;
use crate::engine::search::paths::{Matcher, Mode, Path, Place, Status};
use crate::output::Leeway;
use crate::transducer::{Element, NodeName, Op, Rhs};
use crate::tree::{DagId, DagNode, Head, TagId};
use crate::xpath::{Eval, Expr, Focus};

/// Each method moves the place past what it compares. If it is not sure it gives `None`, and the place may be anywhere.
struct Comparison<'a, 'r> {
    machine: &'a mut Machine<'r>,
    place: Place,
    /// How whitespace counts at the place. Inside an attribute it always does.
    spacing: Leeway,
    /// The `v:text` variables in scope that the element itself has bound, innermost last.
    variables: Vec<Variable<'r>>,
}

impl<'a, 'r> Comparison<'a, 'r> {
    fn new(machine: &'a mut Machine<'r>, place: Place, spacing: Leeway) -> Self {
        Comparison { machine, place, spacing, variables: Vec::new() }
    }

    #[inline(never)]
    fn element(&mut self, element: &'r Element, focus: &Focus) -> Option<()> {
        let (dag, list) = (&self.machine.dag, self.rest_of_list()?);
        let (DagNode { head: Head::Element(tag), first, next, .. }, NodeName::Fixed(name)) =
            (*dag.node(list), &element.name)
        else {
            return None;
        };
        let (literal, (leading, content)) = (element.attributes.items(), element.split_content());
        let count = literal.len() + leading.len();
        if dag.name(tag) != name.name || dag.attributes(tag).len() != count || next == DagId::BEYOND {
            return None;
        }
        self.machine.world.spend(1 + count).ok()?;
        for attributes in [literal, leading].into_iter().filter(|attributes| !attributes.is_empty()) {
            self.attributes(attributes, focus, tag)?;
        }
        self.place = Place::before(first);
        for item in content {
            self.item(item, focus)?;
        }
        (self.rest_of_list()? == DagId::NIL).then(|| self.place = Place::before(next))
    }

    #[inline(never)]
    fn attributes(&mut self, attributes: &'r [Rhs], focus: &Focus, tag: TagId) -> Option<()> {
        let spacing = std::mem::replace(&mut self.spacing, Leeway::Exact);
        let mut are_same = true;
        for attribute in attributes {
            are_same = are_same && self.attribute(attribute, focus, tag).is_some();
        }
        self.spacing = spacing;
        are_same.then_some(())
    }

    #[inline(always)]
    fn attribute(&mut self, attribute: &'r Rhs, focus: &Focus, tag: TagId) -> Option<()> {
        let (name, value) = attribute.fixed_attribute()?;
        let found = self.machine.dag.attributes(tag).iter().find(|attribute| attribute.0 == name)?.1;
        self.place = Place::in_text(found);
        self.item(value, focus)?;
        (self.place.offset as usize == self.machine.dag.bytes(found).len()).then_some(())
    }

    #[inline(always)]
    fn item(&mut self, item: &'r Rhs, focus: &Focus) -> Option<()> {
        match &item.op {
            Op::Element(element) => self.element(element, focus),
            Op::ValueOf(expr) => {
                for piece in expr.pieces() {
                    self.string(piece, focus)?;
                }
                Some(())
            }
            _ => self.steered(item, focus),
        }
    }

    #[inline(never)]
    fn part(&mut self, rhs: &'r Rhs, focus: &Focus) -> Option<()> {
        for item in rhs.items() {
            self.item(item, focus)?;
        }
        Some(())
    }

    /// The nodes that are left, if the text ends at the place.
    #[inline(always)]
    fn rest_of_list(&self) -> Option<DagId> {
        self.place.rest_of_list(self.machine, self.spacing)
    }

    #[inline(never)]
    fn steered(&mut self, rhs: &'r Rhs, focus: &Focus) -> Option<()> {
        match &rhs.op {
            Op::Text(text) => self.place.pass(self.machine, text, self.spacing),
            Op::Sequence(_) | Op::Empty => self.part(rhs, focus),
            Op::If(..) | Op::ForEach(..) | Op::Call(_) => self.each_body(rhs, focus, &mut Self::part),
            _ => self.choice(rhs, focus),
        }
    }

    /// No output holds a mark, so a text that has one is never taken for the same.
    #[inline(always)]
    fn string(&mut self, expr: &Expr, focus: &Focus) -> Option<()> {
        let mut visits = 0;
        let Some(text) = self.machine.world.text_at_hand(expr, focus.node, &mut visits) else {
            return self.computed(expr, focus);
        };
        self.place.pass(self.machine, text, self.spacing)?;
        self.machine.world.visit(visits).ok()
    }

    #[inline(never)]
    fn computed(&mut self, expr: &Expr, focus: &Focus) -> Option<()> {
        if let Some(index) = self.variable_shown_by(expr) {
            return self.variable(index);
        }
        let mut text = self.machine.world.take_string();
        let evaluated = Eval::new(self.machine).string(expr, focus, &mut text);
        let passed = evaluated.ok().and_then(|()| self.place.pass(self.machine, &text, self.spacing));
        self.machine.world.give_string(text);
        passed
    }
}

/// The matcher's one path, if a quick way may move it.
#[inline]
fn only_path<'m>(matcher: &'m mut Matcher, machine: &Machine<'_>) -> Option<&'m mut Path> {
    let is_xml = matcher.cx.mode == Mode::Nodes && machine.setup.form.is_verbatim();
    if let ([path], true) = (matcher.paths.as_mut_slice(), is_xml) { Some(path) } else { None }
}

/// Moves past a plain element if the output has it next, and tells whether it has.
#[inline]
pub fn pass_plain_element<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, rhs: &'r Rhs, focus: &Focus) -> bool {
    let (tag, spacing, inner_spacing) = (matcher.cx.tag, matcher.cx.spacing, matcher.cx.inner_spacing);
    // Coverage counts the branches inside it, and a run for further differences weighs each way to go on.
    let is_watched = machine.setup.options.coverage || matcher.cx.mends || machine.setup.options.ignore_order;
    let Some(path) = only_path(matcher, machine).filter(|_| !is_watched && !inner_spacing.reflows()) else {
        return false;
    };
    let are_done = |tag| path.attributes.are_all_right(machine.dag.attributes(tag).len());
    if path.attributes.are_open() && !tag.is_some_and(are_done) {
        return false;
    }
    let Some(list) = path.place.rest_of_list(machine, spacing) else { return false };
    let mut comparison = Comparison::new(machine, Place::before(list), inner_spacing);
    comparison.part(rhs, focus).map(|()| *path = Path { after_atomic: false, ..path.moved(comparison.place) }).is_some()
}

/// Takes the first of the attributes that an element starts with, as far as the output has them. Gives how many.
#[inline]
pub fn pass_plain_attributes<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    attributes: &'r [Rhs],
    focus: &Focus,
) -> usize {
    let Some((tag, path)) = matcher.cx.tag.zip(only_path(matcher, machine)) else { return 0 };
    let is_passed = |attribute: &&'r Rhs| {
        let Some((name, _)) = attribute.plain_attribute() else { return false };
        let Some(index) = machine.dag.attribute_index(tag, name).filter(|_| path.attributes.are_open()) else {
            return false;
        };
        let is_same = Comparison::new(machine, path.place, Leeway::Exact).attribute(attribute, focus, tag).is_some();
        if is_same {
            path.attributes = path.attributes.with(index, Status::Right, &mut machine.search.store.maps);
        }
        is_same
    };
    attributes.iter().take_while(is_passed).count()
}
