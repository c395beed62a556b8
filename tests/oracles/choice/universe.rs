//! The finite stock from which wildcards and open texts are filled.
//!
//! It is made of one document's parts. An open value that shows in that document is such a part, up to whitespace; one
//! that does not show needs only a stand-in that meets its constraints and the rules' tests.

use std::collections::BTreeSet;

use super::comparison::{Comparison, without_blanks};
use crate::forest::{self, Attributes, Forest, Node, string_value, xml_nodes};

const STAND_INS: &[&str] = &["", "x", "1", " ", "  ", "xx", "x1", "1x", "11", "x ", " 1", "x  1"];

pub struct Universe {
    pub texts: BTreeSet<String>,
    pub elements: BTreeSet<Node>,
    /// Stretches of siblings.
    pub runs: BTreeSet<Forest>,
    /// Siblings with others left out between them.
    pub selections: BTreeSet<Forest>,
    pub attribute_sets: BTreeSet<Attributes>,
    /// No repetition needs more rounds than this.
    pub rounds: usize,
    /// No recursion that writes something each time needs more levels than this.
    pub levels: usize,
    /// Whether shuffling could cut or join text, which `selections` does not cover.
    pub has_mixed_content: bool,
}

/// The forest and the children of each element in it.
pub fn sibling_lists(forest: &[Node]) -> Vec<&[Node]> {
    let mut lists = vec![forest];
    for node in forest {
        if let Node::Element(element) = node {
            lists.extend(sibling_lists(&element.children));
        }
    }
    lists
}

pub fn stretches<T>(items: &[T]) -> impl Iterator<Item = &[T]> {
    (0..=items.len()).flat_map(move |start| (start..=items.len()).map(move |end| &items[start..end]))
}

pub fn substrings(text: &str) -> impl Iterator<Item = String> {
    stretches(text.as_bytes()).map(|bytes| String::from_utf8_lossy(bytes).into_owned())
}

/// The values of all attributes and comments.
pub fn values(forest: &[Node]) -> Vec<String> {
    let of_node = |node: &Node| match node {
        Node::Char(_) => Vec::new(),
        Node::Comment(comment) => vec![comment.to_string()],
        Node::Element(element) => element.attributes.values().cloned().chain(values(&element.children)).collect(),
    };
    forest.iter().flat_map(of_node).collect()
}

impl Universe {
    pub fn of(document: &[Node], comparison: Comparison) -> Universe {
        let document = comparison.without_ignored_comments(document);
        let tight = without_blanks(&document);
        let mut lists = sibling_lists(&document);
        if !comparison.is_exact() {
            lists.extend(sibling_lists(&tight));
        }
        let values = values(&document);
        let longest = lists.iter().map(|list| list.len()).chain(values.iter().map(String::len)).max().unwrap();
        let mut universe = Universe {
            texts: STAND_INS
                .iter()
                .map(|text| text.to_string())
                .chain(values.iter().flat_map(|v| substrings(v)))
                .collect(),
            elements: ["a", "b"].map(|name| Node::element(name, [].into(), Vec::new())).into(),
            runs: BTreeSet::new(),
            selections: BTreeSet::new(),
            attribute_sets: [Attributes::new()].into(),
            rounds: longest + 2,
            levels: longest.max(forest::weight(&document)) + 2,
            has_mixed_content: false,
        };
        lists.into_iter().for_each(|list| universe.add_siblings(list, comparison));
        universe
    }

    fn add_siblings(&mut self, list: &[Node], comparison: Comparison) {
        self.runs.extend(stretches(list).map(<[Node]>::to_vec));
        let mut selections = BTreeSet::from([Forest::new()]);
        for node in list {
            selections.extend(selections.clone().into_iter().map(|before| [before, vec![node.clone()]].concat()));
        }
        self.selections.extend(selections);
        let chars = list.iter().filter(|node| node.is_char()).count();
        self.has_mixed_content |= chars > 1 && (chars < list.len() || comparison.ignore_comments);
        for node in xml_nodes(list) {
            match &node[0] {
                Node::Char(_) => self.add_text(&string_value(node), comparison),
                Node::Element(element) => {
                    self.elements.insert(node[0].clone());
                    self.attribute_sets.insert(element.attributes.clone());
                }
                Node::Comment(_) => {}
            }
        }
    }

    fn add_text(&mut self, text: &str, comparison: Comparison) {
        self.texts.extend(substrings(text));
        if comparison.whitespace == xvouch::Whitespace::Collapse {
            self.texts.extend(substrings(&format!(" {} ", text.split_whitespace().collect::<Vec<_>>().join(" "))));
        }
    }
}
