//! Turns HTML tokens into balanced events. An element in a namespace follows the rules of XML, as in XSLT's output.

use std::ops::Range;

use html5gum::State;

use super::elements::{XHTML_NAMESPACE, ends_at_once, holds_raw_text, is_void, raw_text_state};
use crate::read::chars::{is_ncname, line_end_length};
use crate::read::error::{Stop, brief, heed};
use crate::read::event::first_repeated;
use crate::read::lexicon::Lexicon;
use crate::read::text::without_markers;
use crate::read::{Atom, Attribute, Doctype, Name, Offset, QName, ReadError, Settings, Sink, Tag};

/// Names are ranges of the document.
#[derive(Default)]
pub struct TagToken {
    pub name: Range<usize>,
    pub attributes: Vec<WrittenAttribute>,
    pub values: Vec<u8>,
    pub is_self_closed: bool,
}

pub struct WrittenAttribute {
    pub name: Range<usize>,
    /// A range of [`TagToken::values`].
    pub value: Range<usize>,
}

#[derive(Default)]
pub struct DoctypeToken {
    pub name: Vec<u8>,
    pub public: Option<Vec<u8>>,
    pub system: Option<Vec<u8>>,
}

struct OpenElement<'a> {
    name: &'a str,
    is_foreign: bool,
    /// The namespace bindings around it.
    scope: usize,
}

impl OpenElement<'_> {
    fn is_ended_by(&self, name: &str) -> bool {
        self.name == name || !self.is_foreign && self.name.eq_ignore_ascii_case(name)
    }
}

/// In soup, an end tag looks for its start tag among this many open elements, which keeps the time linear.
const SOUP_REACH: usize = 256;

pub struct Builder<'a> {
    document: &'a str,
    settings: &'a Settings,
    lexicon: &'a mut Lexicon,
    sink: &'a mut dyn Sink,
    open: Vec<OpenElement<'a>>,
    has_element: bool,
    /// Text that may go on, and where it starts.
    pub text: Vec<u8>,
    text_at: usize,
    /// Where the line end after the DOCTYPE lies in `text`.
    doctype_line_end: Option<usize>,
    attributes: Vec<Attribute>,
    values: String,
    declarations: Vec<(Atom, Atom)>,
}

fn malformed(message: impl Into<String>, at: usize) -> Stop {
    ReadError::malformed(message, at as Offset).into()
}

fn deliverable(bytes: &[u8]) -> String {
    without_markers(&String::from_utf8_lossy(bytes)).into_owned()
}

impl<'a> Builder<'a> {
    pub fn new(document: &'a str, settings: &'a Settings, lexicon: &'a mut Lexicon, sink: &'a mut dyn Sink) -> Self {
        Builder {
            document,
            settings,
            lexicon,
            sink,
            open: Vec::new(),
            has_element: false,
            text: Vec::new(),
            text_at: 0,
            doctype_line_end: None,
            attributes: Vec::new(),
            values: String::new(),
            declarations: Vec::new(),
        }
    }

    fn written(&self, range: Range<usize>) -> &'a str {
        self.document.get(range).unwrap_or_default()
    }

    /// The next text starts at `next`.
    fn flush_text(&mut self, next: usize) -> Result<(), Stop> {
        if let Some(index) = self.doctype_line_end.take().filter(|&index| index < self.text.len()) {
            self.text.remove(index);
        }
        let (text, at) = (deliverable(&self.text), std::mem::replace(&mut self.text_at, next));
        self.text.clear();
        if text.is_empty() { Ok(()) } else { heed(self.sink.text(&text, at as Offset)) }
    }

    /// Tells how to tokenize the content, if that is raw text.
    pub fn start_tag(&mut self, tag: &TagToken, markup: Range<usize>) -> Result<Option<State>, Stop> {
        let at = markup.start as Offset;
        if self.open.len() >= self.settings.max_depth {
            return Err(ReadError::too_deep(self.settings.max_depth, at).into());
        }
        let (written, scope) = (self.written(tag.name.clone()), self.lexicon.scope());
        self.declare_namespaces(tag)?;
        let foreign = self.lexicon.spell(written).and_then(|spelling| self.lexicon.element(spelling));
        let foreign = foreign.filter(|&name| self.lexicon.is_in_a_namespace(name));
        let is_xhtml =
            self.settings.is_html5 && foreign.is_some_and(|name| self.lexicon.names.uri(name.name) == XHTML_NAMESPACE);
        let (is_foreign, lower) = (foreign.is_some() && !is_xhtml, written.to_ascii_lowercase());
        let is_stray_slash = tag.is_self_closed && foreign.is_none() && !is_void(&lower);
        if is_stray_slash && !self.takes_soup() {
            return Err(malformed(format!("in HTML, `/>` does not close <{}>", brief(written)), markup.start));
        }
        let name = foreign.unwrap_or_else(|| self.lexicon.bare(&without_markers(&lower)));
        self.name_attributes(tag, foreign.is_some())?;

        self.flush_text(markup.end)?;
        let (attributes, values, declarations) = (&self.attributes, &self.values, &self.declarations);
        heed(self.sink.open(&Tag { name, attributes, values, declarations, at }))?;
        self.has_element = true;
        let rest = self.written(markup.end..self.document.len());
        if tag.is_self_closed || !is_foreign && ends_at_once(&lower, is_xhtml, rest) {
            if is_stray_slash {
                self.note_repair("self-closed tag", markup.start)?;
            }
            self.lexicon.leave(scope);
            return heed(self.sink.close(at)).map(|()| None);
        }
        self.open.push(OpenElement { name: written, is_foreign, scope });
        Ok(raw_text_state(&lower).filter(|_| !is_foreign))
    }

    fn declare_namespaces(&mut self, tag: &TagToken) -> Result<(), Stop> {
        self.declarations.clear();
        self.lexicon.start_tag();
        for WrittenAttribute { name, value } in &tag.attributes {
            let written = self.written(name.clone());
            let Some(spelling) = self.lexicon.spell(written) else { continue };
            let Some(prefix) = self.lexicon.get(spelling).declares else { continue };
            if !self.lexicon.is_first_use(spelling) {
                return Err(malformed(format!("the attribute `{}` is given twice", brief(written)), name.start));
            }
            let namespace = self.lexicon.bind(prefix, &deliverable(&tag.values[value.clone()]));
            self.declarations.push((prefix.atom, namespace.map_err(|why| malformed(why, name.start))?));
        }
        Ok(())
    }

    fn name_attributes(&mut self, tag: &TagToken, is_foreign: bool) -> Result<(), Stop> {
        self.attributes.clear();
        self.values.clear();
        for attribute in &tag.attributes {
            let Some(name) = self.attribute_name(self.written(attribute.name.clone()), is_foreign) else { continue };
            let (start, at) = (self.values.len(), attribute.name.start as Offset);
            self.values.push_str(&deliverable(&tag.values[attribute.value.clone()]));
            self.attributes.push(Attribute {
                name,
                start,
                end: self.values.len(),
                is_id: name.name == Name::XML_ID,
                is_reference: false,
                at,
            });
        }
        // As in a browser, the first of two counts.
        while let Some(at) = first_repeated(self.attributes.iter()).filter(|_| self.takes_soup()) {
            self.attributes.retain(|attribute| attribute.at != at);
        }
        match first_repeated(self.attributes.iter()) {
            Some(at) => Err(ReadError::malformed("this attribute is given twice", at).into()),
            None => Ok(()),
        }
    }

    /// `None` for a namespace declaration.
    fn attribute_name(&mut self, written: &str, keeps_case: bool) -> Option<QName> {
        if let Some(spelling) = self.lexicon.spell(written) {
            if self.lexicon.get(spelling).declares.is_some() {
                return None;
            }
            let name = self.lexicon.attribute(spelling).filter(|name| keeps_case || name.prefix != Atom::EMPTY);
            if name.is_some() {
                return name;
            }
        }
        Some(self.lexicon.bare(&without_markers(&written.to_ascii_lowercase())))
    }

    pub fn is_in_foreign_element(&self) -> bool {
        self.open.last().is_some_and(|element| element.is_foreign)
    }

    pub fn is_in_raw_text(&self) -> bool {
        self.open.last().is_some_and(|element| !element.is_foreign && holds_raw_text(element.name))
    }

    pub fn takes_soup(&self) -> bool {
        self.settings.takes_soup
    }

    pub fn ends_innermost(&self, tag: &TagToken) -> bool {
        self.open.last().is_some_and(|open| open.is_ended_by(self.written(tag.name.clone())))
    }

    /// Gives the sink an empty element that no document can have, so that two soups read the same only if they are.
    fn note_repair(&mut self, what: &str, at: usize) -> Result<(), Stop> {
        self.flush_text(at)?;
        let (name, at) = (self.lexicon.bare(&without_markers(what)), at as Offset);
        heed(self.sink.open(&Tag { name, attributes: &[], values: "", declarations: &[], at }))?;
        heed(self.sink.close(at))
    }

    /// In soup: closes the elements from the one of this index on, which have no end tags.
    fn close_from(&mut self, index: usize, at: usize) -> Result<(), Stop> {
        for open in self.open.split_off(index).into_iter().rev() {
            self.note_repair("no end tag", at)?;
            self.lexicon.leave(open.scope);
            heed(self.sink.close(at as Offset))?;
        }
        Ok(())
    }

    pub fn end_tag(&mut self, tag: &TagToken, markup: Range<usize>) -> Result<(), Stop> {
        if self.takes_soup() {
            let name = self.written(tag.name.clone());
            match self.open.iter().rev().take(SOUP_REACH).position(|open| open.is_ended_by(name)) {
                Some(inner) => self.close_from(self.open.len() - inner, markup.start)?,
                None => {
                    self.note_repair(&format!("/{}", name.to_ascii_lowercase()), markup.start)?;
                    self.text_at = markup.end;
                    return Ok(());
                }
            }
        }
        let matches = self.ends_innermost(tag);
        let open = self.open.pop();
        if let Some(open) = open.as_ref().filter(|_| matches) {
            self.lexicon.leave(open.scope);
            self.flush_text(markup.end)?;
            return heed(self.sink.close(markup.start as Offset));
        }
        let name = brief(self.written(tag.name.clone()));
        let message = match open {
            _ if is_void(&name) => format!("<{name}> is a void element, and has no end tag"),
            Some(open) => format!("the end tag </{name}> does not match the start tag <{}>", brief(open.name)),
            None => format!("the end tag </{name}> has no start tag"),
        };
        Err(malformed(message, markup.start))
    }

    /// To the tokenizer, `<?target data>` is a comment.
    pub fn comment_or_instruction(&mut self, content: &[u8], markup: Range<usize>) -> Result<(), Stop> {
        let (content, at, written) = (deliverable(content), markup.start as Offset, self.written(markup.clone()));
        match content.strip_prefix('?').filter(|_| written.starts_with("<?")) {
            None if !self.settings.drop_comments => {
                self.flush_text(markup.end)?;
                return heed(self.sink.comment(&content, at));
            }
            None => {}
            Some(content) => {
                let (target, data) = content.split_once([' ', '\t', '\n']).unwrap_or((content, ""));
                if (!is_ncname(target) || !written.ends_with('>')) && !self.takes_soup() {
                    return Err(malformed("a processing instruction in HTML is written <?target data>", markup.start));
                }
                if !self.settings.drop_instructions {
                    self.flush_text(markup.end)?;
                    let data = data.trim_start_matches([' ', '\t', '\n']);
                    return heed(self.sink.instruction(self.lexicon.bare(target).name, data, at));
                }
            }
        }
        if self.text.is_empty() {
            self.text_at = markup.end;
        }
        Ok(())
    }

    pub fn doctype(&mut self, token: &DoctypeToken, markup: Range<usize>) -> Result<(), Stop> {
        if self.has_element && self.takes_soup() {
            return self.note_repair("late DOCTYPE", markup.start);
        }
        if self.has_element {
            return Err(malformed("a DOCTYPE may stand only before the first element", markup.start));
        }
        self.sink.doctype(&Doctype {
            name: deliverable(&token.name),
            public: token.public.as_ref().map(|id| deliverable(id).split_whitespace().collect::<Vec<_>>().join(" ")),
            system: token.system.as_deref().map(deliverable),
            at: markup.start as Offset,
        });
        let line_end = line_end_length(self.written(markup.end..self.document.len()));
        if self.text.trim_ascii().is_empty() {
            self.text.clear();
            self.text_at = markup.end + line_end;
        }
        self.doctype_line_end = (line_end > 0).then_some(self.text.len());
        Ok(())
    }

    pub fn finish(&mut self) -> Result<(), Stop> {
        let end = self.document.len();
        if self.takes_soup() {
            self.close_from(0, end)?;
        }
        match self.open.last() {
            Some(open) => Err(malformed(format!("the file is cut off: <{}> is not closed", brief(open.name)), end)),
            None => self.flush_text(end),
        }
    }
}
