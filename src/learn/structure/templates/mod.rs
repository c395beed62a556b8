//! Outputs that follow their input's shape at any depth: a copy with a few changes, or a document with its elements
//! renamed. The trees are aligned, and all nodes of one name then share a template, wherever they stand.

mod alignment;
mod applied;
mod siblings;

use alignment::{Alignment, Visit};
pub use applied::Applied;

use super::nodes::Presence;
use super::{Case, Learner, items, matching};
use crate::learn::bits::Bits;
use crate::learn::corpus::{Forest, Kind, Label, Node};
use crate::learn::plan::{Draft, Head};
use crate::learn::scope::{Column, Role, Scope, Width};
use crate::learn::tally::{Map, Set, grouped, spread};

/// With this share of its names from the input, an output is a copy first of all.
const COPIED_SHARE: f64 = 0.6;

/// Whether it has running text with markup, or an element within one of its own name.
fn is_document_like(forest: &Forest, node: Node) -> bool {
    let is_nested = |inner: Node| {
        let mut around = forest.ancestors(inner).take(6).take_while(|&outer| outer >= node);
        around.any(|outer| forest[outer].label == forest[inner].label)
    };
    forest
        .subtree(node)
        .take(2000)
        .any(|inner| forest.kind(inner) == Kind::Element && (forest.is_mixed(inner) || is_nested(inner)))
}

/// How much of what `inner` has, `outer` has too.
fn share<T: std::hash::Hash + Eq>(inner: impl Iterator<Item = T>, outer: impl Iterator<Item = T>) -> f64 {
    let (inner, outer) = (Set::from_iter(inner), Set::from_iter(outer));
    inner.intersection(&outer).count() as f64 / inner.len().max(1) as f64
}

impl<'s, 'a> Learner<'s, 'a> {
    /// The better of templates for each case's element, and what `written_out` gives.
    pub(super) fn with_templates(self, cases: &[Case], written_out: impl Fn(Self) -> Draft) -> Draft {
        let Some((column, copied)) = self.scope.attempt.may_explore().then(|| self.original(cases)).flatten() else {
            return written_out(self);
        };
        let draft = self.templates(cases, column);
        let is_document = || spread(cases, 12).any(|case| is_document_like(self.outputs(), case.items[0].node));
        let is_sound = draft.unchecked == 0 && draft.missed.len() <= 2 * self.allowance(cases);
        if is_sound && is_document() || copied >= COPIED_SHARE && !self.scope.attempt.may_explore() {
            return draft;
        }
        written_out(Learner { tries_templates: copied < COPIED_SHARE, ..self }).or_cheaper(Some(draft))
    }

    /// The input element that each case's element may be made of, and the share of the names that are kept.
    fn original(self, cases: &[Case]) -> Option<(&'s Column, f64)> {
        let (inputs, outputs) = (&self.scope.corpus.inputs, self.outputs());
        let tried = Vec::from_iter(spread(cases, 12));
        let mean = |column: &Column, measure: &dyn Fn(Node, Node) -> f64| {
            tried.iter().map(|case| measure(column.at(case.row)[0], case.items[0].node)).sum::<f64>()
                / tried.len() as f64
        };
        let is_everywhere = |column: &&Column| {
            !column.is_list
                && cases
                    .iter()
                    .all(|case| column.at(case.row).first().is_some_and(|&node| inputs.kind(node) == Kind::Element))
        };
        let columns = Vec::from_iter(
            self.scope
                .columns
                .iter()
                .filter(is_everywhere)
                .filter(|column| !column.path.starts_with('/') && !column.path.starts_with(".."))
                .take(30),
        );
        let names = |forest: &'a Forest, node: Node| {
            forest.subtree(node).take(500).map(|inner| forest[inner].label).filter(|label| label.kind != Kind::Text)
        };
        let kept = |input: Node, output: Node| share(names(outputs, output), names(inputs, input));
        let same = |input: Node, output: Node| f64::from(inputs[input].label == outputs[output].label);
        let mut copies = columns.iter().map(|&column| (column, mean(column, &same), mean(column, &kept)));
        if let Some((column, _, kept)) = copies.clone().find(|&(_, same, kept)| same > 0.8 && kept >= 0.4) {
            return Some((column, kept));
        }
        let words = |forest: &'a Forest, node: Node| matching::tokens(forest, node).map(|token| token.0);
        let alike = |input: Node, output: Node| {
            share(words(outputs, output), words(inputs, input)) * share(words(inputs, input), words(outputs, output))
        };
        let is_document = tried.iter().any(|case| is_document_like(outputs, case.items[0].node));
        let like_documents =
            |column: &Column| is_document && mean(column, &|input, _| f64::from(is_document_like(inputs, input))) > 0.0;
        let candidates = copies.by_ref().filter(|&(column, _, kept)| kept >= COPIED_SHARE || like_documents(column));
        let scored = candidates.map(|(column, _, kept)| (mean(column, &alike), column, kept));
        scored
            .reduce(|best, next| if next.0 > best.0 + 0.01 { next } else { best })
            .map(|(_, column, kept)| (column, kept.min(COPIED_SHARE - 0.01)))
    }

    fn templates(self, cases: &[Case], column: &Column) -> Draft {
        let (corpus, inputs) = (self.scope.corpus, &self.scope.corpus.inputs);
        let roots = cases.iter().map(|case| Visit {
            node: column.at(case.row)[0],
            pair: self.scope.rows[case.row].pair,
            items: vec![case.items[0].node],
        });
        let alignment = Alignment::of(corpus, roots.collect());
        self.scope.attempt.spend(1000 * alignment.visits.len());
        let pools = grouped(alignment.visits.iter().map(|visit| (inputs[visit.node].label, visit)));
        let mut children = Map::<Label, Set<Label>>::default();
        for visit in &alignment.visits {
            children.entry(inputs[inputs[visit.node].parent].label).or_default().insert(inputs[visit.node].label);
        }

        let mut reached = Set::from_iter(cases.iter().map(|case| inputs[column.at(case.row)[0]].label));
        let (mut all, mut next) = (Draft::default(), 0);
        while let Some(&label) = reached.get_index(next) {
            let draft = self.templates_for(&alignment, label, &pools[&label]);
            let applies = |kind: Kind| {
                let is_apply =
                    |head: &Head| matches!(head, Head::Apply(select) if (select == "@*") == (kind == Kind::Attribute));
                let is_whole = matches!(&draft.parts[..], [part] if matches!(&part.head, Head::Template(pattern) if *pattern == corpus.step(label)));
                !is_whole || draft.parts[0].any(&|part| is_apply(&part.head) || part.mentions("."))
            };
            reached.extend(children.get(&label).into_iter().flatten().filter(|child| applies(child.kind)));
            all.append(draft);
            next += 1;
        }
        let name = items(cases).next().map(|item| corpus.place(item.node).name).unwrap_or_default();
        all.within(Head::Templates { select: column.path.clone(), name })
    }

    /// None for nodes that are copied, one for all, or one for those under some condition.
    fn templates_for(self, alignment: &Alignment, label: Label, visits: &[&Visit]) -> Draft {
        let (attempt, corpus) = (self.scope.attempt, self.scope.corpus);
        let changed = Bits::from_iter((0..visits.len()).filter(|&row| !alignment.is_unchanged(corpus, visits[row])));
        let changed_pairs = Bits::from_iter(changed.iter().map(|row| visits[row].pair));
        if changed_pairs.len() < 2 && corpus.pairs.len() > 10 || changed.is_empty() {
            return Draft::default().missing(&changed_pairs);
        }
        let step = corpus.step(label);
        let for_all = || self.template(alignment, visits).within(Head::Template(step.clone()));
        let unchanged = Bits::from_iter(0..visits.len()).without(&changed);
        if unchanged.is_empty() {
            return for_all();
        }
        let scope = Scope::of_template(
            attempt,
            visits.iter().map(|visit| (visit.node, visit.pair)),
            Role::Pattern,
            Width::Narrow,
        );
        let for_some = match (Learner { scope: &scope, ..self }).presence(&changed, &unchanged) {
            Presence::Never(faults) => return Draft::default().missing(&faults),
            Presence::Always(_) => return for_all(),
            Presence::When(condition, _) => Some(condition),
            // An edit may leave some nodes as they are, and still be made on a part that the input tells.
            Presence::Unknown => scope.separate(&changed, &unchanged),
        };
        let for_some = for_some.and_then(|condition| {
            let faults = scope.as_faults(&changed.without(&condition.rows), &changed.or(&unchanged))?;
            let taken = Vec::from_iter(condition.rows.iter().map(|row| visits[row]));
            let pattern = match condition.test.holds.strip_prefix("parent::").filter(|name| !name.contains(' ')) {
                Some(parent) => format!("{parent}/{step}"),
                None => format!("{step}[{}]", condition.test.holds),
            };
            Some(self.template(alignment, &taken).within(Head::Template(pattern)).missing(&faults))
        });
        let mut for_all = for_all();
        // Where both explain the same, the one that needs no condition is simpler.
        for_all.freedoms +=
            usize::from(for_all.parts.iter().any(|part| part.any(&|part| matches!(part.head, Head::When(_)))));
        for_all.or_cheaper(for_some)
    }

    /// Most templates read little beyond their own node, so that is tried first.
    fn template(self, alignment: &Alignment, visits: &[&Visit]) -> Draft {
        let near = self.template_within(Width::Narrow, alignment, visits);
        let looks_further = near.unchecked > 0 && self.scope.attempt.may_explore();
        near.or_cheaper(looks_further.then(|| self.template_within(Width::Wide, alignment, visits)))
    }

    fn template_within(self, width: Width, alignment: &Alignment, visits: &[&Visit]) -> Draft {
        let (attempt, inputs) = (self.scope.attempt, &self.scope.corpus.inputs);
        let scope =
            Scope::of_template(attempt, visits.iter().map(|visit| (visit.node, visit.pair)), Role::Template, width);
        let body = |applied: Applied<'_>| {
            let learner = Learner { scope: &scope, applied: Some(applied), splits: 0, tries_templates: false, ..self };
            learner.body(&Vec::from_iter(visits.iter().enumerate().map(|(row, visit)| learner.case(row, &visit.items))))
        };
        let is_dissolved = visits.iter().any(|visit| visit.items.iter().any(|item| alignment.merged.contains(item)));
        if !is_dissolved && visits.iter().all(|visit| !inputs.has_elements(visit.node)) {
            return body(Applied::attributes(alignment));
        }
        let draft = body(Applied::content(self.scope.corpus, alignment, visits));
        let is_document = || spread(visits, 20).any(|visit| is_document_like(inputs, visit.node));
        let is_doubtful =
            draft.unchecked > 0 || draft.missed.len() > attempt.allowance(scope.pairs(0..visits.len()).len());
        draft.or_cheaper(
            (is_doubtful && attempt.may_explore() && !is_document()).then(|| body(Applied::attributes(alignment))),
        )
    }
}
