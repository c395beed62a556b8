//! Finds the plain elements: those that are made of fixed names, text and values alone, with tests but no calls, loops,
//! variables or choice. Most elements that a stylesheet gives are, and the search has a quick way to compare them.

use super::{NodeName, Op, Rhs, Transducer};
use crate::read::Name;
use crate::tree::with_stack;

/// One that differs is tried again from each level below, so the depth bounds the work that is lost.
const MAX_DEPTH: u32 = 6;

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

    /// The name and the value, if this gives an attribute that compares as plain text.
    #[inline]
    pub fn plain_attribute(&self) -> Option<(Name, &Rhs)> {
        let Op::Attribute(NodeName::Fixed(name), value) = &self.op else { return None };
        let is_plain = matches!(value.op, Op::Text(_) | Op::ValueOf(_)) && !self.facts.reads_unknown;
        Some((name.name, &**value)).filter(|_| is_plain && ![Name::XSI_TYPE, Name::XML_SPACE].contains(&name.name))
    }
}

/// How deep `rhs` is nested, if it is plain.
fn mark(rhs: &mut Rhs) -> Option<u32> {
    let mut depths = Vec::new();
    with_stack(|| rhs.parts_mut(&mut |part| depths.push(mark(part))));
    let deepest = || depths.iter().try_fold(0, |most, depth| Some((*depth)?.max(most)));
    let depth = match &mut rhs.op {
        _ if rhs.facts.reads_unknown || rhs.facts.makes_nodes => None,
        Op::Empty | Op::Text(_) | Op::ValueOf(_) => Some(0),
        Op::Sequence(_) => deepest(),
        Op::If(..) => deepest().map(|depth| depth + 1),
        Op::Element(element) => {
            let names: Option<Vec<Name>> =
                element.attributes.items().iter().map(|it| Some(it.plain_attribute()?.0)).collect();
            let are_distinct = |names: Vec<Name>| {
                names.len() <= MOST_ATTRIBUTES && (0..names.len()).all(|at| !names[..at].contains(&names[at]))
            };
            let has_plain_tag = matches!(element.name, NodeName::Fixed(_)) && names.is_some_and(are_distinct);
            let depth = depths[1].map(|depth| depth + 1).filter(|&depth| has_plain_tag && depth <= MAX_DEPTH);
            element.is_plain = depth.is_some();
            depth
        }
        _ => None,
    };
    depth.filter(|&depth| depth <= MAX_DEPTH)
}

impl Transducer {
    pub(super) fn find_plain_elements(&mut self) {
        for template in self.templates.iter_mut().filter(|_| self.trees.is_none()) {
            mark(&mut template.body);
        }
    }
}
