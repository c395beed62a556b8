//! XML 1.0 (fifth edition) with namespaces: every well-formedness rule, as a layer over quick-xml's tokenizer.
//!
//! This file drives the parser through windows and entities. `content` takes one token at a time and decides all
//! that may be wrong; `shortcut` runs ahead of it for as long as tags and text are plain.

mod content;
mod declaration;
mod dtd;
mod entities;
mod external;
mod known;
mod markup;
mod reference;
mod shortcut;
mod tag;

use std::rc::Rc;

use self::content::Next;
pub(super) use self::declaration::declared_encoding;
use self::declaration::{Kind, declaration};
use self::dtd::AttributeLists;
use self::entities::{Entities, EntityId};
pub use self::shortcut::Shortcut;
use super::bytes::Window;
use super::cursor::{Cursor, Origin};
use super::error::{Stop, brief};
use super::lexicon::{Lexicon, SpellingId};
use super::{Atom, Attribute, Offset, ReadError, Settings, Sink, Source, Syntax, uri};

/// What the parser allocates, kept from one document to the next.
#[derive(Default)]
pub(super) struct Buffers {
    open: Vec<OpenElement>,
    /// Text that may go on, so that the sink cannot have it yet.
    text: String,
    /// The attribute values of a tag, or the text of a comment or an instruction.
    values: String,
    written: Vec<tag::WrittenAttribute>,
    attributes: Vec<Attribute>,
    declarations: Vec<(Atom, Atom)>,
}

impl Buffers {
    pub fn text_capacity(&self) -> usize {
        self.text.capacity() + self.values.capacity()
    }
}

#[derive(Clone, Copy)]
struct OpenElement {
    spelling: SpellingId,
    /// The namespace bindings around it.
    scope: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    BeforeDoctype,
    BeforeRoot,
    /// The first element has started.
    Body,
}

pub(super) struct Parser<'a> {
    settings: &'a Settings,
    lexicon: &'a mut Lexicon,
    buffers: &'a mut Buffers,
    sink: &'a mut dyn Sink,
    entities: Entities<'a>,
    attribute_lists: AttributeLists,
    stage: Stage,
    /// Where `buffers.text` starts.
    text_at: Offset,
    /// Where a fragment's declaration or DOCTYPE ends: a line end there is not content.
    header_end: Option<Offset>,
    /// How many elements were open when the current entity began. It may not close them.
    floor: usize,
    base: Option<Base>,
}

/// The innermost external entity: its URI, and how many elements were open when it began.
type Base = (Rc<str>, usize);

/// An entity that is being read as content.
struct Expansion {
    entity: EntityId,
    text: Rc<str>,
    position: usize,
    floor: usize,
    base: Option<Base>,
}

impl<'a> Parser<'a> {
    pub fn new(
        source: &'a Source,
        settings: &'a Settings,
        lexicon: &'a mut Lexicon,
        buffers: &'a mut Buffers,
        sink: &'a mut dyn Sink,
    ) -> Self {
        buffers.open.clear();
        buffers.text.clear();
        Parser {
            settings,
            lexicon,
            buffers,
            sink,
            entities: Entities::new(source, settings),
            attribute_lists: AttributeLists::default(),
            stage: Stage::BeforeDoctype,
            text_at: 0,
            header_end: None,
            floor: 0,
            base: None,
        }
    }

    fn is_fragment(&self) -> bool {
        self.settings.syntax == Syntax::Fragment
    }

    pub fn read(mut self, mut window: Window<'_>, shortcut: bool) -> Result<(), Stop> {
        let mut position = self.read_declaration(&mut window)?;
        loop {
            let mut cursor = Cursor { text: window.text(), position, origin: Origin::Document(window.start()) };
            loop {
                if shortcut {
                    self.take_plain(&window, &mut cursor.position)?;
                }
                let at = cursor.offset();
                match self.token(&mut cursor, window.is_last())? {
                    Next::Token => {}
                    Next::Entity(entity) => self.expand(entity, at)?,
                    Next::Window => break,
                }
            }
            if window.is_last() {
                return self.finish(cursor.offset());
            }
            window.advance(cursor.position)?;
            position = 0;
        }
    }

    /// Tells where it ends.
    fn read_declaration(&mut self, window: &mut Window<'_>) -> Result<usize, ReadError> {
        let may_be_unfinished =
            |text: &str| "<?xml".starts_with(text) || text.starts_with("<?xml") && !text.contains('>');
        while !window.is_last() && may_be_unfinished(window.text()) {
            window.advance(0)?;
        }
        let mut cursor = Cursor::new(window.text(), Origin::Document(0));
        let kind = if self.is_fragment() { Kind::Fragment } else { Kind::Document };
        if let Some(found) = declaration(&mut cursor, kind)? {
            self.entities.standalone = found.standalone;
            self.header_end = Some(cursor.offset());
        }
        Ok(cursor.position)
    }

    /// Reads an entity, and all that it refers to, as content.
    fn expand(&mut self, entity: EntityId, at: Offset) -> Result<(), Stop> {
        let mut stack = vec![self.enter(entity, at)?];
        while let Some(top) = stack.last_mut() {
            (self.floor, self.base) = (top.floor, top.base.clone());
            let mut cursor = Cursor { text: &top.text, position: top.position, origin: Origin::Entity(at) };
            let next = self.token(&mut cursor, true).map_err(|stop| match stop {
                Stop::Failed(error) => self.entities.blame(top.entity, error).into(),
                Stop::SinkBroke => stop,
            })?;
            top.position = cursor.position;
            match next {
                Next::Token => {}
                Next::Entity(inner) => stack.push(self.enter(inner, at)?),
                Next::Window => {
                    if let Some(name) = self.innermost().filter(|_| self.buffers.open.len() > top.floor) {
                        let error = ReadError::malformed(format!("<{name}> is not closed"), at);
                        return Err(self.entities.blame(top.entity, error).into());
                    }
                    self.entities.leave(top.entity);
                    stack.pop();
                }
            }
        }
        (self.floor, self.base) = (0, None);
        Ok(())
    }

    fn enter(&mut self, entity: EntityId, at: Offset) -> Result<Expansion, ReadError> {
        let (text, floor) = (self.entities.enter(entity, at)?, self.buffers.open.len());
        let own = self.entities.path(entity).map(|path| (uri::of_path(path).into(), floor));
        Ok(Expansion { entity, text, position: 0, floor, base: own.or_else(|| self.base.clone()) })
    }

    /// Before an element or an instruction.
    fn report_base(&mut self) {
        if let Some((uri, _)) = self.base.as_ref().filter(|(_, floor)| *floor == self.buffers.open.len()) {
            self.sink.base(uri);
        }
    }

    /// The name of the innermost open element, for a message.
    fn innermost(&self) -> Option<String> {
        self.buffers.open.last().map(|element| brief(&self.lexicon.get(element.spelling).text))
    }

    fn finish(&mut self, end: Offset) -> Result<(), Stop> {
        self.entities.loaded_files.iter().for_each(|path| self.sink.external_file(path));
        let message = match self.innermost() {
            Some(name) => format!("the file is cut off: <{name}> is not closed"),
            None if self.stage == Stage::Body || self.is_fragment() => return self.flush_text(),
            None if end == 0 => "the file is empty: there is no root element".into(),
            None => "there is no root element".into(),
        };
        Err(ReadError::malformed(message, end).into())
    }
}
