//! The `<?xml …?>` at the start of a document or an external entity.

use crate::read::ReadError;
use crate::read::chars::is_space;
use crate::read::cursor::{Cursor, Origin};
use crate::read::error::brief;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// `XMLDecl ::= '<?xml' VersionInfo EncodingDecl? SDDecl? S? '?>'`
    Document,
    /// `TextDecl ::= '<?xml' VersionInfo? EncodingDecl S? '?>'`
    Entity,
    /// Either of them.
    Fragment,
}

pub struct Declaration<'a> {
    pub encoding: Option<&'a str>,
    pub standalone: bool,
}

/// The encoding that a well-formed declaration at the start of `text` names.
pub fn declared_encoding(text: &str) -> Option<&str> {
    declaration(&mut Cursor::new(text, Origin::Document(0)), Kind::Fragment).ok()??.encoding
}

pub fn declaration<'a>(cursor: &mut Cursor<'a>, kind: Kind) -> Result<Option<Declaration<'a>>, ReadError> {
    if !cursor.rest().strip_prefix("<?xml").is_some_and(|rest| rest.bytes().next().is_some_and(is_space)) {
        return Ok(None);
    }
    let start = *cursor;
    cursor.expect("<?xml")?;
    let version = field(cursor, "version", |value| {
        value.strip_prefix("1.").is_some_and(|minor| !minor.is_empty() && minor.bytes().all(|b| b.is_ascii_digit()))
    })?;
    let encoding = field(cursor, "encoding", |value| value.starts_with(|c: char| c.is_ascii_alphabetic()))?;
    let standalone = match kind {
        Kind::Entity => None,
        _ => field(cursor, "standalone", |value| matches!(value, "yes" | "no"))?,
    };
    match (kind, version, encoding) {
        (Kind::Entity, _, None) => return Err(start.malformed("the declaration of an entity must give its encoding")),
        (Kind::Document, None, _) | (_, None, None) => {
            return Err(start.malformed("the XML declaration must start with version=\"1.0\""));
        }
        _ => {}
    }
    cursor.skip_space();
    if !cursor.eat("?>") {
        return Err(cursor.expected("`?>` to end the XML declaration"));
    }
    Ok(Some(Declaration { encoding, standalone: standalone == Some("yes") }))
}

/// `S name Eq quoted`, if that name comes next.
fn field<'a>(cursor: &mut Cursor<'a>, name: &str, is_valid: fn(&str) -> bool) -> Result<Option<&'a str>, ReadError> {
    let mut ahead = *cursor;
    if !(ahead.skip_space() && ahead.eat(name)) {
        return Ok(None);
    }
    ahead.skip_space();
    ahead.expect("=")?;
    ahead.skip_space();
    let quote = ahead.quote()?;
    let start = ahead;
    let value = ahead.take_while(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-'));
    if ahead.peek() != Some(quote) {
        return Err(ahead.expected(&format!("the closing quote of `{name}`")));
    }
    if !is_valid(value) {
        return Err(start.malformed(format!("`{}` is not a valid value of `{name}`", brief(value))));
    }
    ahead.take(1);
    *cursor = ahead;
    Ok(Some(value))
}
