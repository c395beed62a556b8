//! The text of a DTD as its parser sees it: the document, with parameter entities stacked on top.

use std::rc::Rc;

use crate::read::chars::is_name_start;
use crate::read::cursor::{Cursor, Origin};
use crate::read::xml::entities::{Entities, EntityId, EntityKind};
use crate::read::xml::external::{File, LoadError};
use crate::read::{Offset, ReadError};

struct Frame {
    entity: EntityId,
    text: Rc<str>,
    position: usize,
    /// The innermost external entity, which may be this one.
    file: Option<Rc<File>>,
    /// It was referred to between declarations, so it must hold whole declarations and sections.
    is_whole: bool,
    /// How many sections were open when the innermost whole entity began.
    sections_outside: usize,
}

pub struct Input<'a, 'e> {
    pub entities: &'a mut Entities<'e>,
    document: Cursor<'a>,
    frames: Vec<Frame>,
    /// Where the document refers to the first frame.
    reference_at: Offset,
    open_sections: usize,
}

impl<'a, 'e> Input<'a, 'e> {
    pub fn new(document: Cursor<'a>, entities: &'a mut Entities<'e>) -> Self {
        Input { entities, document, frames: Vec::new(), reference_at: 0, open_sections: 0 }
    }

    pub fn document_position(&self) -> usize {
        self.document.position
    }

    /// How many entities are open.
    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    pub fn file(&self) -> Option<&Rc<File>> {
        self.frames.last()?.file.as_ref()
    }

    pub fn is_external(&self) -> bool {
        self.file().is_some()
    }

    /// Whether the current text is a trusted file's own, and not an entity that the document may have slipped in.
    pub fn is_trusted(&self) -> bool {
        let is_own_text = |file: &File| self.frames.last().is_some_and(|top| Rc::ptr_eq(&top.text, &file.text));
        self.file().is_some_and(|file| file.is_trusted && is_own_text(file))
    }

    fn cursor(&self) -> Cursor<'_> {
        let origin = Origin::Entity(self.reference_at);
        self.frames.last().map_or(self.document, |top| Cursor { text: &top.text, position: top.position, origin })
    }

    /// Reads something that has to lie within one entity.
    pub fn scan<T>(&mut self, read: impl FnOnce(&mut Cursor<'_>, &mut Entities<'e>) -> T) -> T {
        let Some(top) = self.frames.last_mut() else { return read(&mut self.document, self.entities) };
        let mut cursor = Cursor { text: &top.text, position: top.position, origin: Origin::Entity(self.reference_at) };
        let result = read(&mut cursor, self.entities);
        top.position = cursor.position;
        result
    }

    pub fn offset(&self) -> Offset {
        self.cursor().offset()
    }

    pub fn peek(&self) -> Option<u8> {
        self.cursor().peek()
    }

    pub fn is_at(&self, word: &str) -> bool {
        self.cursor().eat(word)
    }

    pub fn eat(&mut self, word: &str) -> bool {
        self.scan(|cursor, _| cursor.eat(word))
    }

    pub fn expect(&mut self, word: &str) -> Result<(), ReadError> {
        self.scan(|cursor, _| cursor.expect(word))
    }

    pub fn name(&mut self, what: &str) -> Result<(), ReadError> {
        self.scan(|cursor, _| cursor.name(what).map(drop))
    }

    pub fn expected(&self, what: &str) -> ReadError {
        self.cursor().expected(what)
    }

    pub fn malformed(&self, message: &str) -> ReadError {
        self.cursor().malformed(message)
    }

    pub fn blame(&self, error: ReadError) -> ReadError {
        match self.frames.last() {
            Some(top) => self.entities.blame(top.entity, error),
            None => error,
        }
    }

    /// Within a declaration. The start and the end of a parameter entity count as space.
    pub fn skip_space(&mut self) -> Result<bool, ReadError> {
        let mut found = false;
        loop {
            found |= self.scan(|cursor, _| cursor.skip_space());
            if self.cursor().rest().strip_prefix('%').is_some_and(|rest| rest.starts_with(is_name_start)) {
                self.include_reference(false)?;
            } else if self.peek().is_none() && self.frames.last().is_some_and(|top| !top.is_whole) {
                self.leave()?;
            } else {
                return Ok(found);
            }
            found = true;
        }
    }

    pub fn require_space(&mut self) -> Result<(), ReadError> {
        if self.skip_space()? { Ok(()) } else { Err(self.expected("a space")) }
    }

    /// `PEReference ::= '%' Name ';'`. Reading goes on in the entity.
    pub fn include_reference(&mut self, between_declarations: bool) -> Result<(), ReadError> {
        if !between_declarations && !self.is_external() {
            return Err(
                self.malformed("in the internal subset, a parameter entity may stand only between declarations")
            );
        }
        let at = self.offset();
        let entity = self.scan(|cursor, entities| {
            cursor.expect("%")?;
            let name = cursor.name("the name of a parameter entity")?;
            cursor.expect(";")?;
            entities.find(EntityKind::Parameter, name, at)
        })?;
        let is_optional = between_declarations && self.entities.settings.skip_missing_dtd;
        self.include(entity, at, between_declarations, is_optional).map(drop)
    }

    /// Whether reading goes on in the entity: an optional one that is missing is passed over.
    pub fn include(
        &mut self,
        entity: EntityId,
        at: Offset,
        is_whole: bool,
        is_optional: bool,
    ) -> Result<bool, ReadError> {
        let file = match self.entities.load(entity, at) {
            Ok(file) => file.or_else(|| self.file().cloned()),
            Err(LoadError::Missing(_)) if is_whole && self.entities.stand_in_for(entity) => return Ok(false),
            Err(LoadError::Missing(error)) if is_optional => {
                self.entities.unread = Some(error.message);
                return Ok(false);
            }
            Err(LoadError::Missing(error) | LoadError::Other(error)) => return Err(error),
        };
        let text = self.entities.enter(entity, at)?;
        let sections_outside = if is_whole { self.open_sections } else { self.sections_outside() };
        self.frames.push(Frame { entity, text, position: 0, file, is_whole, sections_outside });
        self.reference_at = at;
        Ok(true)
    }

    /// Returns from the entity that has ended.
    pub fn leave(&mut self) -> Result<(), ReadError> {
        if self.frames.last().is_some_and(|top| top.is_whole && self.open_sections > top.sections_outside) {
            return Err(self.expected("`]]>`"));
        }
        if let Some(top) = self.frames.pop() {
            self.entities.leave(top.entity);
        }
        Ok(())
    }

    fn sections_outside(&self) -> usize {
        self.frames.last().map_or(0, |top| top.sections_outside)
    }

    pub fn open_section(&mut self) {
        self.open_sections += 1;
    }

    pub fn close_section(&mut self) -> Result<(), ReadError> {
        if self.open_sections == self.sections_outside() {
            return Err(self.malformed("this `]]>` closes no conditional section"));
        }
        self.open_sections -= 1;
        self.expect("]]>")
    }
}
