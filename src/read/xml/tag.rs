//! Start and end tags in full: attribute values and defaults, namespaces, and all that can be wrong with them.

use super::dtd::AttributeType;
use super::reference::{attribute_value, collapse_spaces};
use super::{Buffers, OpenElement, Parser, Stage};
use crate::read::cursor::Cursor;
use crate::read::error::{Stop, brief, heed};
use crate::read::event::first_repeated;
use crate::read::lexicon::{Lexicon, SpellingId};
use crate::read::{Atom, Attribute, Name, Offset, ReadError, Tag};

/// An attribute or a namespace declaration, before its prefix can be resolved.
pub struct WrittenAttribute {
    spelling: SpellingId,
    start: usize,
    end: usize,
    kind: AttributeType,
    at: Offset,
}

impl Parser<'_> {
    /// `STag ::= '<' QName (S Attribute)* S? '>'`, or the same with `'/>'`.
    pub(super) fn start_tag(&mut self, cursor: &mut Cursor<'_>) -> Result<(), Stop> {
        let at = cursor.offset();
        cursor.expect("<")?;
        let spelling = qualified_name(cursor, self.lexicon, "an element name after `<` (the character is `&lt;`)")?;
        if self.buffers.open.is_empty() && self.stage == Stage::Body && !self.is_fragment() {
            let message = "there is more than one root element; --fragment allows that in an output";
            return Err(ReadError::malformed(message, at).into());
        }
        if self.buffers.open.len() >= self.settings.max_depth {
            return Err(ReadError::too_deep(self.settings.max_depth, at).into());
        }
        self.stage = Stage::Body;
        let is_empty = self.written_attributes(cursor, spelling)?;
        self.add_defaults(spelling, at)?;
        let scope = self.lexicon.scope();
        resolve_attributes(self.buffers, self.lexicon)?;
        if self.buffers.declarations.iter().any(|binding| binding.1.is_xinclude()) {
            self.entities.source.notes.xinclude_namespace.set();
        }
        let name = self.lexicon.element(spelling).ok_or_else(|| unbound(self.lexicon, spelling, at))?;

        self.flush_text()?;
        self.report_base();
        let Buffers { attributes, values, declarations, open, .. } = self.buffers;
        heed(self.sink.open(&Tag { name, attributes, values, declarations, at }))?;
        open.push(OpenElement { spelling, scope });
        if is_empty { self.close(at) } else { Ok(()) }
    }

    /// Reads to the end of the tag, and tells whether the element is empty.
    fn written_attributes(&mut self, cursor: &mut Cursor<'_>, element: SpellingId) -> Result<bool, ReadError> {
        let Buffers { written, values, .. } = self.buffers;
        written.clear();
        values.clear();
        self.lexicon.start_tag();
        let list = self.attribute_lists.of(element);
        loop {
            let spaced = cursor.skip_space();
            let is_empty = cursor.eat("/>");
            if is_empty || cursor.eat(">") {
                return Ok(is_empty);
            }
            if !spaced {
                return Err(cursor.expected("a space, `>` or `/>`"));
            }
            let at = cursor.offset();
            let spelling = qualified_name(cursor, self.lexicon, "an attribute name, `>` or `/>`")?;
            cursor.skip_space();
            cursor.expect("=")?;
            if !self.lexicon.is_first_use(spelling) {
                let name = brief(&self.lexicon.get(spelling).text);
                return Err(ReadError::malformed(format!("the attribute `{name}` is given twice"), at));
            }
            cursor.skip_space();
            let start = values.len();
            attribute_value(cursor, &mut self.entities, values)?;
            let kind = list.map(|list| list.type_of(spelling)).unwrap_or_default();
            if kind.is_tokenized() {
                collapse_spaces(values, start);
            }
            written.push(WrittenAttribute { spelling, start, end: values.len(), kind, at });
        }
    }

    fn add_defaults(&mut self, element: SpellingId, at: Offset) -> Result<(), ReadError> {
        let Some(list) = self.attribute_lists.of(element) else { return Ok(()) };
        let Buffers { written, values, .. } = self.buffers;
        for &(spelling, ref value) in &list.defaults {
            if self.lexicon.is_first_use(spelling) {
                // Defaults multiply a document just as entities do.
                self.entities.charge(self.lexicon.get(spelling).text.len() + value.len() + " =''".len(), at)?;
                let (start, kind) = (values.len(), list.type_of(spelling));
                values.push_str(value);
                written.push(WrittenAttribute { spelling, start, end: values.len(), kind, at });
            }
        }
        Ok(())
    }

    /// `ETag ::= '</' QName S? '>'`
    pub(super) fn end_tag(&mut self, cursor: &mut Cursor<'_>) -> Result<(), Stop> {
        let start = *cursor;
        cursor.expect("</")?;
        let name = cursor.name("an element name after `</`")?;
        cursor.skip_space();
        cursor.expect(">")?;
        let open = self.buffers.open.last().filter(|_| self.buffers.open.len() > self.floor);
        let message = match open.map(|element| &*self.lexicon.get(element.spelling).text) {
            Some(open) if open == name => {
                self.flush_text()?;
                return self.close(start.offset());
            }
            Some(open) => format!("the end tag </{}> does not match the start tag <{}>", brief(name), brief(open)),
            None => format!("the end tag </{}> has no start tag", brief(name)),
        };
        Err(start.malformed(message).into())
    }

    #[inline]
    pub(super) fn close(&mut self, at: Offset) -> Result<(), Stop> {
        if let Some(element) = self.buffers.open.pop() {
            self.lexicon.leave(element.scope);
        }
        heed(self.sink.close(at))
    }
}

pub fn qualified_name(cursor: &mut Cursor<'_>, lexicon: &mut Lexicon, what: &str) -> Result<SpellingId, ReadError> {
    let at = cursor.offset();
    let name = cursor.name(what)?;
    lexicon.spell(name).ok_or_else(|| match cursor.peek() {
        None => cursor.expected("the rest of a name"),
        Some(_) => ReadError::malformed(format!("`{}` is not a name of the form prefix:name", brief(name)), at),
    })
}

/// Binds the tag's namespace declarations, and names its other attributes under them.
fn resolve_attributes(buffers: &mut Buffers, lexicon: &mut Lexicon) -> Result<(), ReadError> {
    let Buffers { written, values, attributes, declarations, .. } = buffers;
    declarations.clear();
    for attribute in written.iter() {
        if let Some(prefix) = lexicon.get(attribute.spelling).declares {
            let namespace = lexicon.bind(prefix, &values[attribute.start..attribute.end]);
            declarations.push((prefix.atom, namespace.map_err(|why| ReadError::malformed(why, attribute.at))?));
        }
    }
    attributes.clear();
    for &WrittenAttribute { spelling, start, end, kind, at } in written.iter() {
        if lexicon.get(spelling).declares.is_none() {
            let name = lexicon.attribute(spelling).ok_or_else(|| unbound(lexicon, spelling, at))?;
            attributes.push(Attribute {
                name,
                start,
                end,
                is_id: kind.is_id() || name.name == Name::XML_ID,
                is_reference: kind.is_reference(),
                at,
            });
        }
    }
    // Spellings differ by now, so only prefixed names can be equal.
    let prefixed = attributes.iter().filter(|attribute| attribute.name.prefix != Atom::EMPTY);
    match first_repeated(prefixed) {
        Some(at) => Err(ReadError::malformed("two attributes have the same name and namespace", at)),
        None => Ok(()),
    }
}

fn unbound(lexicon: &Lexicon, spelling: SpellingId, at: Offset) -> ReadError {
    let name = &lexicon.get(spelling).text;
    let prefix = brief(name.split(':').next().unwrap_or_default());
    ReadError::malformed(format!("the prefix `{prefix}` of `{}` is not declared", brief(name)), at)
}
