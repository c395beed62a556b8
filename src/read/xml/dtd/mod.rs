//! The document type declaration. All of it is checked; entities and attribute lists are kept. Nothing is validated.

mod attributes;
mod element;
mod entity;
mod input;

pub use self::attributes::{AttributeLists, AttributeType};
use self::input::Input;
use super::entities::{Definition, Entities, EntityKind};
use super::markup::{comment, instruction};
use crate::read::cursor::Cursor;
use crate::read::lexicon::Lexicon;
use crate::read::{Doctype, ReadError};

/// No decision looks further ahead than this, so a fault further from the window's end is a true one.
const LOOKAHEAD: usize = 16;

struct Dtd<'a, 'e> {
    input: Input<'a, 'e>,
    lexicon: &'a mut Lexicon,
    lists: AttributeLists,
}

/// Reads the DOCTYPE at the cursor. `None` if the window ends within it.
pub fn read(
    cursor: &mut Cursor<'_>,
    is_last: bool,
    entities: &mut Entities<'_>,
    lexicon: &mut Lexicon,
) -> Result<Option<(Doctype, AttributeLists)>, ReadError> {
    let mut dtd = Dtd { input: Input::new(*cursor, entities), lexicon, lists: AttributeLists::default() };
    let result = dtd.doctype();
    let reached = dtd.input.document_position();
    match result {
        Ok(doctype) => {
            cursor.position = reached;
            Ok(Some((doctype, dtd.lists)))
        }
        Err(_) if !is_last && reached + LOOKAHEAD > cursor.text.len() => Ok(None),
        Err(error) => Err(dtd.input.blame(error)),
    }
}

impl Dtd<'_, '_> {
    /// `doctypedecl ::= '<!DOCTYPE' S QName (S ExternalID)? S? ('[' intSubset ']' S?)? '>'`
    fn doctype(&mut self) -> Result<Doctype, ReadError> {
        let at = self.input.offset();
        self.input.expect("<!DOCTYPE")?;
        self.input.require_space()?;
        let name = self.input.scan(|cursor, _| cursor.name("the name of the root element").map(str::to_owned))?;
        let has_external = self.input.skip_space()? && !matches!(self.input.peek(), Some(b'[' | b'>'));
        let external = if has_external { Some(self.external_id()?) } else { None };
        self.input.skip_space()?;
        if self.input.eat("[") {
            self.declarations()?;
            self.input.expect("]")?;
            self.input.skip_space()?;
        }
        self.input.expect(">")?;
        let mut doctype = Doctype { name, at, ..Doctype::default() };
        if let Some(external) = external {
            (doctype.public, doctype.system) = (external.public.clone(), Some(external.system.clone()));
            self.input.entities.source.notes.external_dtd.set();
            let subset = self.input.entities.declare(EntityKind::ExternalSubset, "", Definition::External(external));
            let settings = self.input.entities.settings;
            if self.input.include(subset, at, true, settings.skip_missing_dtd || settings.load_dtd.is_none())? {
                self.declarations()?;
            }
        }
        Ok(doctype)
    }

    /// Reads to the `]` that ends the internal subset, or to the end of the external one.
    fn declarations(&mut self) -> Result<(), ReadError> {
        let depth = self.input.depth();
        loop {
            self.input.scan(|cursor, _| cursor.skip_space());
            match self.input.peek() {
                Some(b']') if self.input.depth() == 0 => return Ok(()),
                None if self.input.depth() > 0 => {
                    self.input.leave()?;
                    if self.input.depth() < depth {
                        return Ok(());
                    }
                }
                Some(b'%') => self.input.include_reference(true)?,
                _ => self.declaration()?,
            }
        }
    }

    /// `markupdecl ::= elementdecl | AttlistDecl | EntityDecl | NotationDecl | PI | Comment`, or `conditionalSect`.
    fn declaration(&mut self) -> Result<(), ReadError> {
        let input = &mut self.input;
        let body = if input.is_at("<!--") {
            return input.scan(|cursor, _| comment(cursor).map(drop));
        } else if input.is_at("<?") {
            return input.scan(|cursor, _| instruction(cursor).map(drop));
        } else if input.is_at("<![") {
            return self.conditional_section();
        } else if input.is_at("]]>") {
            return input.close_section();
        } else if input.eat("<!ELEMENT") {
            Self::element
        } else if input.eat("<!ATTLIST") {
            Self::attribute_list
        } else if input.eat("<!ENTITY") {
            Self::entity
        } else if input.eat("<!NOTATION") {
            Self::notation
        } else {
            return Err(input.expected("a declaration of the DTD"));
        };
        self.input.require_space()?;
        body(self)?;
        self.input.skip_space()?;
        self.input.expect(">")
    }

    /// `conditionalSect ::= '<![' S? ('INCLUDE' | 'IGNORE') S? '[' … ']]>'`
    fn conditional_section(&mut self) -> Result<(), ReadError> {
        let input = &mut self.input;
        if !input.is_external() {
            return Err(input.malformed("a conditional section may stand only in an external DTD"));
        }
        input.expect("<![")?;
        input.skip_space()?;
        let is_included = input.eat("INCLUDE");
        if !is_included && !input.eat("IGNORE") {
            return Err(input.expected("INCLUDE or IGNORE"));
        }
        input.skip_space()?;
        input.expect("[")?;
        if is_included {
            input.open_section();
            return Ok(());
        }
        input.scan(|cursor, _| skip_ignored(cursor))
    }
}

fn skip_ignored(cursor: &mut Cursor<'_>) -> Result<(), ReadError> {
    let mut depth = 1_usize;
    while depth > 0 {
        cursor.take_until([b'<', b']', b']']);
        if cursor.eat("<![") {
            depth += 1;
        } else if cursor.eat("]]>") {
            depth -= 1;
        } else if !cursor.eat("<") && !cursor.eat("]") {
            return Err(cursor.expected("`]]>`"));
        }
    }
    Ok(())
}
