//! The words for what was expected and what was found.

use crate::Kind;
use crate::engine::{Expected, Failure, Misplaced, Position};
use crate::read::{Name, Names};
use crate::tree::{Found, NodeTest};

/// Of a long text, this many characters are shown on either side of the difference.
pub(super) const CONTEXT: usize = 40;

/// The stretch of `text` around the byte `at`.
pub(super) fn around(text: &str, at: usize) -> String {
    let (before, after) = text.split_at(text.floor_char_boundary(at));
    let start = before.char_indices().rev().nth(CONTEXT).map_or(0, |(start, c)| start + c.len_utf8());
    let end = after.char_indices().nth(CONTEXT).map_or(after.len(), |(end, _)| end);
    format!(
        "{}{}{}{}",
        if start > 0 { "…" } else { "" },
        &before[start..],
        &after[..end],
        if end < after.len() { "…" } else { "" }
    )
}

/// One side of a difference: as a field shows it, and as a sentence does.
pub(super) struct Phrase {
    pub plain: String,
    pub spoken: String,
}

impl Phrase {
    fn of(words: impl Into<String>) -> Phrase {
        let words = words.into();
        Phrase { plain: words.clone(), spoken: words }
    }

    /// Text stands bare in a field, unless that would hide its whitespace.
    fn text(text: String) -> Phrase {
        let spoken = format!("{text:?}");
        let is_clear = !text.is_empty() && text.trim() == text && !text.contains(char::is_control);
        Phrase { plain: if is_clear { text } else { spoken.clone() }, spoken }
    }
}

pub(super) struct Describer<'a> {
    pub names: &'a Names,
    pub found: &'a Found,
    pub at: Position,
}

impl Describer<'_> {
    fn with_namespace(&self, name: Name) -> String {
        format!("<{} xmlns=\"{}\">", self.names.local(name), self.names.uri(name))
    }

    fn differs_in_namespace(&self, expected: &Expected) -> bool {
        matches!((expected, self.found), (Expected::Element(name) | Expected::AnyElement(NodeTest::Named(_, name)), Found::Element(found)) if self.names.local(*name) == self.names.local(found.name))
            || matches!((expected, self.found), (Expected::AnyElement(NodeTest::InNamespace(..)), Found::Element(_)))
    }

    fn found_text(&self) -> Option<&str> {
        match self.found {
            Found::Text(text) | Found::Attribute(_, text) | Found::Comment(text) | Found::Instruction(_, text) => {
                Some(text)
            }
            _ => None,
        }
    }

    /// `is_in_value` where the failure is inside a text or a value, and not about which node stands here.
    pub fn expected(&self, expected: &Expected, is_in_value: bool) -> Phrase {
        let (names, offset) = (self.names, self.at.offset as usize);
        let so_far = |length: usize| {
            self.found_text().filter(|_| is_in_value).and_then(|text| text.get(..length)).unwrap_or_default()
        };
        match expected {
            Expected::Element(name) | Expected::AnyElement(NodeTest::Named(_, name))
                if self.differs_in_namespace(expected) =>
            {
                Phrase::of(self.with_namespace(*name))
            }
            Expected::Element(_) | Expected::AnyElement(_) | Expected::End if offset > 0 => {
                Phrase::text(around(so_far(offset), offset))
            }
            Expected::Element(name) | Expected::AnyElement(NodeTest::Named(_, name)) => {
                Phrase::of(format!("<{}>", names.local(*name)))
            }
            Expected::AnyElement(NodeTest::InNamespace(_, namespace)) => {
                Phrase::of(format!("an element in the namespace {}", names.text(*namespace)))
            }
            Expected::AnyElement(_) => Phrase::of("an element"),
            Expected::Text(from, text) => Phrase::text(around(&format!("{}{text}", so_far(*from as usize)), offset)),
            Expected::AnyText(constraints) => Phrase::of(format!("text with {constraints}")),
            Expected::Id(false) => Phrase::of("a generated id"),
            Expected::Id(true) => Phrase::of("a generated id that no other node has"),
            Expected::Type(name) => Phrase::of(format!("the name {{{}}}{}", names.uri(*name), names.local(*name))),
            Expected::Comment => Phrase::of("a comment"),
            Expected::Instruction(target) => Phrase::of(format!("<?{}?>", names.local(*target))),
            Expected::Attribute(name, value) => {
                let value = value.as_ref().map_or(String::new(), |value| format!("={:?}", around(value, 0)));
                let namespace = Some(names.uri(*name))
                    .filter(|uri| !uri.is_empty())
                    .map_or(String::new(), |uri| format!(" in the namespace {uri}"));
                Phrase::of(format!("the attribute {}{value}{namespace}", names.local(*name)))
            }
            Expected::Misplaced(Misplaced::Missing(Some(name))) => {
                Phrase::of(format!("a further <{}> before this", names.local(*name)))
            }
            Expected::Misplaced(Misplaced::Missing(None)) => Phrase::of("a further node"),
            Expected::Misplaced(Misplaced::Extra) => Phrase::of("no such node"),
            Expected::Misplaced(Misplaced::Moved) => Phrase::of("it at another place"),
            Expected::NoAttribute => Phrase::of("no such attribute"),
            Expected::End if is_in_value && !matches!(self.found, Found::Text(_)) => Phrase::text(String::new()),
            Expected::End => Phrase::of("nothing more"),
            Expected::Described(words) | Expected::Instead { expected: words, .. } => Phrase::of(words),
            Expected::Nothing(_) => Phrase::of("no output"),
        }
    }

    pub fn found(&self, failure: &Failure, is_in_value: bool) -> Phrase {
        let shown = |text: &str| around(text, self.at.offset as usize);
        match self.found {
            _ if let Expected::Instead { found, .. } = &failure.expected[0] => Phrase::of(found),
            Found::Element(name) if failure.expected.iter().any(|expected| self.differs_in_namespace(expected)) => {
                Phrase::of(self.with_namespace(name.name))
            }
            Found::Element(name) if matches!(failure.expected[0], Expected::Attribute(..)) => {
                Phrase::of(format!("<{}> without it", self.names.written(*name)))
            }
            Found::Element(name) => Phrase::of(format!("<{}>", self.names.written(*name))),
            Found::End(name) => Phrase::of(format!("</{}>", self.names.written(*name))),
            Found::EndOfDocument => Phrase::of("the end of the document"),
            Found::Attribute(name, value) if failure.expected[0] == Expected::NoAttribute => {
                Phrase::of(format!("{}={:?}", self.names.written(*name), shown(value)))
            }
            Found::Comment(text) if !is_in_value => Phrase::of(format!("<!--{}-->", shown(text))),
            Found::Instruction(target, data) if !is_in_value => {
                Phrase::of(format!("<?{} {}?>", self.names.local(*target), shown(data)))
            }
            _ => Phrase::text(shown(self.found_text().unwrap_or_default())),
        }
    }

    pub fn kind(&self, failure: &Failure, is_in_value: bool) -> (Kind, String) {
        let is_all = |test: fn(&Expected) -> bool| failure.expected.iter().all(test);
        match self.found {
            _ if let Expected::Misplaced(how) = failure.expected[0] => match how {
                Misplaced::Missing(_) => (Kind::MissingNode, "missing node".into()),
                Misplaced::Extra => (Kind::ExtraNode, "extra node".into()),
                Misplaced::Moved => (Kind::WrongNode, "moved node".into()),
            },
            _ if matches!(failure.expected[0], Expected::Attribute(..)) => {
                (Kind::MissingAttribute, "missing attribute".into())
            }
            Found::Attribute(..) if failure.expected[0] == Expected::NoAttribute => {
                (Kind::ExtraAttribute, "unexpected attribute".into())
            }
            Found::Attribute(name, _) => {
                (Kind::WrongAttribute, format!("wrong value of the attribute {}", self.names.written(*name)))
            }
            Found::End(_) | Found::EndOfDocument => (Kind::MissingNode, "something is missing".into()),
            _ if self.at.offset == 0 && !failure.is_in_value && is_all(|expected| *expected == Expected::End) => {
                (Kind::ExtraNode, "unexpected node".into())
            }
            Found::Text(_)
                if self.at.offset == 0
                    && is_all(|expected| {
                        matches!(expected, Expected::Element(_) | Expected::AnyElement(_) | Expected::End)
                    }) =>
            {
                (Kind::ExtraNode, "unexpected text".into())
            }
            _ if is_in_value => (Kind::WrongText, "wrong text".into()),
            _ => (Kind::WrongNode, "wrong node".into()),
        }
    }
}
