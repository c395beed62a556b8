//! Finds the attribute instructions whose value no later one can replace.
//!
//! The search may take the output's value for what such an instruction gives. Any other attribute may never be shown.

use super::{NodeName, Op, Rhs, Site, Transducer};
use crate::hashing::HashSet;
use crate::read::Name;
use crate::tree::with_stack;

/// The attributes that may yet be added to the open element.
#[derive(Default)]
struct Later {
    names: HashSet<Name>,
    any_name: bool,
}

impl Later {
    fn unknown() -> Later {
        Later { any_name: true, ..Later::default() }
    }
}

/// Goes through `rhs` from its end, and leaves in `later` what may be added from its start on.
fn visit(rhs: &Rhs, later: &mut Later, last_words: &mut HashSet<Site>) {
    let mut each_part = |rhs: &Rhs, later: &mut Later| {
        let mut parts = Vec::new();
        rhs.parts(&mut |part| parts.push(part));
        parts.into_iter().rev().for_each(|part| with_stack(|| visit(part, later, last_words)));
    };
    match &rhs.op {
        Op::Sequence(items) => {
            // Attributes that come after a child are ignored.
            let first_child = items.iter().position(|item| matches!(item.op, Op::Element(_) | Op::AnyElement(_)));
            let (before, after) = items.split_at(first_child.unwrap_or(items.len()));
            after.iter().for_each(|item| with_stack(|| visit(item, &mut Later::unknown(), last_words)));
            before.iter().rev().for_each(|item| with_stack(|| visit(item, later, last_words)));
        }
        Op::If(..) | Op::Choice(_) | Op::AnyOrder(_) | Op::Let(..) | Op::LetTuple(..) => each_part(rhs, later),
        Op::Element(_) => each_part(rhs, &mut Later::default()),
        Op::Attribute(NodeName::Fixed(name), _) => {
            if later.names.insert(name.name) && !later.any_name {
                last_words.insert(rhs.site);
            }
        }
        Op::AnyAttributes => {}
        _ => {
            each_part(rhs, &mut Later::unknown());
            later.any_name |= rhs.facts.adds_attributes;
        }
    }
}

impl Transducer {
    pub(super) fn last_words(&self) -> HashSet<Site> {
        let mut last_words = HashSet::default();
        self.bodies().for_each(|body| visit(body, &mut Later::unknown(), &mut last_words));
        last_words
    }
}
