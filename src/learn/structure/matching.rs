//! Which node of the input each item of an output list came from, judged by the words and numbers that they share.

use super::Case;
use crate::hashing::{HashMap, HashSet};
use crate::learn::corpus::{Corpus, Forest, Kind, Node};
use crate::learn::scope::Column;
use crate::learn::tally::{fingerprint, spread};
use crate::read::Name;

/// How much of a subtree is looked at.
const MOST_NODES: usize = 120;
/// A token of more nodes than this tells nothing about any of them.
const MOST_SHARING: usize = 64;

/// What stays of a value when its case, its format or the text around it changes.
fn tokens_of(text: &str) -> Box<[u64]> {
    let text = text.chars().take(300).collect::<String>().to_lowercase();
    let plain = |word: &str| {
        let word = String::from_iter(word.chars().filter(|c| c.is_alphanumeric()));
        let digits = word.trim_matches('0');
        if word.bytes().all(|byte| byte.is_ascii_digit()) && !digits.is_empty() { digits.to_owned() } else { word }
    };
    let mut words = vec![plain(&text)];
    words.extend(text.split(|c: char| !c.is_ascii_digit() && c != '.').map(plain));
    words.extend(text.split(|c: char| !c.is_ascii_digit()).map(plain));
    for word in text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()) {
        words.extend([word.to_owned(), word.chars().take(3).collect()]);
    }
    let mut tokens = Vec::from_iter(words.iter().filter(|word| !word.is_empty()).take(40).map(fingerprint));
    tokens.sort_unstable();
    tokens.dedup();
    tokens.into()
}

/// The tokens of a subtree, each with the name of the node that has it.
pub fn tokens(forest: &Forest, node: Node) -> impl Iterator<Item = (u64, Name)> + '_ {
    forest.subtree(node).take(MOST_NODES).filter(|&inner| forest.kind(inner) != Kind::Element).flat_map(move |inner| {
        let named = if forest.kind(inner) == Kind::Text { forest[inner].parent } else { inner };
        let tokens = forest[inner].tokens.get_or_init(|| tokens_of(forest.text(inner)));
        tokens.iter().map(move |&token| (token, forest[named].label.name))
    })
}

/// That an input node of one name and an output node of another share a token.
type Link = (Name, Name);

/// For one item: each node that shares a token with it, by which link, and how rare the token is.
type Shared = Vec<(usize, Link, f64)>;

/// The origins of one case's items, as places among its nodes.
pub struct Match {
    pub origins: Vec<Option<usize>>,
    /// No other way to match them is as good.
    pub is_sure: bool,
    scores: Vec<Vec<(usize, f64)>>,
}

fn shared(corpus: &Corpus, nodes: &[Node], case: &Case) -> Vec<Shared> {
    let mut index = HashMap::<u64, Vec<(usize, Name)>>::default();
    for (place, &node) in nodes.iter().enumerate() {
        for (token, name) in tokens(&corpus.inputs, node) {
            let holders = index.entry(token).or_default();
            if holders.len() <= MOST_SHARING && holders.last() != Some(&(place, name)) {
                holders.push((place, name));
            }
        }
    }
    let of_item = |node: Node| {
        let found = tokens(&corpus.outputs, node).filter_map(|(token, name)| Some((index.get(&token)?, name)));
        let telling = found.filter(|(holders, _)| holders.len() <= MOST_SHARING);
        telling
            .flat_map(|(holders, to)| {
                holders.iter().map(move |&(place, from)| (place, (from, to), 1.0 / holders.len() as f64))
            })
            .collect()
    };
    case.items.iter().map(|item| of_item(item.node)).collect()
}

impl Match {
    fn new(corpus: &Corpus, nodes: &[Node], shared: &[Shared], weight: impl Fn(&Link, f64) -> f64) -> Match {
        let scores = Vec::from_iter(shared.iter().map(|shared| {
            let mut each = Vec::from_iter(
                shared
                    .iter()
                    .map(|(place, link, rarity)| (*place, weight(link, *rarity)))
                    .filter(|entry| entry.1 > 0.0),
            );
            each.sort_by_key(|entry| entry.0);
            Vec::from_iter(
                each.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, run.iter().map(|entry| entry.1).sum::<f64>())),
            )
        }));
        let mut edges = Vec::from_iter(
            scores
                .iter()
                .enumerate()
                .flat_map(|(item, scores)| scores.iter().map(move |&(place, score)| (score, item, place))),
        );
        edges.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut origins, mut taken) = (vec![None; shared.len()], vec![false; nodes.len()]);
        for (_, item, place) in edges {
            if origins[item].is_none() && !std::mem::replace(&mut taken[place], true) {
                origins[item] = Some(place);
            }
        }
        let mut matched = Match { origins, is_sure: false, scores };
        let hash = |place: usize| corpus.inputs[nodes[place]].hash;
        matched.is_sure = matched.origins.iter().enumerate().all(|(item, origin)| {
            origin.is_some_and(|own| {
                matched.scores[item]
                    .iter()
                    .all(|&(place, score)| hash(place) == hash(own) || score < matched.score(item, own) - 1e-6)
            })
        });
        matched
    }

    fn score(&self, item: usize, place: usize) -> f64 {
        let scores = &self.scores[item];
        scores.binary_search_by_key(&place, |entry| entry.0).map_or(0.0, |index| scores[index].1)
    }

    /// Whether these origins are as good as the best that were found.
    pub fn allows(&self, origins: &[usize]) -> bool {
        let best: f64 =
            self.origins.iter().enumerate().filter_map(|(item, origin)| Some(self.score(item, (*origin)?))).sum();
        origins.iter().enumerate().map(|(item, &place)| self.score(item, place)).sum::<f64>() >= best - 1e-6
    }

    /// The origins, with the nodes that are left over given to the items that have none.
    pub fn completed(&self) -> Vec<usize> {
        let taken = HashSet::from_iter(self.origins.iter().flatten().copied());
        let mut spare = (0..).filter(|place| !taken.contains(place));
        self.origins.iter().map(|origin| origin.or_else(|| spare.next()).unwrap_or(0)).collect()
    }
}

/// A first matching shows which names share their tokens as a rule. The second goes by those alone, since the others
/// share tokens by chance. Also gives how often the best link holds.
fn matched(corpus: &Corpus, column: &Column, cases: &[&Case]) -> (Vec<Match>, f64) {
    let all = Vec::from_iter(cases.iter().map(|case| shared(corpus, column.at(case.row), case)));
    let (mut holds, mut chances) = (HashMap::<Link, usize>::default(), HashMap::<Name, usize>::default());
    for (case, shared) in cases.iter().zip(&all).take(300) {
        let first = Match::new(corpus, column.at(case.row), shared, |_, rarity| rarity);
        for ((item, shared), origin) in case.items.iter().zip(shared).zip(first.origins) {
            let links = shared.iter().filter(|entry| Some(entry.0) == origin).map(|entry| entry.1);
            HashSet::from_iter(links).into_iter().for_each(|link| *holds.entry(link).or_default() += 1);
            let names = HashSet::from_iter(tokens(&corpus.outputs, item.node).map(|token| token.1));
            names.into_iter().for_each(|name| *chances.entry(name).or_default() += 1);
        }
    }
    let reliability = |link: &Link| holds.get(link).map_or(0.0, |&count| count as f64 / chances[&link.1] as f64);
    let best = holds.keys().map(reliability).fold(0.0, f64::max);
    let weight = |link: &Link, _| {
        Some(reliability(link))
            .filter(|&share| share >= 0.7 * best && share > 0.55)
            .map_or(0.0, |share| (share * 4.0).round())
    };
    let matches = cases.iter().zip(&all).map(|(case, shared)| Match::new(corpus, column.at(case.row), shared, weight));
    (matches.collect(), best)
}

pub fn matches(corpus: &Corpus, column: &Column, cases: &[Case]) -> Vec<Match> {
    matched(corpus, column, &Vec::from_iter(cases)).0
}

/// How surely the items come from the column's nodes, from 0 to 1.
pub fn likeness(corpus: &Corpus, column: &Column, cases: &[Case]) -> f64 {
    let filled = Vec::from_iter(cases.iter().filter(|case| !case.items.is_empty()));
    let mean = filled.iter().map(|case| case.items.len()).sum::<usize>() / filled.len().max(1);
    let (matches, reliability) =
        matched(corpus, column, &Vec::from_iter(spread(&filled, (150 / mean.max(1)).clamp(2, 30)).copied()));
    let origins = Vec::from_iter(matches.iter().flat_map(|matched| &matched.origins));
    reliability * origins.iter().filter(|origin| origin.is_some()).count() as f64 / origins.len().max(1) as f64
}
