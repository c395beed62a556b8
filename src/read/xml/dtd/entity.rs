//! Entity and notation declarations.

use super::Dtd;
use crate::read::ReadError;
use crate::read::UnparsedEntity;
use crate::read::chars::push_normalised;
use crate::read::cursor::Cursor;
use crate::read::xml::entities::{Definition, EntityKind};
use crate::read::xml::external::ExternalId;
use crate::read::xml::reference::{Reference, reference};

impl Dtd<'_, '_> {
    /// `EntityDecl ::= '<!ENTITY' S ('%' S)? Name S (EntityValue | ExternalID (S 'NDATA' S Name)?) S? '>'`
    pub(super) fn entity(&mut self) -> Result<(), ReadError> {
        let mut kind = EntityKind::General;
        if self.input.eat("%") {
            self.input.require_space()?;
            kind = EntityKind::Parameter;
        }
        let name = self.input.scan(|cursor, _| cursor.ncname("the name of an entity").map(str::to_owned))?;
        self.input.require_space()?;
        let definition = if self.is_at_quote() {
            Definition::Internal(self.entity_value()?.into())
        } else {
            let external = self.external_id()?;
            if kind == EntityKind::General && self.input.skip_space()? && self.input.eat("NDATA") {
                self.input.require_space()?;
                self.input.name("the name of a notation")?;
                let public_id = external.public.unwrap_or_default();
                Definition::Unparsed(UnparsedEntity { name: name.clone(), uri: external.system, public_id })
            } else {
                Definition::External(external)
            }
        };
        self.input.entities.declare(kind, &name, definition);
        Ok(())
    }

    /// `EntityValue ::= '"' ([^%&"] | PEReference | Reference)* '"'`, or in single quotes.
    fn entity_value(&mut self) -> Result<String, ReadError> {
        let input = &mut self.input;
        let (quote, depth) = (input.scan(|cursor, _| cursor.quote())?, input.depth());
        let mut value = String::new();
        loop {
            // A quote that a parameter entity brings along does not end the value.
            let end = if input.depth() == depth { quote } else { b'%' };
            input.scan(|cursor, _| up_to_a_parameter(cursor, end, &mut value))?;
            match input.peek() {
                Some(b'%') => input.include_reference(false)?,
                None if input.depth() > depth => input.leave()?,
                _ => return input.expect(if quote == b'"' { "\"" } else { "'" }).map(|()| value),
            }
        }
    }

    /// `NotationDecl ::= '<!NOTATION' S Name S (ExternalID | 'PUBLIC' S PubidLiteral) S? '>'`
    pub(super) fn notation(&mut self) -> Result<(), ReadError> {
        self.input.scan(|cursor, _| cursor.ncname("the name of a notation").map(drop))?;
        self.input.require_space()?;
        let is_public = self.public_id()?.is_some();
        let is_spaced = self.input.skip_space()?;
        if is_public && self.input.is_at(">") {
            return Ok(());
        }
        if !is_spaced {
            return Err(self.input.expected("a space"));
        }
        self.input.scan(|cursor, _| cursor.quoted().map(drop))
    }

    /// `ExternalID ::= 'SYSTEM' S SystemLiteral | 'PUBLIC' S PubidLiteral S SystemLiteral`
    pub(super) fn external_id(&mut self) -> Result<ExternalId, ReadError> {
        let public = self.public_id()?;
        self.input.require_space()?;
        let system = self.input.scan(|cursor, _| cursor.quoted().map(str::to_owned))?;
        Ok(ExternalId { public, system, declared_in: self.input.file().cloned(), is_trusted: self.input.is_trusted() })
    }

    /// `'SYSTEM' | 'PUBLIC' S PubidLiteral`
    fn public_id(&mut self) -> Result<Option<String>, ReadError> {
        if self.input.eat("SYSTEM") {
            return Ok(None);
        }
        if !self.input.eat("PUBLIC") {
            return Err(self.input.expected("SYSTEM or PUBLIC"));
        }
        self.input.require_space()?;
        let at = self.input.offset();
        let id = self.input.scan(|cursor, _| cursor.quoted().map(str::to_owned))?;
        match id.chars().find(|&c| !c.is_ascii_alphanumeric() && !" \r\n-'()+,./:=?;!*#@$_%".contains(c)) {
            Some(c) => Err(ReadError::malformed(format!("a public identifier may not hold {c:?}"), at)),
            None => Ok(Some(id.split_whitespace().collect::<Vec<_>>().join(" "))),
        }
    }

    fn is_at_quote(&self) -> bool {
        matches!(self.input.peek(), Some(b'"' | b'\''))
    }
}

/// Appends up to a `%`, `end` or the end of the text. References to general entities stay as they are.
fn up_to_a_parameter(cursor: &mut Cursor<'_>, end: u8, value: &mut String) -> Result<(), ReadError> {
    loop {
        let text = cursor.take_until([end, b'%', b'&']);
        if cursor.in_document() {
            push_normalised(value, text);
        } else {
            value.push_str(text);
        }
        if cursor.peek() != Some(b'&') {
            return Ok(());
        }
        match reference(cursor)? {
            Reference::Character(c) => value.push(c),
            Reference::Entity(name) => value.extend(["&", name, ";"]),
        }
    }
}
