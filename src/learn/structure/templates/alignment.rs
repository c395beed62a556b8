//! What each node of an input became in the output, for trees of much the same shape.

use super::siblings::{Renames, Siblings};
use crate::hashing::{HashMap, HashSet};
use crate::learn::corpus::{Corpus, Kind, Label, Node};
use crate::learn::tally::{Set, commonest, distinct, grouped};

/// An input node with the output nodes that it gives.
#[derive(Clone)]
pub struct Visit {
    pub node: Node,
    pub pair: usize,
    pub items: Vec<Node>,
}

#[derive(Default)]
pub struct Alignment {
    /// Those that a template would make.
    pub visits: Vec<Visit>,
    /// From an output node to the innermost input node that gives it.
    pub origins: HashMap<Node, Node>,
    /// The output texts that several texts of the input make up.
    pub merged: HashSet<Node>,
    given: HashMap<Node, Vec<Node>>,
}

impl Alignment {
    /// A first alignment shows which names become which. The second knows that, and so finds elements with little in
    /// common.
    pub fn of(corpus: &Corpus, roots: Vec<Visit>) -> Alignment {
        let mut alignment = Alignment::with(corpus, &roots, &Renames::default());
        let renames = alignment.renames(corpus);
        if !renames.is_empty() {
            alignment = Alignment::with(corpus, &roots, &renames);
        }
        alignment.adopt_neighbours(corpus);
        alignment.given = alignment.visits.iter().map(|visit| (visit.node, visit.items.clone())).collect();
        alignment.drop_unapplied(corpus, &roots);
        alignment
    }

    pub fn given_by(&self, node: Node) -> &[Node] {
        self.given.get(&node).map_or(&[], Vec::as_slice)
    }

    fn with(corpus: &Corpus, roots: &[Visit], renames: &Renames) -> Alignment {
        let (inputs, outputs) = (&corpus.inputs, &corpus.outputs);
        let mut alignment = Alignment::default();
        let mut waiting = Vec::from_iter(roots.iter().rev().cloned());
        while let Some(visit) = waiting.pop() {
            let (node, pair) = (visit.node, visit.pair);
            if let [image] = visit.items[..] {
                alignment.origins.entry(image).or_insert(node);
                for &attribute in &inputs[node].attributes {
                    let same = outputs[image]
                        .attributes
                        .iter()
                        .copied()
                        .filter(|&other| outputs[other].label == inputs[attribute].label);
                    waiting.push(Visit { node: attribute, pair, items: same.collect() });
                }
                let found = Siblings { corpus, renames }.align(&inputs[node].children, &outputs[image].children);
                alignment.merged.extend(found.merged);
                alignment.visits.extend(found.unwrapped.into_iter().map(|(node, items)| Visit { node, pair, items }));
                waiting.extend(found.images.into_iter().rev().map(|(node, image)| Visit {
                    node,
                    pair,
                    items: Vec::from_iter(image),
                }));
            }
            alignment.visits.push(visit);
        }
        alignment
    }

    fn renames(&self, corpus: &Corpus) -> Renames {
        let images = self.visits.iter().filter(|visit| corpus.inputs.kind(visit.node) == Kind::Element);
        let images = images.filter_map(|visit| {
            Some((
                corpus.inputs[visit.node].label,
                corpus.outputs[*visit.items.first().filter(|&item| self.origins.get(item) == Some(&visit.node))?].label,
            ))
        });
        let usual = grouped(images).into_iter().filter_map(|(from, to)| {
            let (usual, count) = commonest(to.iter().copied())?;
            (usual != from && count >= 2 && count * 2 > to.len()).then_some((from, usual))
        });
        usual.collect()
    }

    /// A new element that always stands beside what one kind of node gives is taken to come from that node.
    fn adopt_neighbours(&mut self, corpus: &Corpus) {
        let (inputs, outputs) = (&corpus.inputs, &corpus.outputs);
        let mut news = Vec::new();
        for visit in &self.visits {
            let Some(&image) = visit.items.first().filter(|&image| self.origins.get(image) == Some(&visit.node)) else {
                continue;
            };
            let owner =
                |node: &Node| self.origins.get(node).copied().filter(|&owner| inputs[owner].parent == visit.node);
            let children = &outputs[image].children;
            for (index, &child) in children.iter().enumerate().filter(|(_, child)| outputs.kind(**child) != Kind::Text)
            {
                if !self.origins.contains_key(&child)
                    && !outputs.subtree(child).take(200).any(|inner| self.origins.contains_key(&inner))
                {
                    let sides = [
                        children[..index].iter().rev().take(8).find_map(owner),
                        children[index..].iter().take(8).find_map(owner),
                    ];
                    news.push((outputs[child].label, (child, sides, inputs[visit.node].label)));
                }
            }
        }
        let places: HashMap<Node, usize> =
            self.visits.iter().enumerate().map(|(place, visit)| (visit.node, place)).collect();
        for news in grouped(news).into_values() {
            let has_one_parent = distinct(news.iter().map(|new| new.2)) == 1
                && news.iter().filter(|new| outputs[new.0].rank > 1).count() * 20 <= news.len();
            let is_at_an_end =
                (0..2).any(|side| news.iter().filter(|new| new.1[side].is_some()).count() * 20 <= news.len());
            let label =
                |node: Option<Node>| node.map(|node| inputs[node].label).filter(|label| label.kind == Kind::Element);
            let usual = |side: usize| {
                commonest(news.iter().map(|new| label(new.1[side])))
                    .filter(|(label, count)| label.is_some() && count * 10 >= news.len() * 9)
            };
            let Some((side, (usual, _))) =
                (0..2).find_map(|side| Some((side, usual(side)?))).filter(|_| !(has_one_parent && is_at_an_end))
            else {
                continue;
            };
            for (node, sides, _) in &news {
                if let Some(owner) = sides[side].filter(|&owner| label(Some(owner)) == usual) {
                    let items = &mut self.visits[places[&owner]].items;
                    items.insert(items.partition_point(|item| item < node), *node);
                    self.origins.insert(*node, owner);
                }
            }
        }
    }

    /// Forgets the nodes whose parent's template will not apply templates to them, lest they pass for dropped.
    fn drop_unapplied(&mut self, corpus: &Corpus, roots: &[Visit]) {
        let inputs = &corpus.inputs;
        let kind = |node: Node| (inputs[inputs[node].parent].label, inputs.kind(node) == Kind::Attribute);
        let mut applied: Set<(Label, bool)> =
            self.visits.iter().filter(|visit| !visit.items.is_empty()).map(|visit| kind(visit.node)).collect();
        for visit in &self.visits {
            let label = inputs[visit.node].label;
            if visit.items.iter().any(|&item| corpus.outputs[item].label == label) {
                applied.insert((label, true));
            }
            if self.is_unchanged(corpus, visit) {
                applied.insert((label, false));
            }
        }
        let roots = HashSet::from_iter(roots.iter().map(|root| root.node));
        let is_a_value = |node: Node| inputs.kind(node) == Kind::Text && !inputs.has_elements(inputs[node].parent);
        self.visits.retain(|visit| {
            roots.contains(&visit.node) || applied.contains(&kind(visit.node)) && !is_a_value(visit.node)
        });
    }

    /// Whether the identity template would do for this node.
    pub fn is_unchanged(&self, corpus: &Corpus, visit: &Visit) -> bool {
        let ([image], inputs, outputs) = (&visit.items[..], &corpus.inputs, &corpus.outputs) else { return false };
        let (own, image) = (&inputs[visit.node], &outputs[*image]);
        let is_given = |inner: &Node| self.origins.contains_key(inner);
        match own.label.kind {
            Kind::Text => true,
            Kind::Element if inputs.has_elements(visit.node) || own.value == image.value => {
                own.label == image.label && image.attributes.iter().chain(&image.children).all(is_given)
            }
            _ => own.hash == image.hash,
        }
    }
}
