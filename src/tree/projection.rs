//! Builds only the part of an input that the rules can reach.

use std::ops::ControlFlow;

use super::{Tree, TreeBuilder};
use crate::read::chars::Part;
use crate::read::{Attribute, Flow, Name, Offset, Sink, Tag, leaf_in_steps};

/// How much of an element is built.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    /// Its tag, if something inside it is needed.
    #[default]
    Nothing,
    /// Its tag, with the attributes that are needed.
    Tag,
    /// All that it holds.
    Content,
}

/// What is needed of the elements of each name. An attribute is needed if anything is of its name.
#[derive(Debug, Default)]
pub struct Projection {
    needs: Vec<Need>,
    pub needs_all_attributes: bool,
}

impl Projection {
    pub fn raise(&mut self, name: Name, need: Need) {
        self.needs.resize(self.needs.len().max(name.0 as usize + 1), Need::Nothing);
        self.needs[name.0 as usize] = need.max(self.needs[name.0 as usize]);
    }

    #[inline]
    pub fn need_of(&self, name: Name) -> Need {
        self.needs.get(name.0 as usize).copied().unwrap_or_default()
    }
}

pub struct ProjectingSink<'a> {
    builder: TreeBuilder,
    projection: &'a Projection,
    /// For each open element that is not itself needed, and `None` for others: how much text the tree had before it.
    open: Vec<Option<usize>>,
    /// How many of the open elements are needed with all that they hold.
    whole: usize,
    attributes: Vec<Attribute>,
    nodes: u64,
}

impl<'a> ProjectingSink<'a> {
    pub fn new(builder: TreeBuilder, projection: &'a Projection) -> Self {
        ProjectingSink { builder, projection, open: Vec::new(), whole: 0, attributes: Vec::new(), nodes: 1 }
    }

    /// The tree, and the number of nodes in the whole document. `None` if the tree grew too large.
    pub fn finish(self) -> Option<(Tree, u64)> {
        (!self.builder.overflowed()).then(|| (self.builder.finish(), self.nodes))
    }

    #[inline(always)]
    fn leaf(&mut self, build: impl FnOnce(&mut TreeBuilder) -> Flow) -> Flow {
        self.nodes += 1;
        if self.whole > 0 || self.open.is_empty() { build(&mut self.builder) } else { ControlFlow::Continue(()) }
    }
}

impl Sink for ProjectingSink<'_> {
    #[inline(always)]
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        self.nodes += 1 + tag.attributes.len() as u64;
        match self.projection.need_of(tag.name.name) {
            need if need == Need::Content || self.whole > 0 => self.whole += 1,
            need => self.open.push(Some(self.builder.tree().all_text().len()).filter(|_| need == Need::Nothing)),
        }
        if self.whole > 0 || self.projection.needs_all_attributes {
            return self.builder.open(tag);
        }
        self.attributes.clear();
        self.attributes
            .extend(tag.attributes.iter().filter(|it| self.projection.need_of(it.name.name) != Need::Nothing));
        self.builder.open(&Tag { attributes: &self.attributes, ..*tag })
    }

    #[inline(always)]
    fn close(&mut self, at: Offset) -> Flow {
        if self.whole > 0 {
            self.whole -= 1;
        } else if let Some(Some(text_before)) = self.open.pop().filter(|_| self.builder.takes_attributes()) {
            self.builder.take_element_back(text_before);
            return ControlFlow::Continue(());
        }
        self.builder.close(at)
    }

    fn text(&mut self, text: &str, at: Offset) -> Flow {
        self.leaf(|builder| builder.text(text, at))
    }

    #[inline(always)]
    fn text_in(&mut self, text: Part<'_>, at: Offset) -> Flow {
        self.leaf(|builder| builder.text_in(text, at))
    }

    #[inline(always)]
    fn leaf_element(&mut self, tag: &Tag<'_>, text: Part<'_>, at: [Offset; 2]) -> Flow {
        match if self.whole > 0 { Need::Content } else { self.projection.need_of(tag.name.name) } {
            Need::Tag => return leaf_in_steps(self, tag, text, at),
            Need::Content => self.builder.leaf_element(tag, text, at)?,
            Need::Nothing => {}
        }
        self.nodes += 2;
        ControlFlow::Continue(())
    }

    fn comment(&mut self, text: &str, at: Offset) -> Flow {
        self.leaf(|builder| builder.comment(text, at))
    }

    fn instruction(&mut self, target: Name, data: &str, at: Offset) -> Flow {
        self.leaf(|builder| builder.instruction(target, data, at))
    }
}
