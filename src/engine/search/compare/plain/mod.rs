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
use crate::tree::{DagId, Head, TextId};
use crate::xpath::{Eval, Expr, Focus};

/// Each method gives the place after what it has compared, or `None` if it is not sure.
struct Comparison<'a, 'r> {
    machine: &'a mut Machine<'r>,
    /// How whitespace counts at the place. Inside an attribute it always does.
    spacing: Leeway,
    /// The `v:text` variables in scope that the element itself has bound, innermost last.
    variables: Vec<Variable<'r>>,
}

impl<'a, 'r> Comparison<'a, 'r> {
    fn new(machine: &'a mut Machine<'r>, spacing: Leeway) -> Self {
        Comparison { machine, spacing, variables: Vec::new() }
    }

    /// For a plain element that is to be the first node of `list`.
    #[inline(always)]
    fn node(&mut self, rhs: &'r Rhs, focus: &Focus, list: DagId) -> Option<Place> {
        match &rhs.op {
            Op::Element(element) => self.element(element, focus, list),
            _ => self.steered(rhs, focus, Place::before(list)),
        }
    }

    fn element(&mut self, element: &'r Element, focus: &Focus, list: DagId) -> Option<Place> {
        let (dag, node) = (&self.machine.dag, *self.machine.dag.node(list));
        let (Head::Element(tag), NodeName::Fixed(name)) = (node.head, &element.name) else { return None };
        let (literal, (leading, content)) = (element.attributes.items(), element.split_content());
        let count = literal.len() + leading.len();
        if dag.name(tag) != name.name || dag.attributes(tag).len() != count || node.next == DagId::BEYOND {
            return None;
        }
        self.machine.world.spend(1 + count).ok()?;
        for index in 0..count {
            let (name, value) = literal.get(index).or_else(|| leading.get(index - literal.len()))?.fixed_attribute()?;
            let found = self.machine.dag.attributes(tag).iter().find(|attribute| attribute.0 == name)?.1;
            self.value(value, focus, found)?;
        }
        let end = self.content(content, focus, Place::before(node.first))?;
        (end.rest_of_list(self.machine, self.spacing)? == DagId::NIL).then_some(Place::before(node.next))
    }

    #[inline(always)]
    fn value(&mut self, value: &'r Rhs, focus: &Focus, found: TextId) -> Option<()> {
        let spacing = std::mem::replace(&mut self.spacing, Leeway::Exact);
        let end = self.content(std::slice::from_ref(value), focus, Place::in_text(found));
        self.spacing = spacing;
        (end?.offset as usize == self.machine.dag.bytes(found).len()).then_some(())
    }

    #[inline(always)]
    fn content(&mut self, items: &'r [Rhs], focus: &Focus, mut place: Place) -> Option<Place> {
        for item in items {
            place = match &item.op {
                Op::Element(element) => self.element(element, focus, self.list_at(place)?)?,
                Op::ValueOf(expr) => expr.pieces().iter().try_fold(place, |at, piece| self.string(piece, focus, at))?,
                _ => self.steered(item, focus, place)?,
            };
        }
        Some(place)
    }

    #[inline(never)]
    fn part(&mut self, rhs: &'r Rhs, focus: &Focus, place: Place) -> Option<Place> {
        self.content(rhs.items(), focus, place)
    }

    /// The nodes that are left, if the text ends at the place.
    #[inline(always)]
    fn list_at(&self, place: Place) -> Option<DagId> {
        place.rest_of_list(self.machine, self.spacing)
    }

    #[inline(never)]
    fn steered(&mut self, rhs: &'r Rhs, focus: &Focus, place: Place) -> Option<Place> {
        match &rhs.op {
            Op::Text(text) => self.past(place, text),
            Op::Sequence(_) | Op::Empty => self.part(rhs, focus, place),
            Op::If(..) | Op::ForEach(..) | Op::Call(_) => {
                let mut place = place;
                self.each_body(rhs, focus, &mut |it, body, focus| it.part(body, focus, place).map(|end| place = end))?;
                Some(place)
            }
            _ => self.choice(rhs, focus, place),
        }
    }

    /// No output holds a mark, so a text that has one is never taken for the same.
    #[inline(always)]
    fn string(&mut self, expr: &Expr, focus: &Focus, place: Place) -> Option<Place> {
        let mut visits = 0;
        let Some(text) = self.machine.world.text_at_hand(expr, focus.node, &mut visits) else {
            return self.computed(expr, focus, place);
        };
        let end = self.past(place, text)?;
        self.machine.world.visit(visits).ok().map(|()| end)
    }

    #[inline(never)]
    fn computed(&mut self, expr: &Expr, focus: &Focus, place: Place) -> Option<Place> {
        if let Some(index) = self.variable_shown_by(expr) {
            return self.variable(index, place);
        }
        let mut text = self.machine.world.take_string();
        let evaluated = Eval::new(self.machine).string(expr, focus, &mut text);
        let end = evaluated.ok().and_then(|()| self.past(place, &text));
        self.machine.world.give_string(text);
        end
    }

    #[inline(always)]
    fn past(&self, place: Place, text: &str) -> Option<Place> {
        if text.is_empty() { Some(place) } else { place.advance(self.machine, text, self.spacing).ok() }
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
    let end = Comparison::new(machine, inner_spacing).node(rhs, focus, list);
    end.map(|place| *path = Path { after_atomic: false, ..path.moved(place) }).is_some()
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
        let is_same = Comparison::new(machine, Leeway::Exact).value(value, focus, found).is_some();
        if is_same {
            path.attributes = path.attributes.with(index, Status::Right, &mut machine.search.store.maps);
        }
        is_same
    };
    attributes.iter().take_while(is_passed).count()
}
