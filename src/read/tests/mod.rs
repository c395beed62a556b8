//! Tests of the whole layer, as data through a few helpers.

mod encodings;
mod entities;
mod excerpts;
mod generated;
mod other_syntaxes;
mod scale;
mod sources;
mod xml;

use std::ops::ControlFlow::Continue;
use std::sync::Arc;

use super::*;

/// Writes events in a notation close to XML: `<{namespace}name a="1">[text]</>`, with `#` after an ID.
struct Transcript {
    names: Arc<Names>,
    events: Vec<(String, Offset)>,
    doctype: Option<Doctype>,
}

impl Transcript {
    fn name(&self, name: Name) -> String {
        expanded(self.names.uri(name), self.names.local(name))
    }

    fn push(&mut self, event: String, at: Offset) -> Flow {
        self.events.push((event, at));
        Continue(())
    }
}

fn expanded(namespace: &str, local: &str) -> String {
    if namespace.is_empty() { local.to_owned() } else { format!("{{{namespace}}}{local}") }
}

impl Sink for Transcript {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        let mut event = format!("<{}", self.name(tag.name.name));
        for attribute in tag.attributes {
            let mark = if attribute.is_id { "#" } else { "" };
            event += &format!(" {}{mark}=\"{}\"", self.name(attribute.name.name), tag.value(attribute));
        }
        self.events.push((event, tag.at));
        self.events.extend(tag.attributes.iter().map(|attribute| (String::new(), attribute.at)));
        self.push(">".into(), tag.at)
    }

    fn close(&mut self, at: Offset) -> Flow {
        self.push("</>".into(), at)
    }

    fn text(&mut self, text: &str, at: Offset) -> Flow {
        self.push(format!("[{text}]"), at)
    }

    fn comment(&mut self, text: &str, at: Offset) -> Flow {
        self.push(format!("<!--{text}-->"), at)
    }

    fn instruction(&mut self, target: Name, data: &str, at: Offset) -> Flow {
        self.push(format!("<?{} {data}?>", self.name(target)), at)
    }

    fn doctype(&mut self, doctype: &Doctype) {
        self.doctype = Some(doctype.clone());
    }

    fn unparsed_entity(&mut self, entity: &UnparsedEntity) {
        self.events.push((format!("<!{} {}>", entity.name, entity.uri), 0));
    }
}

type Events = Result<Vec<(String, Offset)>, ReadError>;

fn read_one_way(source: &Source, settings: &Settings, step: usize, shortcut: bool) -> Events {
    let names = Arc::new(Names::default());
    let mut reader = Reader::new(names.clone());
    (reader.step, reader.shortcut) = (step, shortcut);
    let mut transcript = Transcript { names, events: Vec::new(), doctype: None };
    reader.read(source, settings, &mut transcript).map(|()| transcript.events)
}

/// Reads with and without the shortcut and in windows of many sizes, which must all agree, on places too.
fn events(source: &Source, settings: &Settings) -> Events {
    let first = read_one_way(source, settings, bytes::STEP, true);
    for (step, shortcut) in [(bytes::STEP, false), (1, true), (5, false), (7, true), (37, true)] {
        assert_eq!(read_one_way(source, settings, step, shortcut), first, "{source:?}, step {step}, {shortcut}");
    }
    first
}

fn transcript(source: &Source, settings: &Settings) -> Result<String, ReadError> {
    Ok(events(source, settings)?.into_iter().map(|(event, _)| event).collect())
}

fn source(document: impl AsRef<[u8]>) -> Source {
    Source::bytes(String::from_utf8_lossy(document.as_ref()), document.as_ref().to_vec())
}

fn syntax(syntax: Syntax) -> Settings {
    Settings { syntax, ..Settings::default() }
}

#[track_caller]
fn gives<D: AsRef<[u8]>>(settings: &Settings, cases: &[(D, &str)]) {
    for (document, expected) in cases {
        let source = source(document);
        assert_eq!(transcript(&source, settings).as_deref(), Ok(*expected), "{source:?}");
    }
}

/// Each case has some words of its message.
#[track_caller]
fn fails<D: AsRef<[u8]>>(settings: &Settings, fault: Fault, cases: &[(D, &str)]) {
    for (document, words) in cases {
        let source = source(document);
        let result = transcript(&source, settings);
        let as_expected = result.as_ref().is_err_and(|error| error.fault == fault && error.message.contains(words));
        assert!(as_expected, "{source:?} gives {result:?}, not {fault:?} with {words:?}");
    }
}

/// A sink that only notices start tags.
struct OnOpen<F>(F);

impl<F: FnMut() -> Flow> Sink for OnOpen<F> {
    fn open(&mut self, _: &Tag<'_>) -> Flow {
        self.0()
    }
}
