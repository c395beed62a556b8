//! Drops or collapses whitespace between a reader and a sink: `xsl:strip-space` for inputs, `--whitespace` for outputs.

use std::ops::ControlFlow;

use super::{NodeKind, NodeTest};
use crate::read::chars::{is_blank, is_space};
use crate::read::{Flow, Name, Names, Offset, Sink, Tag, UnparsedEntity};

/// One name test of `xsl:strip-space` or `xsl:preserve-space`.
#[derive(Clone, Debug)]
pub struct SpaceRule {
    pub test: NodeTest,
    pub strip: bool,
}

#[derive(Clone, Copy)]
pub enum Blanks<'a> {
    Keep,
    /// The first rule that names the parent decides.
    Strip(&'a [SpaceRule], &'a Names),
    Drop,
    /// Drop blanks, and collapse other text.
    Collapse,
}

/// Appends `text` trimmed, with each run of whitespace as one space.
pub fn collapse(text: &str, out: &mut String) {
    let words = text.split(|c: char| c.is_ascii() && is_space(c as u8)).filter(|word| !word.is_empty());
    for (index, word) in words.enumerate() {
        if index > 0 {
            out.push(' ');
        }
        out.push_str(word);
    }
}

#[derive(Clone, Copy)]
struct Level {
    /// Under `xml:space="preserve"`.
    preserved: bool,
    strips: bool,
}

pub struct Spacing<'a> {
    sink: &'a mut dyn Sink,
    blanks: Blanks<'a>,
    level: Level,
    outer: Vec<Level>,
    collapsed: String,
}

impl<'a> Spacing<'a> {
    pub fn new(sink: &'a mut dyn Sink, blanks: Blanks<'a>) -> Self {
        let level = Level { preserved: false, strips: matches!(blanks, Blanks::Drop | Blanks::Collapse) };
        Spacing { sink, blanks, level, outer: Vec::new(), collapsed: String::new() }
    }

    fn enter(&mut self, tag: &Tag<'_>) {
        self.outer.push(self.level);
        let space = tag.attributes.iter().find(|attribute| attribute.name.name == Name::XML_SPACE);
        let preserved = match space.map(|attribute| tag.value(attribute)) {
            Some("preserve") => true,
            Some("default") => false,
            _ => self.level.preserved,
        };
        let strips = match self.blanks {
            Blanks::Strip(rules, names) => {
                let rule = rules.iter().find(|rule| rule.test.accepts(NodeKind::Element, tag.name.name, names));
                rule.is_some_and(|rule| rule.strip)
            }
            _ => true,
        };
        self.level = Level { preserved, strips: strips && !preserved };
    }
}

impl Sink for Spacing<'_> {
    #[inline]
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        if !matches!(self.blanks, Blanks::Keep) {
            self.enter(tag);
        }
        self.sink.open(tag)
    }

    #[inline]
    fn close(&mut self, at: Offset) -> Flow {
        if let Some(outer) = self.outer.pop() {
            self.level = outer;
        }
        self.sink.close(at)
    }

    #[inline]
    fn text(&mut self, text: &str, at: Offset) -> Flow {
        if self.level.strips {
            if is_blank(text) {
                return ControlFlow::Continue(());
            }
            if matches!(self.blanks, Blanks::Collapse) {
                self.collapsed.clear();
                collapse(text, &mut self.collapsed);
                return self.sink.text(&self.collapsed, at);
            }
        }
        self.sink.text(text, at)
    }

    fn comment(&mut self, text: &str, at: Offset) -> Flow {
        self.sink.comment(text, at)
    }

    fn instruction(&mut self, target: Name, data: &str, at: Offset) -> Flow {
        self.sink.instruction(target, data, at)
    }

    fn base(&mut self, uri: &str) {
        self.sink.base(uri);
    }

    fn unparsed_entity(&mut self, entity: &UnparsedEntity) {
        self.sink.unparsed_entity(entity);
    }
}
