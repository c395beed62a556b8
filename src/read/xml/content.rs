//! One token of a document or an entity: text, a reference, or markup whose extent quick-xml finds.

use quick_xml::events::Event;

use super::entities::{Entities, EntityId};
use super::markup::{comment, instruction};
use super::reference::{Reference, resolved_reference};
use super::{Parser, Stage, dtd};
use crate::read::Offset;
use crate::read::chars::{is_blank, line_end_length, push_normalised};
use crate::read::cursor::Cursor;
use crate::read::error::{Stop, heed};

const CDATA: &str = "<![CDATA[";
const DOCTYPE: &str = "<!DOCTYPE";

/// What to read next.
pub enum Next {
    Token,
    Entity(EntityId),
    /// The text is used up, or ends in an unfinished token.
    Window,
}

enum Markup {
    Tag,
    EndTag,
    Comment,
    Instruction,
    CData,
}

impl Parser<'_> {
    pub(super) fn token(&mut self, cursor: &mut Cursor<'_>, is_last: bool) -> Result<Next, Stop> {
        match cursor.peek() {
            None => Ok(Next::Window),
            Some(b'<') => self.markup(cursor, is_last),
            Some(_) if self.buffers.open.is_empty() && !self.is_fragment() => {
                if cursor.skip_space() {
                    Ok(Next::Token)
                } else {
                    Err(self.stray_text(cursor))
                }
            }
            Some(b'&') => self.reference(cursor, is_last),
            Some(_) => self.character_data(cursor, is_last),
        }
    }

    fn stray_text(&self, cursor: &Cursor<'_>) -> Stop {
        let side = if self.stage == Stage::Body { "after" } else { "before" };
        cursor.malformed(format!("there is text {side} the root element; --fragment allows that in an output")).into()
    }

    /// `CharData ::= [^<&]* - ([^<&]* ']]>' [^<&]*)`
    fn character_data(&mut self, cursor: &mut Cursor<'_>, is_last: bool) -> Result<Next, Stop> {
        let mut ahead = *cursor;
        let mut text = ahead.take_until([b'<', b'&', b'&']);
        if let Some(found) = memchr::memchr_iter(b'>', text.as_bytes()).find(|&at| text[..at].ends_with("]]")) {
            cursor.take(found - "]]".len());
            return Err(cursor.malformed("`]]>` is not allowed in text; write `]]&gt;`").into());
        }
        if ahead.peek().is_none() && !is_last {
            // The next window may complete a CRLF or a `]]>`.
            text = ["\r", "]]", "]"].iter().find_map(|open| text.strip_suffix(open)).unwrap_or(text);
            if text.is_empty() {
                return Ok(Next::Window);
            }
        }
        if self.header_end == Some(cursor.offset()) && cursor.in_document() && !self.settings.mark_is_text {
            if line_end_length(text) > 0 {
                self.entities.source.notes.mark_before_text.set();
            }
            text = &text[cursor.take(line_end_length(text)).len()..];
        }
        self.hold_text(text, cursor);
        cursor.take(text.len());
        Ok(Next::Token)
    }

    fn reference(&mut self, cursor: &mut Cursor<'_>, is_last: bool) -> Result<Next, Stop> {
        let mut ahead = *cursor;
        let next = match resolved_reference(&mut ahead) {
            Err(_) if ahead.peek().is_none() && !is_last => return Ok(Next::Window),
            Err(error) => return Err(error.into()),
            Ok(Reference::Entity(name)) => Next::Entity(self.entities.in_content(name, cursor.offset())?),
            Ok(Reference::Character(c)) => {
                self.held_text(cursor.offset()).push(c);
                Next::Token
            }
        };
        self.stage = Stage::Body;
        *cursor = ahead;
        Ok(next)
    }

    pub(super) fn held_text(&mut self, at: Offset) -> &mut String {
        if self.buffers.text.is_empty() {
            self.text_at = at;
        }
        &mut self.buffers.text
    }

    fn hold_text(&mut self, text: &str, place: &Cursor<'_>) {
        if self.stage != Stage::Body && !is_blank(text) {
            self.stage = Stage::Body;
        }
        let held = self.held_text(place.offset());
        if place.in_document() { push_normalised(held, text) } else { held.push_str(text) }
    }

    #[inline]
    pub(super) fn flush_text(&mut self) -> Result<(), Stop> {
        if self.buffers.text.is_empty() {
            return Ok(());
        }
        let containers = &self.attribute_lists.containers;
        if !containers.is_empty()
            && is_blank(&self.buffers.text)
            && self.buffers.open.last().is_some_and(|open| containers.contains(&*self.lexicon.get(open.spelling).text))
        {
            self.buffers.text.clear();
            return Ok(());
        }
        let flow = self.sink.text(&self.buffers.text, self.text_at);
        self.buffers.text.clear();
        heed(flow)
    }

    fn markup(&mut self, cursor: &mut Cursor<'_>, is_last: bool) -> Result<Next, Stop> {
        if cursor.rest().starts_with(DOCTYPE) {
            return self.doctype(cursor, is_last);
        }
        let start = *cursor;
        match classify(cursor, is_last)? {
            None => return Ok(Next::Window),
            Some(Markup::Tag) => self.start_tag(cursor)?,
            Some(Markup::EndTag) => self.end_tag(cursor)?,
            Some(Markup::CData) if self.buffers.open.is_empty() && !self.is_fragment() => {
                return Err(self.stray_text(cursor));
            }
            Some(Markup::CData) => {
                cursor.expect(CDATA)?;
                let content = *cursor;
                self.stage = Stage::Body;
                self.hold_text(cursor.through("]]>")?, &content);
            }
            Some(Markup::Comment) => {
                let text = comment(cursor)?;
                if !self.settings.drop_comments {
                    self.flush_text()?;
                    heed(self.sink.comment(normalised(text, &start, &mut self.buffers.values), start.offset()))?;
                }
            }
            Some(Markup::Instruction) => {
                let (target, data) = instruction(cursor)?;
                if !self.settings.drop_instructions {
                    self.flush_text()?;
                    self.report_base();
                    let data = normalised(data, &start, &mut self.buffers.values);
                    heed(self.sink.instruction(self.lexicon.bare(target).name, data, start.offset()))?;
                }
            }
        }
        Ok(Next::Token)
    }

    fn doctype(&mut self, cursor: &mut Cursor<'_>, is_last: bool) -> Result<Next, Stop> {
        if self.stage != Stage::BeforeDoctype {
            return Err(cursor.malformed("a DOCTYPE may stand only once, and before the root element").into());
        }
        let mut entities = Entities::like(&self.entities);
        let Some((doctype, lists)) = dtd::read(cursor, is_last, &mut entities, self.lexicon)? else {
            return Ok(Next::Window);
        };
        self.sink.doctype(&doctype);
        for entity in entities.unparsed() {
            self.sink.unparsed_entity(entity);
        }
        (self.entities, self.attribute_lists, self.stage) = (entities, lists, Stage::BeforeRoot);
        self.header_end = Some(cursor.offset());
        // In a fragment, the blank before it turns out to be no content.
        self.buffers.text.clear();
        Ok(Next::Token)
    }
}

/// The kind of markup at the cursor; `None` if the window ends within it.
fn classify(cursor: &Cursor<'_>, is_last: bool) -> Result<Option<Markup>, Stop> {
    let rest = cursor.rest();
    // No tag holds a `<`. So one that other markup follows is either whole or wrong, and its end need not be sought.
    if matches!(rest.as_bytes(), [_, first, more @ ..] if first.is_ascii_alphabetic() && memchr::memchr(b'<', more).is_some())
    {
        return Ok(Some(Markup::Tag));
    }
    let mut tokenizer = quick_xml::Reader::from_str(rest);
    tokenizer.config_mut().allow_unmatched_ends = true;
    let kind = match tokenizer.read_event() {
        Ok(Event::Start(_) | Event::Empty(_)) => Markup::Tag,
        Ok(Event::End(_)) => Markup::EndTag,
        Ok(Event::Comment(_)) => Markup::Comment,
        Ok(Event::CData(_)) => Markup::CData,
        Ok(Event::PI(_) | Event::Decl(_)) => Markup::Instruction,
        _ => return classify_broken(cursor, is_last),
    };
    Ok(Some(kind))
}

/// For markup that has no end so far. Where no more text can mend it, the parser of its kind says what is wrong.
fn classify_broken(cursor: &Cursor<'_>, is_last: bool) -> Result<Option<Markup>, Stop> {
    let rest = cursor.rest();
    let holds_markup = || rest[1..].contains('<');
    let (kind, is_unfinished) = match rest.as_bytes() {
        [_, b'?', ..] => (Markup::Instruction, true),
        [_, b'!', b'-', b'-', ..] => (Markup::Comment, true),
        _ if rest.starts_with(CDATA) => (Markup::CData, true),
        _ if ["<!--", CDATA, DOCTYPE].iter().any(|start| start.starts_with(rest)) => (Markup::Tag, true),
        [_, b'!', ..] => return Err(cursor.malformed("`<!` must start `<!--`, `<![CDATA[` or `<!DOCTYPE`").into()),
        [_, b'/', ..] => (Markup::EndTag, !holds_markup()),
        _ => (Markup::Tag, !holds_markup()),
    };
    if is_unfinished && !is_last {
        return Ok(None);
    }
    if is_unfinished && cursor.in_document() && !rest.contains('>') {
        return Err(cursor.malformed("the file is cut off in the middle of this markup").into());
    }
    Ok(Some(kind))
}

fn normalised<'a>(text: &'a str, place: &Cursor<'_>, buffer: &'a mut String) -> &'a str {
    if !(place.in_document() && text.contains('\r')) {
        return text;
    }
    buffer.clear();
    push_normalised(buffer, text);
    buffer
}
