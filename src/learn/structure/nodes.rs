//! Rules for a node that comes at most once: whether it is there, its attributes, and its content.

use super::{Case, Learner, MOST_DEPTH, items, rows_where};
use crate::learn::bits::Bits;
use crate::learn::corpus::{Kind, Node};
use crate::learn::plan::{Draft, Head, Part};
use crate::learn::scope::{Column, Condition};
use crate::learn::tally::{Set, distinct, grouped};
use crate::learn::values::{self, Shown};

/// Siblings or attributes with more names than this are not learnt one by one.
pub const MOST_NAMES: usize = 250;

/// When something is in the output, with the pairs that go against that.
pub enum Presence {
    Always(Bits),
    Never(Bits),
    When(Condition, Bits),
    Unknown,
}

impl Learner<'_, '_> {
    pub(super) fn presence(self, there: &Bits, missing: &Bits) -> Presence {
        let (scope, all) = (self.scope, there.or(missing));
        let condition = scope.separate(there, missing).and_then(|condition| {
            let mistakes = condition.mistakes(there, missing);
            let is_better = mistakes.len() * 3 <= there.len().min(missing.len()) * 2;
            Some(Presence::When(condition, scope.as_faults(&mistakes, &all).filter(|_| is_better)?))
        });
        condition
            .or_else(|| scope.as_faults(missing, &all).map(Presence::Always))
            .or_else(|| scope.as_faults(there, &all).map(Presence::Never))
            .unwrap_or(Presence::Unknown)
    }

    /// The first item of each case, all of one label.
    pub(super) fn single(self, cases: &[Case]) -> Draft {
        let Some(first) = items(cases).next() else { return Draft::default() };
        if self.outputs().kind(first.node) == Kind::Text {
            return self.value(cases, first.node);
        }
        let there = |keeps: &dyn Fn(usize) -> bool| {
            let kept = cases.iter().filter(|case| !case.items.is_empty() && keeps(case.row));
            self.node(&Vec::from_iter(kept.map(|case| Case { row: case.row, items: vec![case.items[0]] })))
        };
        let (present, missing) =
            (rows_where(cases, |case| !case.items.is_empty()), rows_where(cases, |case| case.items.is_empty()));
        match self.presence(&present, &missing) {
            Presence::Always(faults) => there(&|_| true).missing(&faults),
            Presence::Never(faults) => Draft::default().missing(&faults),
            Presence::When(condition, faults) => {
                there(&|row| condition.rows.has(row)).within(Head::When(condition.test)).missing(&faults)
            }
            Presence::Unknown => {
                let draft = there(&|_| true).within_other("v:optional");
                draft.with_gap(self.path(cases), "when it is there", present.len().min(missing.len()))
            }
        }
    }

    /// The text of each case's first item, or no text.
    fn value(self, cases: &[Case], example: Node) -> Draft {
        let text = |case: &Case| case.items.first().map_or("", |item| self.outputs().text(item.node));
        let shown = Vec::from_iter(cases.iter().map(|case| Shown { row: case.row, text: text(case) }));
        values::learn(self.scope, &shown, &self.scope.corpus.place(example))
    }

    /// Each case has one item.
    pub(super) fn node(self, cases: &[Case]) -> Draft {
        let Some(node) = items(cases).next().map(|item| item.node) else { return Draft::default() };
        let (corpus, label) = (self.scope.corpus, self.outputs()[node].label);
        let head = match label.kind {
            Kind::Document | Kind::Element => return self.element(cases, node),
            Kind::Text => return self.value(cases, node),
            Kind::Attribute => Head::Attribute(corpus.qualified(label.name)),
            Kind::Comment => Head::Other("xsl:comment", Vec::new()),
            Kind::Instruction => {
                Head::Other("xsl:processing-instruction", vec![("name", corpus.qualified(label.name))])
            }
        };
        self.value(cases, node).within(head)
    }

    fn element(self, cases: &[Case], example: Node) -> Draft {
        let outputs = self.outputs();
        if self.depth >= MOST_DEPTH || self.scope.attempt.is_exhausted() {
            let nodes = items(cases).map(|item| outputs.weight(item.node)).sum();
            return Draft::of(Part::other("v:any", &[], Vec::new())).with_gap(
                self.path(cases),
                "it within the limits of depth and work",
                nodes,
            );
        }
        let is_tree = items(cases).any(|item| outputs.has_elements(item.node));
        let copy = if is_tree { self.copy(cases) } else { None };
        if let Some(copy) = copy.as_ref().filter(|copy| copy.missed.len() < 2) {
            return copy.clone();
        }
        let written_out = |learner: Self| learner.inside(cases).within(self.scope.corpus.element_head(example));
        let draft = match self.tries_templates && is_tree {
            true => self.with_templates(cases, written_out),
            false => written_out(self),
        };
        draft.or_cheaper(copy)
    }

    /// The attributes and the children of each case's element.
    fn inside(self, cases: &[Case]) -> Draft {
        let (outputs, learner) = (self.outputs(), Learner { depth: self.depth + 1, splits: 0, ..self });
        self.scope.attempt.spend(100 * cases.len() + 50 * self.scope.columns.len());
        let mut draft = learner.attributes(cases);
        let children = cases.iter().map(|case| learner.case(case.row, &outputs[case.items[0].node].children));
        draft.append(learner.sequence(&Vec::from_iter(children)));
        draft
    }

    fn attributes(self, elements: &[Case]) -> Draft {
        let outputs = self.outputs();
        let cases = elements.iter().map(|case| {
            self.case(case.row, &outputs[case.items[0].node].attributes)
                .with(|item| self.owner(case.row, item.node).is_none())
        });
        let cases = Vec::from_iter(cases);
        let slots = Set::from_iter(items(&cases).map(|item| item.slot));
        let mut draft = self.applied_attributes(elements);
        if slots.len() > MOST_NAMES {
            let any = Draft::of(Part::other("v:any-attributes", &[], Vec::new()));
            draft.append(any.with_gap(self.path(elements), "its attributes", items(&cases).count()));
            return draft;
        }
        for slot in slots {
            draft.append(self.single(&Vec::from_iter(cases.iter().map(|case| case.with(|item| item.slot == slot)))));
        }
        draft
    }

    /// Any row of sibling nodes.
    pub(super) fn sequence(self, cases: &[Case]) -> Draft {
        let outputs = self.outputs();
        let is_own = |case: &Case| case.items.iter().all(|item| self.owner(case.row, item.node).is_none());
        if items(cases).next().is_none() {
            return Draft::default();
        }
        if cases.iter().all(is_own) {
            let is_text = |case: &Case| {
                case.items.len() <= 1 && case.items.iter().all(|item| outputs.kind(item.node) == Kind::Text)
            };
            if cases.iter().all(is_text) {
                return self.single(cases);
            }
            if let Some(draft) = self.copied_content(cases).or_else(|| self.named_by_the_input(cases)) {
                return draft;
            }
        }
        self.arranged(cases)
    }

    /// `xsl:copy-of` the nodes of a column, or of their children.
    fn copy_of(self, cases: &[Case], of_children: bool) -> Option<Draft> {
        let (inputs, outputs) = (&self.scope.corpus.inputs, self.outputs());
        let is_wrong = |column: &Column, case: &Case| {
            let hashes = case.items.iter().map(|item| outputs[item.node].hash);
            let nodes = column.at(case.row).iter();
            match of_children {
                true => !nodes.flat_map(|&node| &inputs[node].children).map(|&child| inputs[child].hash).eq(hashes),
                false => !nodes.map(|&node| inputs[node].hash).eq(hashes),
            }
        };
        let filled = Vec::from_iter(cases.iter().filter(|case| !case.items.is_empty()).take(6));
        let is_likely =
            |column: &&Column| filled.iter().filter(|case| !is_wrong(column, case)).count() * 2 > filled.len();
        let copies = self.scope.columns.iter().filter(is_likely).filter_map(|column| {
            let select = if of_children { column.then("node()") } else { column.path.clone() };
            let faults = self.as_faults(cases, |case| is_wrong(column, case))?;
            Some(Draft::of(Part::other("xsl:copy-of", &[("select", &select)], Vec::new())).missing(&faults))
        });
        copies.min_by_key(|copy| copy.missed.len())
    }

    pub(super) fn copy(self, cases: &[Case]) -> Option<Draft> {
        self.copy_of(cases, false)
    }

    /// A few misses may be a rare edit, which a copy would never find.
    fn copied_content(self, cases: &[Case]) -> Option<Draft> {
        let is_long = cases.iter().any(|case| case.items.len() > 1);
        is_long.then(|| self.copy_of(cases, true))?.filter(|copy| copy.missed.len() < 2)
    }

    /// One element each, whose name the input gives.
    fn named_by_the_input(self, cases: &[Case]) -> Option<Draft> {
        let (corpus, outputs) = (self.scope.corpus, self.outputs());
        let is_one_element = |case: &Case| matches!(case.items[..], [item] if outputs.kind(item.node) == Kind::Element);
        let faults = self.as_faults(cases, |case| !is_one_element(case))?;
        let cases = Vec::from_iter(cases.iter().filter(|case| is_one_element(case)).cloned());
        let name = |case: &Case| outputs[case.items[0].node].label.name;
        let namespaces = grouped(cases.iter().map(|case| (corpus.namespace(name(case)), ())));
        if namespaces.len() > 1 || distinct(cases.iter().map(name)) < 4 {
            return None;
        }
        let shown = Vec::from_iter(cases.iter().map(|case| Shown { row: case.row, text: corpus.local(name(case)) }));
        let named = values::learn_plain(self.scope, &shown, &corpus.place(cases[0].items[0].node))?;
        let pieces = named.parts.iter().map(Part::in_value_template).collect::<Option<String>>()?;
        let namespace = namespaces.keys().next()?.replace('{', "{{").replace('}', "}}");
        let head = Head::Other("xsl:element", vec![("name", pieces), ("namespace", namespace)]);
        let draft = self.inside(&cases).within(head).missing(&faults).missing(&named.missed);
        Some(if draft.is_tight() { draft } else { draft.or_cheaper(Some(self.arranged(&cases).missing(&faults))) })
    }
}
