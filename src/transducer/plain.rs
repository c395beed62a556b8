//! Finds the plain elements. Most that a stylesheet gives are, and the search has a quick way to compare them.
//!
//! A plain element has fixed names, and needs no frame: it holds text, values, tests, loops down the input, calls of
//! plain templates without parameters, and choices that nothing outside it can see.

use super::{Binding, Callee, Element, NodeName, Op, Rhs, Selection, State, TemplateId, TextRule, Transducer};
use crate::read::Name;
use crate::tree::{NodeTest, with_stack};
use crate::xpath::{Expr, Slot};

/// One that differs is tried again from each level below, so the depth bounds the work that is lost.
const MAX_DEPTH: u32 = 9;

/// How deep calls may be nested in a plain element.
pub const MAX_PLAIN_CALLS: usize = 3;

/// They are told apart pair by pair.
const MOST_ATTRIBUTES: usize = 32;

impl Rhs {
    /// Itself, or the items of the sequence that it is.
    #[inline]
    pub fn items(&self) -> &[Rhs] {
        match &self.op {
            Op::Sequence(items) => items,
            Op::Empty => &[],
            _ => std::slice::from_ref(self),
        }
    }

    /// The name and the value, if this gives an attribute that compares as text and no more.
    #[inline]
    pub fn fixed_attribute(&self) -> Option<(Name, &Rhs)> {
        let Op::Attribute(NodeName::Fixed(name), value) = &self.op else { return None };
        Some((name.name, &**value)).filter(|_| ![Name::XSI_TYPE, Name::XML_SPACE].contains(&name.name))
    }

    /// The same, if the value is one piece of text that the input decides.
    #[inline]
    pub fn plain_attribute(&self) -> Option<(Name, &Rhs)> {
        let is_plain = |value: &Rhs| matches!(value.op, Op::Text(_) | Op::ValueOf(_)) && !self.facts.reads_unknown;
        self.fixed_attribute().filter(|(_, value)| is_plain(value))
    }

    /// Whether one of its own expressions may give another value each time.
    fn varies(&self) -> bool {
        let mut varies = false;
        if self.facts.reads_unknown || self.facts.makes_nodes {
            self.expressions(&mut |expr| varies |= expr.any(is_varying));
        }
        varies
    }

    /// Whether the variable is read only to be given as it is, or as a part of a `concat`.
    fn only_gives(&self, slot: Slot) -> bool {
        let mut is_given = true;
        let is_apart = |expr: &Expr| !expr.any(|inner| matches!(inner, Expr::Local(read) if *read == slot));
        self.for_each(&mut |inner| match &inner.op {
            Op::ValueOf(expr) => {
                is_given &= expr.pieces().iter().all(|it| it.shown_local() == Some(slot) || is_apart(it))
            }
            _ => inner.expressions(&mut |expr| is_given &= is_apart(expr)),
        });
        is_given
    }
}

impl Element {
    /// The `xsl:attribute`s that its content starts with, and the rest of that.
    #[inline]
    pub fn split_content(&self) -> (&[Rhs], &[Rhs]) {
        let items = self.content.items();
        items.split_at(items.iter().take_while(|item| matches!(item.op, Op::Attribute(..))).count())
    }
}

impl Binding {
    /// The constraints, if it is a variable that holds one `v:text` and needs no input to check it.
    #[inline]
    pub fn open_text(&self) -> Option<&TextRule> {
        let Op::AnyText(rule) = &self.content()?.op else { return None };
        Some(&**rule).filter(|rule| rule.is_closed() && !self.is_default)
    }
}

fn is_varying(expr: &Expr) -> bool {
    expr.may_be_unknown() || expr.makes_nodes()
}

/// How deep a right-hand side is nested, if it is plain.
type Depth = Option<u32>;

fn deepest(depths: impl IntoIterator<Item = Depth>) -> Depth {
    depths.into_iter().try_fold(0, |most, depth| Some(depth?.max(most)))
}

/// The test of the selection's last step, if it only goes down and is not sorted.
fn selected(selection: &Selection) -> Option<NodeTest> {
    selection.nodes.downward_test().filter(|_| selection.sort.is_empty())
}

struct Marker<'a> {
    states: &'a [State],
    /// Of each template's body, as far as is known.
    depths: &'a [Depth],
}

impl Marker<'_> {
    fn mark(&self, rhs: &mut Rhs) -> Depth {
        // An attribute is plain only where its element finds it.
        let (mut parts, mut content) = (Some(0), Some(0));
        with_stack(|| match &mut rhs.op {
            Op::Element(element) => content = self.element(element),
            _ => rhs.parts_mut(&mut |part| parts = deepest([parts, self.mark(part)])),
        });
        let depth = match &rhs.op {
            Op::Empty | Op::Text(_) | Op::ValueOf(_) | Op::AnyElement(_) | Op::Sequence(_) => parts,
            Op::AnyText(rule) => parts.filter(|_| rule.is_closed()),
            op => match op {
                Op::Element(_) => content,
                Op::If(..) | Op::Choice(_) | Op::Repeat { .. } | Op::AnyOrder(_) => parts,
                Op::ForEach(selection, _) => selected(selection).and(parts),
                Op::Call(call) if call.arguments.is_empty() => self.callee(&call.callee),
                Op::Let(bindings, body) => {
                    let is_witnessed = |it: &Binding| it.open_text().is_some() && body.only_gives(it.slot);
                    parts.filter(|_| bindings.iter().all(is_witnessed))
                }
                _ => None,
            }
            .map(|depth| depth + 1),
        };
        let depth = depth.filter(|&depth| depth <= MAX_DEPTH && !rhs.varies());
        rhs.is_plain_element = depth.is_some()
            && match &rhs.op {
                Op::Let(_, body) => body.is_plain_element,
                _ => rhs.is_element(),
            };
        depth
    }

    fn element(&self, element: &mut Element) -> Depth {
        let (mut names, mut depth) = (Vec::new(), Some(0));
        for list in [&mut element.attributes, &mut element.content] {
            let items = if let Op::Sequence(items) = &mut list.op { items } else { std::slice::from_mut(list) };
            let mut is_leading = true;
            for item in items {
                let name = item.fixed_attribute().filter(|(name, value)| {
                    is_leading && names.len() < MOST_ATTRIBUTES && !names.contains(name) && !value.facts.gives_markup
                });
                let name = name.map(|(name, _)| name);
                is_leading = name.is_some();
                names.extend(name);
                let part = match &mut item.op {
                    Op::Attribute(_, value) if is_leading => self.mark(value),
                    _ => self.mark(item),
                };
                depth = deepest([depth, part]);
            }
        }
        let has_plain_tag = matches!(element.name, NodeName::Fixed(_))
            && element.attributes.items().iter().all(|item| item.fixed_attribute().is_some());
        depth.filter(|_| has_plain_tag)
    }

    /// Of all the templates that the call may come to.
    fn callee(&self, callee: &Callee) -> Depth {
        let depth_of = |template: TemplateId| self.depths[template as usize];
        let (state, (kind, name)) = match callee {
            Callee::Here(state) => return depth_of(self.states[*state as usize].only?),
            Callee::Each(state, selection) => match selected(selection)? {
                NodeTest::Named(kind, name) => (&self.states[*state as usize], (kind, name)),
                _ => return None,
            },
            _ => return None,
        };
        let mut depth = Some(0);
        for (rule, is_unsure) in state.candidates(kind, name) {
            let varies = rule.pattern.expressions().any(|expr| expr.any(is_varying));
            depth = deepest([depth, depth_of(rule.template).filter(|_| !varies && !state.fails_on_ties)]);
            if !is_unsure || depth.is_none() {
                break;
            }
        }
        depth
    }
}

impl Transducer {
    /// Each round lets calls nest one deeper, so a template that calls itself is never plain.
    pub(super) fn find_plain_elements(&mut self) {
        let mut depths = vec![None; self.templates.len()];
        for _ in (0..=MAX_PLAIN_CALLS).filter(|_| self.trees.is_none()) {
            let marker = Marker { states: &self.states, depths: &depths };
            let found: Vec<Depth> = (self.templates.iter_mut().zip(&depths))
                .map(|(template, known)| {
                    known.or_else(|| marker.mark(&mut template.body).filter(|_| template.parameters.is_empty()))
                })
                .collect();
            if found == depths {
                break;
            }
            depths = found;
        }
    }
}
