//! Aligns the children of an input element with those of its image, in order. An element on either side may have no
//! counterpart, while its children do.

use crate::hashing::{HashMap, HashSet};
use crate::learn::corpus::{Corpus, Forest, Kind, Label, Node};
use crate::learn::structure::matching::tokens;
use crate::learn::tally::Set;

/// The names that elements of the input usually get.
pub type Renames = HashMap<Label, Label>;

/// Longer lists are aligned a stretch at a time.
const STRETCH: usize = 120;
const MOST_OPENINGS: usize = 4;
/// The score of two elements whose names go together, before what they share is added.
const NAMESAKES: f64 = 1.5;

pub struct Siblings<'a> {
    pub corpus: &'a Corpus,
    pub renames: &'a Renames,
}

#[derive(Default)]
pub struct Found {
    /// Each input node that stays whole or is dropped.
    pub images: Vec<(Node, Option<Node>)>,
    /// Each input element whose children stand in its place, with what they give.
    pub unwrapped: Vec<(Node, Vec<Node>)>,
    pub merged: Vec<Node>,
}

/// One way to align two lists, in which some elements are replaced by their children.
#[derive(Clone)]
struct Way {
    lists: [Vec<Node>; 2],
    opened: Vec<Node>,
    /// For each input, the place of its output and their score.
    links: Vec<Option<(usize, f64)>>,
}

impl Way {
    fn score(&self) -> f64 {
        self.links.iter().flatten().map(|link| link.1).sum()
    }
}

fn words(forest: &Forest, node: Node) -> Vec<u64> {
    let mut words = Vec::from_iter(tokens(forest, node).take(200).map(|token| token.0));
    words.sort_unstable();
    words.dedup();
    words
}

impl Siblings<'_> {
    pub fn align(&self, inputs: &[Node], outputs: &[Node]) -> Found {
        let mut best = self.way([inputs.to_vec(), outputs.to_vec()], Vec::new());
        for _ in 0..MOST_OPENINGS {
            let ways = self.openings(&best).into_iter().map(|(side, label)| self.opened(&best, side, label));
            match ways.reduce(|best, next| if next.score() > best.score() { next } else { best }) {
                Some(way) if way.score() > best.score() + 0.25 => best = way,
                _ => break,
            }
        }
        self.found(&best)
    }

    fn forest(&self, side: usize) -> &Forest {
        if side == 0 { &self.corpus.inputs } else { &self.corpus.outputs }
    }

    /// The elements of one side that have no namesake on the other.
    fn loose(&self, way: &Way, side: usize) -> Vec<Node> {
        let links = way
            .links
            .iter()
            .enumerate()
            .filter_map(|(input, link)| Some([input, link.filter(|link| link.1 >= NAMESAKES)?.0]));
        let firm = HashSet::from_iter(links.map(|link| link[side]));
        let loose =
            way.lists[side].iter().enumerate().filter(|(place, _)| !firm.contains(place)).map(|(_, &node)| node);
        loose.filter(|&node| !self.forest(side)[node].children.is_empty()).collect()
    }

    fn openings(&self, way: &Way) -> Vec<(usize, Label)> {
        let of_side = |side: usize| {
            Set::from_iter(self.loose(way, side).into_iter().map(|node| (side, self.forest(side)[node].label)))
                .into_iter()
                .take(6)
        };
        of_side(1).chain(of_side(0)).collect()
    }

    fn opened(&self, way: &Way, side: usize, label: Label) -> Way {
        let forest = self.forest(side);
        let chosen = Set::from_iter(self.loose(way, side).into_iter().filter(|&node| forest[node].label == label));
        let (mut lists, mut opened) = (way.lists.clone(), way.opened.clone());
        let inside = |node: &Node| if chosen.contains(node) { forest[*node].children.clone() } else { vec![*node] };
        lists[side] = lists[side].iter().flat_map(inside).collect();
        opened.extend(chosen.iter().filter(|_| side == 0));
        self.way(lists, opened)
    }

    fn way(&self, lists: [Vec<Node>; 2], opened: Vec<Node>) -> Way {
        let [inputs, outputs] = &lists;
        let is_equal = |input: usize, output: usize| {
            self.corpus.inputs[inputs[input]].hash == self.corpus.outputs[outputs[output]].hash
        };
        let mut links = vec![None; inputs.len()];
        let (mut input, mut output) = (0, 0);
        while input < inputs.len() && output < outputs.len() {
            if is_equal(input, output) {
                links[input] = Some((output, NAMESAKES + 2.5));
                (input, output) = (input + 1, output + 1);
                continue;
            }
            let ends = (inputs.len().min(input + STRETCH), outputs.len().min(output + STRETCH));
            let mut stretch = self.best_links(&inputs[input..ends.0], &outputs[output..ends.1]);
            let is_last = ends == (inputs.len(), outputs.len());
            // The links near a stretch's end were chosen without seeing what follows.
            stretch.truncate(if is_last { usize::MAX } else { stretch.len().div_ceil(2) });
            stretch.iter().for_each(|&(from, to, score)| links[input + from] = Some((output + to, score)));
            (input, output) =
                stretch.last().filter(|_| !is_last).map_or(ends, |last| (input + last.0 + 1, output + last.1 + 1));
        }
        Way { lists, opened, links }
    }

    /// The links in order with the highest score.
    fn best_links(&self, inputs: &[Node], outputs: &[Node]) -> Vec<(usize, usize, f64)> {
        let words_of =
            |side: usize, nodes: &[Node]| Vec::from_iter(nodes.iter().map(|&node| words(self.forest(side), node)));
        let (input_words, output_words) = (words_of(0, inputs), words_of(1, outputs));
        let width = outputs.len() + 1;
        let (mut best, mut scores) = (vec![0.0f64; (inputs.len() + 1) * width], vec![0.0; inputs.len() * width]);
        for (i, o) in (0..inputs.len()).rev().flat_map(|i| (0..outputs.len()).rev().map(move |o| (i, o))) {
            let at = i * width + o;
            scores[at] = self.score(&inputs[i..], outputs[o], &input_words[i], &output_words[o]);
            best[at] = (scores[at] + best[at + width + 1]).max(best[at + 1]).max(best[at + width]);
        }
        let (mut links, mut i, mut o) = (Vec::new(), 0, 0);
        while i < inputs.len() && o < outputs.len() {
            let at = i * width + o;
            if scores[at] > 0.0 && best[at] == scores[at] + best[at + width + 1] {
                links.push((i, o, scores[at]));
                (i, o) = (i + 1, o + 1);
            } else if best[at] == best[at + width] {
                i += 1;
            } else {
                o += 1;
            }
        }
        links
    }

    /// How well the first of `inputs` goes with the output.
    fn score(&self, inputs: &[Node], output: Node, own: &[u64], other: &[u64]) -> f64 {
        let (from, to) = (&self.corpus.inputs[inputs[0]], &self.corpus.outputs[output]);
        match (from.label.kind, to.label.kind) {
            _ if from.hash == to.hash => NAMESAKES + 2.5,
            (Kind::Text, Kind::Text) => {
                let (texts, rest) = self.run(inputs, output);
                let whole = self.corpus.outputs.text(output).len();
                if texts.is_empty() { 0.0 } else { 0.4 * texts.len() as f64 + 2.0 * (1.0 - rest as f64 / whole as f64) }
            }
            (Kind::Element, Kind::Element) => {
                let shared = own.iter().filter(|word| other.binary_search(word).is_ok()).count();
                let likeness = shared as f64 / (own.len() + other.len() - shared).max(1) as f64;
                match from.label == to.label || self.renames.get(&from.label) == Some(&to.label) {
                    true => NAMESAKES + 2.0 * likeness,
                    false if likeness >= 0.3 => 1.2 * likeness,
                    false => 0.0,
                }
            }
            _ => 0.0,
        }
    }

    /// The texts among `inputs` that make up the start of an output text, and how much of that is left.
    fn run(&self, inputs: &[Node], output: Node) -> (Vec<Node>, usize) {
        let (forest, mut rest, mut texts) = (&self.corpus.inputs, self.corpus.outputs.text(output), Vec::new());
        for &node in inputs.iter().take(STRETCH).filter(|&&node| forest.kind(node) == Kind::Text) {
            let Some(after) = rest.strip_prefix(forest.text(node)) else { break };
            texts.push(node);
            rest = after;
        }
        (texts, rest.len())
    }

    fn found(&self, way: &Way) -> Found {
        let (forest, [inputs, outputs]) = (&self.corpus.inputs, &way.lists);
        let (mut found, mut images) = (Found::default(), std::collections::BTreeMap::new());
        for (place, &(link, _)) in
            way.links.iter().enumerate().filter_map(|(place, link)| Some((place, link.as_ref()?)))
        {
            let (node, image) = (inputs[place], outputs[link]);
            if forest.kind(node) != Kind::Text || forest[node].hash == self.corpus.outputs[image].hash {
                images.insert(node, image);
            } else if let (texts, 0) = self.run(&inputs[place..], image) {
                images.extend(texts.into_iter().map(|text| (text, image)));
                found.merged.push(image);
            }
        }
        let mut dropped = Set::default();
        for &node in &way.opened {
            let given = Set::from_iter(images.range(forest.subtree(node)).map(|(_, &image)| image));
            if dropped.contains(&forest[node].parent) {
                dropped.insert(node);
            } else if given.is_empty() {
                dropped.insert(node);
                found.images.push((node, None));
            } else {
                found.unwrapped.push((node, given.into_iter().collect()));
            }
        }
        let visited = inputs.iter().filter(|&&node| !dropped.contains(&forest[node].parent));
        found.images.extend(visited.map(|&node| (node, images.get(&node).copied())));
        found
    }
}
