//! Character and entity references, and the attribute values that hold them.

use std::rc::Rc;

use super::entities::{Entities, EntityId};
use crate::read::chars::is_xml_char;
use crate::read::cursor::{Cursor, Origin};
use crate::read::error::brief;
use crate::read::{Offset, ReadError};

pub enum Reference<'a> {
    Character(char),
    Entity(&'a str),
}

/// `Reference ::= '&' Name ';' | '&#' [0-9]+ ';' | '&#x' [0-9a-fA-F]+ ';'`
pub fn reference<'a>(cursor: &mut Cursor<'a>) -> Result<Reference<'a>, ReadError> {
    let start = *cursor;
    cursor.expect("&")?;
    if !cursor.eat("#") {
        return match cursor.name("") {
            Ok(name) if cursor.eat(";") => Ok(Reference::Entity(name)),
            _ if cursor.peek().is_none() => Err(cursor.expected("the rest of a reference")),
            _ => Err(start.malformed("this `&` starts no reference; write `&amp;` for the character itself")),
        };
    }
    let radix = if cursor.eat("x") { 16 } else { 10 };
    let digits = cursor.take_while(|c| c.is_digit(radix));
    if digits.is_empty() {
        return Err(cursor.expected("the digits of a character reference"));
    }
    cursor.expect(";")?;
    let character = u32::from_str_radix(digits, radix).ok().and_then(char::from_u32).filter(|&c| is_xml_char(c));
    character.map(Reference::Character).ok_or_else(|| {
        let written = brief(&cursor.text[start.position..cursor.position]);
        start.malformed(format!("{written} refers to a character that is not allowed in XML"))
    })
}

/// As [`reference`], with the five predefined entities as characters.
pub fn resolved_reference<'a>(cursor: &mut Cursor<'a>) -> Result<Reference<'a>, ReadError> {
    Ok(match reference(cursor)? {
        Reference::Entity("amp") => Reference::Character('&'),
        Reference::Entity("lt") => Reference::Character('<'),
        Reference::Entity("gt") => Reference::Character('>'),
        Reference::Entity("quot") => Reference::Character('"'),
        Reference::Entity("apos") => Reference::Character('\''),
        other => other,
    })
}

/// `AttValue ::= '"' ([^<&"] | Reference)* '"' | "'" ([^<&'] | Reference)* "'"`. Appends the normalised value.
pub fn attribute_value(
    cursor: &mut Cursor<'_>,
    entities: &mut Entities<'_>,
    out: &mut String,
) -> Result<(), ReadError> {
    let quote = cursor.quote()?;
    while let Some((entity, at)) = up_to_an_entity(cursor, quote, entities, out)? {
        expand(entity, at, entities, out)?;
    }
    if cursor.peek().is_none() {
        return Err(cursor.expected("the closing quote of an attribute value"));
    }
    cursor.take(1);
    Ok(())
}

fn expand(entity: EntityId, at: Offset, entities: &mut Entities<'_>, out: &mut String) -> Result<(), ReadError> {
    let mut stack: Vec<(EntityId, Rc<str>, usize)> = vec![(entity, entities.enter(entity, at)?, 0)];
    while let Some((entity, text, position)) = stack.last_mut() {
        let mut cursor = Cursor { text, position: *position, origin: Origin::Entity(at) };
        // No quote ends an entity's text, and no text holds NUL.
        let inner = up_to_an_entity(&mut cursor, 0, entities, out).map_err(|error| entities.blame(*entity, error))?;
        *position = cursor.position;
        if let Some((inner, _)) = inner {
            stack.push((inner, entities.enter(inner, at)?, 0));
        } else {
            entities.leave(*entity);
            stack.pop();
        }
    }
    Ok(())
}

/// Appends a value up to `quote`, the end of the text, or a reference to a declared entity.
fn up_to_an_entity(
    cursor: &mut Cursor<'_>,
    quote: u8,
    entities: &mut Entities<'_>,
    out: &mut String,
) -> Result<Option<(EntityId, Offset)>, ReadError> {
    loop {
        push_spaced(out, cursor.take_until([quote, b'&', b'<']), cursor.in_document());
        let at = cursor.offset();
        match cursor.peek() {
            Some(b'<') => {
                return Err(
                    cursor.malformed("`<` is not allowed in an attribute value: write `&lt;`, or close the quote")
                );
            }
            Some(b'&') => match resolved_reference(cursor)? {
                Reference::Character(c) => out.push(c),
                Reference::Entity(name) => return Ok(Some((entities.in_attribute(name, at)?, at))),
            },
            _ => return Ok(None),
        }
    }
}

/// Appends `text` with tabs and line ends as spaces.
fn push_spaced(out: &mut String, text: &str, crlf_is_one: bool) {
    let mut from = 0;
    for at in memchr::memchr3_iter(b'\t', b'\n', b'\r', text.as_bytes()) {
        out.push_str(&text[from..at]);
        if !(crlf_is_one && text[at..].starts_with("\r\n")) {
            out.push(' ');
        }
        from = at + 1;
    }
    out.push_str(&text[from..]);
}

/// Trims the value at the end of `values` and collapses its spaces, as every type but `CDATA` asks.
pub fn collapse_spaces(values: &mut String, start: usize) {
    if values[start..].contains(' ') {
        let value = values.split_off(start);
        values.push_str(&value.split(' ').filter(|token| !token.is_empty()).collect::<Vec<_>>().join(" "));
    }
}
