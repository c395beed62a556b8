//! When a document counts as an allowed output: the whitespace modes and `--ignore-comments`.

use xvouch::Whitespace;

use crate::forest::{Forest, Node, string_value, xml_nodes};

#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    pub whitespace: Whitespace,
    pub ignore_comments: bool,
}

fn filtered(forest: &[Node], keep: &impl Fn(&Node) -> bool) -> Forest {
    let deeply = |node: &Node| match node {
        Node::Element(element) => element.with_children(filtered(&element.children, keep)),
        other => other.clone(),
    };
    forest.iter().filter(|node| keep(node)).map(deeply).collect()
}

pub fn without_blanks(forest: &[Node]) -> Forest {
    let deeply = |node: &Node| match node {
        Node::Element(element) => element.with_children(without_blanks(&element.children)),
        other => other.clone(),
    };
    xml_nodes(forest).filter(|node| !node.iter().all(Node::is_space)).flatten().map(deeply).collect()
}

impl Comparison {
    pub fn is_exact(self) -> bool {
        self.whitespace == Whitespace::Exact
    }

    pub fn without_ignored_comments(self, forest: &[Node]) -> Forest {
        filtered(forest, &|node| !self.ignores_comment(node))
    }

    fn ignores_comment(self, node: &Node) -> bool {
        self.ignore_comments && matches!(node, Node::Comment(_))
    }

    /// What two forests must have in common to count as the same.
    pub fn skeleton(self, forest: &[Node]) -> Forest {
        if self.is_exact() && !self.ignore_comments {
            return forest.to_vec();
        }
        filtered(forest, &|node| !self.ignores_comment(node) && (self.is_exact() || !node.is_space()))
    }

    pub fn accepts(self, allowed: &[Node], found: &[Node]) -> bool {
        self.same_content(&self.without_ignored_comments(allowed), &self.without_ignored_comments(found), false)
    }

    fn same_content(self, allowed: &[Node], found: &[Node], preserve: bool) -> bool {
        let texts = |forest: &[Node]| forest.split(|node| !node.is_char()).map(string_value).collect::<Vec<_>>();
        let others = |forest: &[Node]| forest.iter().filter(|node| !node.is_char()).cloned().collect::<Vec<_>>();
        let whitespace = if preserve { Whitespace::Exact } else { self.whitespace };
        others(allowed).len() == others(found).len()
            && texts(allowed).iter().zip(texts(found)).all(|(allowed, found)| same_text(whitespace, allowed, &found))
            && others(allowed)
                .iter()
                .zip(others(found))
                .all(|(allowed, found)| self.same_node(allowed, &found, preserve))
    }

    fn same_node(self, allowed: &Node, found: &Node, preserve: bool) -> bool {
        let (Node::Element(allowed), Node::Element(found)) = (allowed, found) else { return allowed == found };
        let preserve = allowed.attributes.get("xml:space").map_or(preserve, |value| value == "preserve");
        allowed.name == found.name
            && allowed.attributes == found.attributes
            && self.same_content(&allowed.children, &found.children, preserve)
    }
}

/// Compares what stands between two neighbouring nodes, which may be nothing.
fn same_text(whitespace: Whitespace, allowed: &str, found: &str) -> bool {
    let both_blank = allowed.trim().is_empty() && found.trim().is_empty();
    allowed == found
        || match whitespace {
            Whitespace::Indent => both_blank && !found.is_empty(),
            Whitespace::Ignore => both_blank,
            Whitespace::Collapse => allowed.split_whitespace().eq(found.split_whitespace()),
            _ => false,
        }
}
