//! XML content as the oracles hold it. Text is a node for each character, so adjacent text needs no merging.

use std::collections::BTreeMap;
use std::rc::Rc;

pub type Forest = Vec<Node>;
pub type Attributes = BTreeMap<&'static str, String>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Node {
    Char(char),
    Element(Rc<Element>),
    Comment(Rc<str>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Element {
    pub name: &'static str,
    pub attributes: Attributes,
    pub children: Forest,
}

impl Node {
    pub fn element(name: &'static str, attributes: Attributes, children: Forest) -> Node {
        Node::Element(Rc::new(Element { name, attributes, children }))
    }

    pub fn is_char(&self) -> bool {
        matches!(self, Node::Char(_))
    }

    pub fn is_space(&self) -> bool {
        matches!(self, Node::Char(' ' | '\n'))
    }
}

impl Element {
    pub fn with_children(&self, children: Forest) -> Node {
        Node::element(self.name, self.attributes.clone(), children)
    }
}

pub fn text(text: &str) -> Forest {
    text.chars().map(Node::Char).collect()
}

/// The nodes in XML's sense: a run of characters is one.
pub fn xml_nodes(forest: &[Node]) -> impl Iterator<Item = &[Node]> {
    forest.chunk_by(|left, right| left.is_char() && right.is_char())
}

pub fn string_value(forest: &[Node]) -> String {
    let mut value = String::new();
    for node in forest {
        match node {
            Node::Char(c) => value.push(*c),
            Node::Element(element) => value += &string_value(&element.children),
            Node::Comment(_) => {}
        }
    }
    value
}

/// Nodes, attributes and characters of text.
pub fn weight(forest: &[Node]) -> usize {
    let below = |node: &Node| match node {
        Node::Element(element) => element.attributes.len() + weight(&element.children),
        _ => 0,
    };
    forest.len() + forest.iter().map(below).sum::<usize>()
}

/// The oracles' alphabets hold no markup characters, so only line ends need escaping.
pub fn to_xml(forest: &[Node]) -> String {
    let mut xml = String::new();
    for node in forest {
        match node {
            Node::Char('\n') => xml += "&#10;",
            Node::Char(c) => xml.push(*c),
            Node::Comment(comment) => xml += &format!("<!--{comment}-->"),
            Node::Element(element) => {
                xml += &format!("<{}", element.name);
                for (name, value) in &element.attributes {
                    xml += &format!(" {name}=\"{}\"", value.replace('\n', "&#10;"));
                }
                xml += &match element.children.as_slice() {
                    [] => "/>".to_owned(),
                    children => format!(">{}</{}>", to_xml(children), element.name),
                };
            }
        }
    }
    xml
}
