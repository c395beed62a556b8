//! Writes a record again with its DTD's entities and defaults put in.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::read::{Flow, Name, Names, Offset, QName, Reader, Settings, Sink, Source, Tag};

/// The text must have been found well-formed.
pub fn without_dtd(text: &str) -> String {
    let names = Arc::new(Names::default());
    let mut copy = Copy { names: names.clone(), text: String::with_capacity(text.len()), open: Vec::new() };
    let settings = Settings { max_depth: usize::MAX, ..Settings::default() };
    // What stops short is not well-formed, and is refused when it is read in turn.
    let _ = Reader::new(names).read(&Source::text("", text.to_owned()), &settings, &mut copy);
    copy.text
}

struct Copy {
    names: Arc<Names>,
    text: String,
    open: Vec<String>,
}

impl Copy {
    fn qualified(&self, name: QName) -> String {
        match self.names.text(name.prefix) {
            "" => self.names.local(name.name).to_owned(),
            prefix => format!("{prefix}:{}", self.names.local(name.name)),
        }
    }

    fn push(&mut self, parts: &[&str]) -> Flow {
        self.text.extend(parts.iter().copied());
        ControlFlow::Continue(())
    }
}

/// Whitespace is escaped too, where a reader would otherwise normalise it.
fn escaped(text: &str, specials: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if specials.contains(c) { escaped += &format!("&#{};", u32::from(c)) } else { escaped.push(c) }
    }
    escaped
}

impl Sink for Copy {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        let (name, names) = (self.qualified(tag.name), self.names.clone());
        self.push(&["<", &name])?;
        let declarations = tag.declarations.iter().map(|&(prefix, uri)| (names.declaration(prefix), names.text(uri)));
        let attributes = tag.attributes.iter().map(|attribute| (self.qualified(attribute.name), tag.value(attribute)));
        for (name, value) in declarations.chain(attributes).collect::<Vec<_>>() {
            self.push(&[" ", &name, "=\"", &escaped(value, "&<\"\t\r\n"), "\""])?;
        }
        self.open.push(name);
        self.push(&[">"])
    }

    fn close(&mut self, _: Offset) -> Flow {
        let name = self.open.pop().unwrap_or_default();
        self.push(&["</", &name, ">"])
    }

    fn text(&mut self, text: &str, _: Offset) -> Flow {
        self.push(&[&escaped(text, "&<>\r")])
    }

    fn comment(&mut self, text: &str, _: Offset) -> Flow {
        self.push(&["<!--", text, "-->"])
    }

    fn instruction(&mut self, target: Name, data: &str, _: Offset) -> Flow {
        let names = self.names.clone();
        self.push(&["<?", names.local(target), " ", data, "?>"])
    }
}
