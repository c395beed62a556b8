//! What is known of each right-hand side before any document is read. Every fact errs towards "may".

use super::{Binding, Callee, Op, Rhs, Transducer};
use crate::tree::with_stack;
use crate::xpath::{Axis, Expr, Type};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Facts {
    /// It reaches a choice that the rules spell out.
    pub chooses: bool,
    /// It reaches the clock, an opaque function or the like.
    pub reads_unknown: bool,
    /// It makes nodes for XPath, which are other nodes each time that it runs.
    pub makes_nodes: bool,
    /// It may write a secondary document.
    pub writes_documents: bool,
    /// It may disable output escaping, and so write a part of a tag.
    pub unescapes: bool,
    /// It may have no value at all.
    pub may_fail: bool,
    /// It may give something other than text.
    pub gives_markup: bool,
    /// It may add attributes to the element around it.
    pub adds_attributes: bool,
}

impl Facts {
    const ALL: Facts = Facts {
        chooses: true,
        reads_unknown: true,
        makes_nodes: true,
        writes_documents: true,
        unescapes: true,
        may_fail: true,
        gives_markup: true,
        adds_attributes: true,
    };

    fn add(&mut self, other: Facts) {
        self.add_effects(other);
        self.gives_markup |= other.gives_markup;
        self.adds_attributes |= other.adds_attributes;
    }

    /// For a part whose output does not land where this one's does.
    fn add_effects(&mut self, other: Facts) {
        self.chooses |= other.chooses;
        self.reads_unknown |= other.reads_unknown;
        self.makes_nodes |= other.makes_nodes;
        self.writes_documents |= other.writes_documents;
        self.unescapes |= other.unescapes;
        self.may_fail |= other.may_fail;
    }
}

/// What must come next in the output. The search uses it to skip ends that would fail anyway.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Follow {
    /// Whatever follows the enclosing sequence.
    #[default]
    Inherited,
    /// Perhaps markup but no text, and then whatever follows the enclosing sequence.
    NoText,
    Anything,
    /// The end of the list, or of the attribute's value.
    End,
    /// An element or the list's end: in any case no more text.
    Markup,
    /// Text that starts with this byte, which is not whitespace.
    Byte(u8),
}

impl Follow {
    #[inline]
    pub fn or(self, outer: Follow) -> Follow {
        match (self, outer) {
            (Follow::Inherited, _) => outer,
            (Follow::NoText, Follow::End | Follow::Markup) => Follow::Markup,
            (Follow::NoText, _) => Follow::Anything,
            _ => self,
        }
    }
}

fn may_select_attributes(expr: &Expr) -> bool {
    match expr {
        Expr::Path(path) => {
            path.steps.last().is_none_or(|last| !matches!(last.axis, Axis::Child | Axis::Descendant | Axis::Parent))
        }
        _ => matches!(expr.static_type(), Type::Nodes | Type::Any),
    }
}

fn gives_no_text(rhs: &Rhs) -> bool {
    match &rhs.op {
        Op::Empty | Op::Element(_) | Op::AnyElement(_) | Op::Attribute(..) | Op::AnyAttributes | Op::Message { .. } => {
            true
        }
        Op::Let(_, body) => with_stack(|| gives_no_text(body)),
        Op::Sequence(_)
        | Op::Choice(_)
        | Op::If(..)
        | Op::Repeat { .. }
        | Op::ForEach(..)
        | Op::Groups(..)
        | Op::AnyOrder(_) => {
            let mut all = true;
            rhs.parts(&mut |part| all = all && with_stack(|| gives_no_text(part)));
            all
        }
        _ => false,
    }
}

/// What an item of a sequence starts with, given what comes after it.
fn starts_with(rhs: &Rhs) -> Follow {
    match &rhs.op {
        Op::Element(_) | Op::AnyElement(_) => Follow::Markup,
        Op::Text(text) => text.bytes().next().filter(|byte| *byte > b' ').map_or(Follow::Anything, Follow::Byte),
        _ => match rhs.follow {
            Follow::Inherited | Follow::NoText if gives_no_text(rhs) => Follow::NoText,
            Follow::Markup if gives_no_text(rhs) => Follow::Markup,
            _ => Follow::Anything,
        },
    }
}

/// What some instruction of an XSLT 3.0 stylesheet does, and so any code that an expression runs may do.
#[derive(Clone, Copy, Default)]
struct Anywhere {
    writes_documents: bool,
    may_fail: bool,
}

/// The facts of a right-hand side that do not come from its parts or its callee. Sets the follow hints too.
fn seed(rhs: &mut Rhs, anywhere: Anywhere) {
    with_stack(|| rhs.parts_mut(&mut |part| seed(part, anywhere)));
    let (mut facts, mut may_fail) = (Facts::default(), false);
    let mut note = |inner: &Expr| {
        facts.reads_unknown |= inner.may_be_unknown();
        facts.makes_nodes |= inner.makes_nodes();
        may_fail |= anywhere.may_fail && inner.runs_other_code();
    };
    rhs.expressions(&mut |expr| expr.for_each(&mut note));
    match &mut rhs.op {
        Op::Sequence(items) => {
            (1..items.len()).rev().for_each(|next| items[next - 1].follow = starts_with(&items[next]))
        }
        Op::Element(_) | Op::Comment(_) | Op::Instruction(..) | Op::Tuple(_) => facts.gives_markup = true,
        Op::Unescaped(_) => (facts.gives_markup, facts.unescapes) = (true, true),
        Op::Items(expr, _) => {
            // A constructor that stands here hands on the documents that it writes.
            facts.writes_documents = expr.constructor().is_some() && anywhere.writes_documents;
            (facts.gives_markup, facts.adds_attributes) = (true, may_select_attributes(expr));
        }
        Op::Attribute(..) | Op::Namespace(_) | Op::Copy(..) => {
            (facts.gives_markup, facts.adds_attributes) = (true, true)
        }
        Op::CopyOf(expr) => {
            facts.gives_markup = matches!(expr.static_type(), Type::Nodes | Type::Any);
            facts.adds_attributes = may_select_attributes(expr);
        }
        Op::Choice(options) => (facts.chooses, facts.may_fail) = (options.len() > 1, options.is_empty()),
        Op::Repeat { .. } | Op::AnyOrder(_) => facts.chooses = true,
        Op::AnyElement(_) | Op::AnyContent => (facts.chooses, facts.gives_markup) = (true, true),
        Op::AnyAttributes => (facts.chooses, facts.gives_markup, facts.adds_attributes) = (true, true, true),
        Op::AnyText(rule) => {
            facts.chooses = true;
            facts.may_fail =
                rule.expressions().next().is_some() || !rule.samples().iter().any(|sample| rule.admits(sample));
        }
        Op::Embedded(body) => (facts.chooses, facts.may_fail) = (true, !body.is_element()),
        Op::Secondary(_) => facts.writes_documents = true,
        Op::Guard(..) | Op::Message { terminate: true, .. } => facts.may_fail = true,
        _ => {}
    }
    facts.may_fail |= may_fail;
    rhs.facts = facts;
}

/// Adds to a right-hand side's facts those of its parts and its callee.
fn spread(rhs: &mut Rhs, states: &[Facts], imports: Facts) {
    with_stack(|| rhs.parts_mut(&mut |part| spread(part, states, imports)));
    let mut facts = rhs.facts;
    match &rhs.op {
        // What a message says is not output, so a choice in it is none.
        Op::Message { body, .. } => facts.may_fail |= body.facts.may_fail,
        Op::Element(_) | Op::Copy(..) | Op::Attribute(..) | Op::Comment(_) | Op::Instruction(..) | Op::Call(_) => {
            rhs.parts(&mut |part| facts.add_effects(part.facts));
        }
        Op::Embedded(body) => facts.add_effects(body.facts),
        Op::Secondary(secondary) => facts.add_effects(secondary.body.facts),
        Op::Let(_, body) | Op::LetTuple(_, _, body) => {
            rhs.parts(&mut |part| facts.add_effects(part.facts));
            facts.add(body.facts);
        }
        _ => rhs.parts(&mut |part| facts.add(part.facts)),
    }
    if let Some(call) = rhs.call() {
        let callee = call.state().map_or(imports, |state| states[state as usize]);
        if matches!(rhs.op, Op::Call(_)) {
            facts.add(callee)
        } else {
            facts.add_effects(callee)
        }
        facts.may_fail |= matches!(call.callee, Callee::Child(..));
    }
    rhs.facts = facts;
}

fn content_mut(binding: &mut Binding) -> Option<&mut Rhs> {
    if let super::Source::Content(body) = &mut binding.source { Some(body) } else { None }
}

impl Transducer {
    pub(super) fn find_facts(&mut self) {
        let mut anywhere = Anywhere::default();
        for body in self.bodies().filter(|_| self.is_3_0) {
            body.for_each(&mut |inner| {
                anywhere.writes_documents |= matches!(inner.op, Op::Secondary(_));
                anywhere.may_fail |= matches!(inner.op, Op::Message { terminate: true, .. } | Op::AnyText(_));
            });
        }
        self.templates.iter_mut().for_each(|template| seed(&mut template.body, anywhere));
        let mut states = vec![Facts::default(); self.states.len()];
        let mut imports = Facts::default();
        let callees: Vec<Vec<Option<u32>>> =
            self.templates.iter().map(|template| super::analysis::callees(&template.body)).collect();
        // Only a template whose callee has changed is looked at again.
        let mut changed = vec![true; states.len()];
        let mut first = true;
        while changed.contains(&true) {
            for (template, callees) in self.templates.iter_mut().zip(&callees) {
                if first || callees.iter().any(|callee| callee.is_none_or(|state| changed[state as usize])) {
                    spread(&mut template.body, &states, imports);
                }
            }
            first = false;
            for ((state, facts), changed) in self.states.iter_mut().zip(&mut states).zip(&mut changed) {
                if *facts != Facts::ALL {
                    state.templates().for_each(|template| facts.add(self.templates[template as usize].body.facts));
                }
                *changed = std::mem::replace(&mut state.facts, *facts) != *facts;
                if !state.rules.is_empty() {
                    imports.add(*facts);
                }
            }
        }
        for body in
            self.globals.iter_mut().filter_map(|global| content_mut(&mut global.binding)).chain([&mut self.start])
        {
            seed(body, anywhere);
            spread(body, &states, imports);
        }
    }
}
