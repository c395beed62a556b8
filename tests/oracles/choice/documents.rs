//! Random documents, and edits of documents, over the alphabet of the rules.

use super::syntax::LITERALS;
use crate::forest::{Attributes, Element, Forest, Node, text, weight};
use crate::random::Random;

pub fn random_forest(random: &mut Random, depth: usize) -> Forest {
    (0..random.between(0, depth + 1)).map(|_| random_node(random, depth)).collect()
}

fn random_node(random: &mut Random, depth: usize) -> Node {
    match random.below(10) {
        0..=4 => Node::Char(random.pick(&['x', 'x', 'x', '1', '1', '1', ' ', '\n'])),
        5 => Node::Comment(random.pick(&["", "x", "1"]).into()),
        _ => {
            let mut attributes = Attributes::new();
            if random.percent(30) {
                edit_attributes(random, &mut attributes);
            }
            let children = if depth == 0 { Forest::new() } else { random_forest(random, depth - 1) };
            Node::element(random.pick(&["a", "b"]), attributes, children)
        }
    }
}

fn edited_string(random: &mut Random, old: &str) -> String {
    let mut new = old.to_owned();
    if !new.is_empty() && random.percent(60) {
        new.remove(random.below(new.len()));
    }
    if new == old || random.percent(40) {
        new.insert(random.between(0, new.len()), random.pick(&['x', 'x', '1', '1', ' ']));
    }
    new
}

fn edit_attributes(random: &mut Random, attributes: &mut Attributes) {
    let name = random.pick(&["k", "k", "k", "k", "m", "m", "xml:space"]);
    let value = match (name, attributes.remove(name)) {
        ("xml:space", None) => "preserve".to_owned(),
        (_, None) => random.pick(LITERALS).to_owned(),
        ("k" | "m", Some(old)) if random.percent(75) => edited_string(random, &old),
        _ => return,
    };
    attributes.insert(name, value);
}

/// The forest after one edit, at any depth.
pub fn mutant(random: &mut Random, forest: &[Node]) -> Forest {
    let mut edited = forest.to_vec();
    if forest.is_empty() || random.below(weight(forest) + 4) == 0 {
        edited.insert(random.between(0, forest.len()), random_node(random, 0));
        return edited;
    }
    let (index, other) = (random.below(forest.len()), random.below(forest.len()));
    match (&forest[index], random.below(10)) {
        (Node::Element(element), 0..=5) => edited[index] = mutant_inside(random, element),
        (Node::Comment(comment), 0..=5) => edited[index] = Node::Comment(edited_string(random, comment).into()),
        (Node::Char(c), 0..=2) => edited[index] = Node::Char(if *c == 'x' { '1' } else { 'x' }),
        (_, 3 | 6) => edited.insert(other, forest[index].clone()),
        (_, 4 | 7) if forest[index] != forest[other] => edited.swap(index, other),
        (_, 8) => edited[index] = random_node(random, 0),
        _ => drop(edited.remove(index)),
    }
    edited
}

/// The element after one edit of its attributes or content.
pub fn mutant_inside(random: &mut Random, element: &Element) -> Node {
    let mut attributes = element.attributes.clone();
    if random.percent(if attributes.is_empty() { 10 } else { 40 }) {
        edit_attributes(random, &mut attributes);
        return Node::element(element.name, attributes, element.children.clone());
    }
    element.with_children(mutant(random, &element.children))
}

/// The forest with whitespace added, changed and lost here and there, and perhaps a comment more.
pub fn respaced(random: &mut Random, forest: &[Node]) -> Forest {
    let mut edited = Forest::new();
    for node in forest.iter().map(Some).chain([None]) {
        match random.below(20) {
            0..=2 => edited.extend(text(random.pick(&[" ", "\n", "\n "]))),
            3 => edited.push(Node::Comment("x".into())),
            _ => {}
        }
        match node {
            Some(Node::Element(element)) => edited.push(element.with_children(respaced(random, &element.children))),
            Some(space) if space.is_space() => edited.extend(text(random.pick(&["", " ", " ", "\n"]))),
            other => edited.extend(other.cloned()),
        }
    }
    edited
}
