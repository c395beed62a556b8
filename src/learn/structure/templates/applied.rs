//! Within one template: the output nodes that other templates give, and the `xsl:apply-templates` for them.

use super::alignment::{Alignment, Visit};
use crate::learn::corpus::{Corpus, Kind, Node};
use crate::learn::plan::{Draft, Head, Part};
use crate::learn::structure::{Case, Learner, items};
use crate::learn::tally::{Set, fingerprint};

#[derive(Clone, Copy, PartialEq)]
enum Children {
    /// The template reads them itself.
    NotApplied,
    Together,
    /// What they give lies in several places.
    ByName,
}

#[derive(Clone, Copy)]
pub struct Applied<'s> {
    alignment: &'s Alignment,
    children: Children,
}

impl<'s> Applied<'s> {
    pub(super) fn attributes(alignment: &'s Alignment) -> Self {
        Applied { alignment, children: Children::NotApplied }
    }

    pub(super) fn content(corpus: &Corpus, alignment: &'s Alignment, visits: &[&Visit]) -> Self {
        let is_torn = |visit: &&&Visit| {
            let given = corpus.inputs[visit.node].children.iter().flat_map(|child| alignment.given_by(*child));
            let given = Vec::from_iter(Set::from_iter(given.copied()));
            let siblings =
                given.first().map_or(&[][..], |&first| &corpus.outputs[corpus.outputs[first].parent].children);
            let start = siblings.iter().position(|sibling| Some(sibling) == given.first()).unwrap_or(0);
            !siblings[start..].starts_with(&given)
        };
        let is_together = visits.iter().filter(is_torn).count() * 20 <= visits.len();
        Applied { alignment, children: if is_together { Children::Together } else { Children::ByName } }
    }
}

fn apply(select: &str) -> Draft {
    Draft::of(Part::leaf(Head::Apply(select.to_owned())))
}

impl Learner<'_, '_> {
    /// The child or attribute of the row's node whose template gives this output node.
    pub(in crate::learn::structure) fn owner(self, row: usize, node: Node) -> Option<Node> {
        let (applied, inputs, own) = (self.applied?, &self.scope.corpus.inputs, self.scope.rows[row].node);
        if applied.children == Children::NotApplied && self.outputs().kind(node) != Kind::Attribute {
            return None;
        }
        let origin = *applied.alignment.origins.get(&node)?;
        let child =
            std::iter::once(origin).chain(inputs.ancestors(origin)).take(8).find(|&child| inputs[child].parent == own);
        child.or_else(|| inputs[own].children.first().copied().filter(|_| applied.alignment.merged.contains(&node)))
    }

    pub(in crate::learn::structure) fn applied_slot(self, owner: Node) -> u64 {
        let is_by_name = self.applied.is_some_and(|applied| applied.children == Children::ByName);
        fingerprint(("applied", is_by_name.then(|| self.scope.corpus.inputs[owner].label)))
    }

    /// An element that keeps its name keeps attributes that the log does not have, too.
    pub(in crate::learn::structure) fn applied_attributes(self, elements: &[Case]) -> Draft {
        let Some(applied) = self.applied else { return Draft::default() };
        let (inputs, outputs) = (&self.scope.corpus.inputs, self.outputs());
        let applies = |case: &&Case| {
            let (own, node) = (self.scope.rows[case.row].node, case.items[0].node);
            let is_kept =
                applied.alignment.origins.get(&node) == Some(&own) && inputs[own].label == outputs[node].label;
            is_kept || outputs[node].attributes.iter().any(|&attribute| self.owner(case.row, attribute).is_some())
        };
        if elements.iter().any(|case| applies(&case)) { apply("@*") } else { Draft::default() }
    }

    /// A block in which other templates give some items.
    pub(in crate::learn::structure) fn with_applied(self, cases: &[Case]) -> Draft {
        let (corpus, inputs) = (self.scope.corpus, &self.scope.corpus.inputs);
        let Some(Applied { alignment, children }) = self.applied else { return self.any_content(cases) };
        let owners = |case: &Case| Vec::from_iter(case.items.iter().filter_map(|item| self.owner(case.row, item.node)));
        let labels = Set::from_iter(cases.iter().flat_map(owners).map(|owner| inputs[owner].label));
        let is_selected = |child: &&Node| children == Children::Together || labels.contains(&inputs[**child].label);
        let is_wrong = |case: &Case| {
            let selected = inputs[self.scope.rows[case.row].node].children.iter().filter(is_selected);
            let given = Set::from_iter(selected.flat_map(|&child| alignment.given_by(child)).copied());
            !given.into_iter().eq(case.items.iter().map(|item| item.node))
        };
        let select = match children {
            Children::ByName => Vec::from_iter(labels.iter().map(|&label| corpus.step(label))).join(" | "),
            _ => "node()".to_owned(),
        };
        if let Some(faults) = self.as_faults(cases, is_wrong) {
            return apply(&select).missing(&faults);
        }
        // In a few faulty pairs they stand outside the element that should hold them.
        if let Some(faults) = self.as_faults(cases, |case| !case.items.is_empty()) {
            return Draft::default().missing(&faults);
        }
        // The nodes that the templates give are still checked, with anything between them.
        let own = Vec::from_iter(cases.iter().map(|case| case.with(|item| self.owner(case.row, item.node).is_none())));
        let applied =
            Vec::from_iter(cases.iter().map(|case| case.with(|item| self.owner(case.row, item.node).is_some())));
        match self.as_faults(&applied, is_wrong).filter(|_| items(&own).next().is_some()) {
            Some(faults) => {
                let step = if children == Children::ByName { select } else { "node()".to_owned() };
                let mut body = apply(".");
                body.append(Draft::of(Part::other("v:any-content", &[], Vec::new())));
                let mut draft = self.any_content(&own);
                draft.append(body.within(Head::ForEach(step)));
                draft.missing(&faults)
            }
            None => self.any_content(cases),
        }
    }
}
