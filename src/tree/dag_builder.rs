//! Hashes a document into a [`Dag`] as it streams by: the children of each open element are collected, and folded
//! from the right when it closes.

use std::hash::BuildHasher;
use std::ops::ControlFlow;

use super::dag::ScopeEntry;
use super::{Dag, DagId, Head, ScopeId};
use crate::hashing::Keyed;
use crate::read::chars::Part;
use crate::read::{Atom, Flow, Name, Offset, Sink, Tag, leaf_in_steps};

/// Positions are 32 bits wide.
const MAX_EVENTS: u64 = u32::MAX as u64 / 2;

/// Which elements keep their namespace bindings.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scopes {
    /// Those with `xsi:type`.
    Typed,
    /// All, for rules that read other values as qualified names.
    All,
    /// All, and the prefix of each name too.
    WithPrefixes,
}

pub(super) struct Open {
    pub head: Head,
    /// Where its children start in `pending`.
    pub start: usize,
    bindings: usize,
}

pub struct DagBuilder<H = Keyed> {
    pub(super) dag: Dag<H>,
    pub(super) pending: Vec<(Head, DagId)>,
    pub(super) open: Vec<Open>,
    bindings: Vec<(Atom, Atom)>,
    /// The scope that each leading part of `bindings` makes, as far as one was asked for.
    scopes: Vec<ScopeId>,
    kept: Scopes,
    pub(super) nodes: u64,
    nodes_before: u64,
}

impl<H: BuildHasher> DagBuilder<H> {
    /// Adds to `dag`, which may hold other documents.
    pub fn new(dag: Dag<H>, kept: Scopes) -> Self {
        DagBuilder {
            dag,
            pending: Vec::with_capacity(32),
            open: Vec::with_capacity(8),
            bindings: Vec::new(),
            scopes: Vec::new(),
            kept,
            nodes: 0,
            nodes_before: 0,
        }
    }

    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// The document was too large for 32-bit positions, and the dag is incomplete.
    pub fn overflowed(&self) -> bool {
        self.nodes - self.nodes_before > MAX_EVENTS
    }

    /// Folds the pending nodes from `start` on into a list that goes on with `tail`.
    #[inline(always)]
    pub(super) fn fold(&mut self, start: usize, tail: DagId) -> DagId {
        let mut list = tail;
        while self.pending.len() > start
            && let Some((head, first)) = self.pending.pop()
        {
            list = self.dag.cons(head, first, list);
        }
        list
    }

    /// Goes on in another dag. Nothing may be pending.
    pub(super) fn swap_dag(&mut self, dag: Dag<H>) -> Dag<H> {
        self.scopes.clear();
        self.nodes_before = self.nodes;
        std::mem::replace(&mut self.dag, dag)
    }

    /// Ends the innermost element, and gives it with its content.
    #[inline(always)]
    pub(super) fn pop(&mut self) -> Option<(Head, DagId)> {
        let open = self.open.pop()?;
        if self.bindings.len() > open.bindings {
            self.bindings.truncate(open.bindings);
            self.scopes.truncate(open.bindings);
        }
        Some((open.head, self.fold(open.start, DagId::NIL)))
    }

    /// The dag and the document's top-level list.
    pub fn finish(mut self) -> (Dag<H>, DagId) {
        let root = self.fold(0, DagId::NIL);
        self.dag.resume_sharing();
        (self.dag, root)
    }

    fn scope(&mut self) -> ScopeId {
        for &(prefix, namespace) in &self.bindings[self.scopes.len()..] {
            let outer = self.scopes.last().copied().unwrap_or_default();
            self.scopes.push(self.dag.extend_scope(outer, ScopeEntry::Binding(prefix, namespace)));
        }
        self.scopes.last().copied().unwrap_or_default()
    }

    #[inline(never)]
    fn scope_of(&mut self, tag: &Tag<'_>) -> ScopeId {
        let scope = self.scope();
        if self.kept != Scopes::WithPrefixes {
            return scope;
        }
        let prefixed = tag.attributes.iter().map(|attribute| attribute.name).filter(|name| name.prefix != Atom::EMPTY);
        [tag.name]
            .into_iter()
            .chain(prefixed)
            .fold(scope, |outer, name| self.dag.extend_scope(outer, ScopeEntry::Written(name)))
    }

    #[inline(always)]
    fn leaf(&mut self, head: Head) -> Flow {
        self.pending.push((head, DagId::NIL));
        self.counted()
    }

    #[inline(always)]
    fn counted(&mut self) -> Flow {
        self.nodes += 1;
        if self.overflowed() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl<H: BuildHasher> Sink for DagBuilder<H> {
    #[inline(always)]
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        let bindings = self.bindings.len();
        if !tag.declarations.is_empty() {
            self.bindings.extend_from_slice(tag.declarations);
        }
        let mut keeps_scope = self.kept != Scopes::Typed;
        for attribute in tag.attributes {
            keeps_scope |= attribute.name.name == Name::XSI_TYPE;
            let value = self.dag.intern_part(tag.part(attribute));
            self.dag.add_attribute(attribute.name.name, value);
        }
        let scope = if keeps_scope { self.scope_of(tag) } else { ScopeId::default() };
        let head = Head::Element(self.dag.end_tag(tag.name.name, scope));
        self.open.push(Open { head, start: self.pending.len(), bindings });
        self.counted()
    }

    #[inline(always)]
    fn close(&mut self, _: Offset) -> Flow {
        if let Some(element) = self.pop() {
            self.pending.push(element);
        }
        ControlFlow::Continue(())
    }

    fn text(&mut self, text: &str, at: Offset) -> Flow {
        self.text_in(text.into(), at)
    }

    #[inline(always)]
    fn text_in(&mut self, text: Part<'_>, _: Offset) -> Flow {
        let head = Head::Text(self.dag.intern_part(text));
        self.leaf(head)
    }

    #[inline(always)]
    fn leaf_element(&mut self, tag: &Tag<'_>, text: Part<'_>, at: [Offset; 2]) -> Flow {
        if self.kept != Scopes::Typed {
            return leaf_in_steps(self, tag, text, at);
        }
        let (tag, text) = (self.dag.end_tag(tag.name.name, ScopeId::default()), self.dag.intern_part(text));
        let content = self.dag.cons(Head::Text(text), DagId::NIL, DagId::NIL);
        self.pending.push((Head::Element(tag), content));
        self.nodes += 1;
        self.counted()
    }

    fn comment(&mut self, text: &str, _: Offset) -> Flow {
        let head = Head::Comment(self.dag.intern_text(text));
        self.leaf(head)
    }

    fn instruction(&mut self, target: Name, data: &str, _: Offset) -> Flow {
        let head = self.dag.instruction(target, data);
        self.leaf(head)
    }
}
