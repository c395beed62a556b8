//! The quick way to compare a plain element: one place moves along, and no path, context or failure is kept.
//!
//! As with copies, it only ever says that the element is the same. If it is not sure, the general way starts again.

use crate::engine::search::Machine;
use crate::engine::search::paths::{Matcher, Mode, Path, Place, Status};
use crate::output::Leeway;
use crate::transducer::{Element, NodeName, Op, Rhs};
use crate::tree::{DagId, Head, TextId};
use crate::xpath::{Eval, Expr, Focus, Function};

struct Comparison<'a, 'r> {
    machine: &'a mut Machine<'r>,
    focus: &'a Focus,
    /// How whitespace counts inside the elements.
    spacing: Leeway,
}

impl<'r> Comparison<'_, 'r> {
    /// The place after the first node of `list`, if that is the element.
    fn element(&mut self, element: &'r Element, list: DagId) -> Option<Place> {
        let (node, attributes) = (*self.machine.dag.node(list), element.attributes.items());
        let (Head::Element(tag), NodeName::Fixed(name)) = (node.head, &element.name) else { return None };
        let dag = &self.machine.dag;
        if dag.name(tag) != name.name || dag.attributes(tag).len() != attributes.len() || node.next == DagId::BEYOND {
            return None;
        }
        self.machine.world.spend(1 + attributes.len()).ok()?;
        for attribute in attributes {
            let (name, value) = attribute.plain_attribute()?;
            let found = self.machine.dag.attributes(tag)[self.machine.dag.attribute_index(tag, name)?].1;
            self.value(value, found)?;
        }
        let end = self.content(&element.content, Place::before(node.first))?;
        (end.rest_of_list(self.machine, self.spacing)? == DagId::NIL).then_some(Place::before(node.next))
    }

    #[inline]
    fn value(&mut self, value: &'r Rhs, found: TextId) -> Option<()> {
        let end = self.text(value, Place::in_text(found), Leeway::Exact)?;
        (end.offset as usize == self.machine.dag.text(found).len()).then_some(())
    }

    #[inline]
    fn content(&mut self, rhs: &'r Rhs, mut place: Place) -> Option<Place> {
        for item in rhs.items() {
            place = match &item.op {
                Op::Element(element) => self.element(element, place.rest_of_list(self.machine, self.spacing)?)?,
                Op::Text(_) | Op::ValueOf(_) => self.text(item, place, self.spacing)?,
                _ => self.steered(item, place)?,
            };
        }
        Some(place)
    }

    #[inline(never)]
    fn steered(&mut self, rhs: &'r Rhs, place: Place) -> Option<Place> {
        let (branches, otherwise) = match &rhs.op {
            Op::If(branches, otherwise) => (branches, otherwise),
            Op::Sequence(_) | Op::Empty => return self.content(rhs, place),
            _ => return None,
        };
        for (test, body) in branches {
            if Eval::new(self.machine).boolean(&test.expr, self.focus).ok()? {
                return self.content(body, place);
            }
        }
        self.content(otherwise, place)
    }

    #[inline(always)]
    fn text(&mut self, rhs: &'r Rhs, place: Place, spacing: Leeway) -> Option<Place> {
        match &rhs.op {
            Op::Text(text) => past(self.machine, place, text, spacing),
            Op::ValueOf(Expr::Call(call)) if call.function == Function::Concat => {
                call.arguments.iter().try_fold(place, |place, part| self.string(part, place, spacing))
            }
            Op::ValueOf(expr) => self.string(expr, place, spacing),
            _ => None,
        }
    }

    /// No output holds a mark, so a text that has one is never taken for the same.
    fn string(&mut self, expr: &Expr, place: Place, spacing: Leeway) -> Option<Place> {
        let machine = &mut *self.machine;
        if let Expr::Literal(text) = expr {
            return past(machine, place, text, spacing);
        }
        if let Some(found) = machine.world.only_node_of(expr, self.focus.node) {
            let tree = machine.world.forest.tree(self.focus.node);
            if let Some(text) = found.map_or(Some(""), |index| tree.simple_string(index)) {
                return past(machine, place, text, spacing);
            }
        }
        let mut text = machine.world.take_string();
        let evaluated = Eval::new(machine).string(expr, self.focus, &mut text);
        let end = evaluated.ok().and_then(|()| past(machine, place, &text, spacing));
        machine.world.give_string(text);
        end
    }
}

#[inline(always)]
fn past(machine: &Machine<'_>, place: Place, text: &str, spacing: Leeway) -> Option<Place> {
    if text.is_empty() { Some(place) } else { place.advance(machine, text, spacing).ok() }
}

/// The matcher's one path, if a quick way may move it.
#[inline]
fn only_path<'m>(matcher: &'m mut Matcher, machine: &Machine<'_>) -> Option<&'m mut Path> {
    let is_xml = matcher.cx.mode == Mode::Nodes && machine.setup.form.is_verbatim();
    if let ([path], true) = (matcher.paths.as_mut_slice(), is_xml) { Some(path) } else { None }
}

/// Moves past a plain element if the output has it next, and tells whether it has.
#[inline]
pub fn pass_plain_element<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    element: &'r Element,
    focus: &Focus,
) -> bool {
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
    let end = Comparison { machine, focus, spacing: inner_spacing }.element(element, list);
    end.map(|place| *path = path.moved(place)).is_some()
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
        let Some((name, value)) = attribute.plain_attribute() else { return false };
        let Some(index) = machine.dag.attribute_index(tag, name).filter(|_| path.attributes.are_open()) else {
            return false;
        };
        let found = machine.dag.attributes(tag)[index].1;
        let is_same = Comparison { machine, focus, spacing: Leeway::Exact }.value(value, found).is_some();
        if is_same {
            path.attributes = path.attributes.with(index, Status::Right, &mut machine.search.store.maps);
        }
        is_same
    };
    attributes.iter().take_while(is_passed).count()
}
