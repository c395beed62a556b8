//! The top few levels of an XML record: enough to follow the paths to its fields, without building its payloads.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use crate::audit::faults::bad_record;
use crate::read::{Atom, Fault, Flow, Name, Names, Offset, Reader, Settings, Sink, Source, Tag};
use crate::{Diagnostic, Kind};

const MAX_ELEMENTS: usize = 2_000_000;

pub struct Element {
    pub name: Name,
    pub attributes: Vec<(Name, String)>,
    /// The prefixes and namespaces declared on its start tag.
    pub declarations: Vec<(Atom, Atom)>,
    /// Its own text, without that of its children.
    pub text: String,
    /// From its start tag up to its end tag.
    pub source: Range<usize>,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
}

pub struct Outline {
    pub names: Arc<Names>,
    /// In document order.
    pub elements: Vec<Element>,
    levels: usize,
    depth: usize,
    /// The innermost open element that is kept.
    current: Option<usize>,
}

impl Outline {
    pub fn read(text: &str, levels: usize) -> Result<Outline, Box<Diagnostic>> {
        let names = Arc::new(Names::default());
        let mut outline = Outline { names: names.clone(), elements: Vec::new(), levels, depth: 0, current: None };
        // The check of each payload applies the limit on depth.
        let settings = Settings { max_depth: usize::MAX, ..Settings::default() };
        match Reader::new(names).read(&Source::text("", text.to_owned()), &settings, &mut outline) {
            Ok(()) if outline.depth == 0 => Ok(outline),
            Ok(()) => {
                let message = format!("the record has more than {MAX_ELEMENTS} elements at the depth of its fields");
                Err(Diagnostic::new(Kind::Limit, message))
            }
            Err(why) if why.fault == Fault::Limit => Err(Diagnostic::new(Kind::Limit, why.message)),
            Err(why) => Err(bad_record(format!("the record is not well-formed: {why}"))),
        }
    }

    fn innermost(&mut self) -> Option<&mut Element> {
        self.elements.get_mut(self.current.filter(|_| self.depth <= self.levels)?)
    }
}

impl Sink for Outline {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        let index = self.elements.len();
        self.depth += 1;
        if let Some(parent) = self.innermost() {
            parent.children.push(index);
        }
        if self.depth <= self.levels {
            self.elements.push(Element {
                name: tag.name.name,
                attributes: tag.attributes.iter().map(|each| (each.name.name, tag.value(each).to_owned())).collect(),
                declarations: tag.declarations.to_vec(),
                text: String::new(),
                source: tag.at as usize..tag.at as usize,
                parent: self.current.replace(index),
                children: Vec::new(),
            });
        }
        if index < MAX_ELEMENTS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn close(&mut self, at: Offset) -> Flow {
        if let Some(element) = self.innermost() {
            element.source.end = at as usize;
            self.current = element.parent;
        }
        self.depth -= 1;
        ControlFlow::Continue(())
    }

    fn text(&mut self, text: &str, _: Offset) -> Flow {
        if let Some(element) = self.innermost() {
            element.text.push_str(text);
        }
        ControlFlow::Continue(())
    }

    fn comment(&mut self, _: &str, _: Offset) -> Flow {
        ControlFlow::Continue(())
    }

    fn instruction(&mut self, _: Name, _: &str, _: Offset) -> Flow {
        ControlFlow::Continue(())
    }
}
