//! The method and the leeway under which one document is compared.

use super::{Leeway, Method, Output};
use crate::processor::{Judged, Profile};
use crate::read::Syntax;
use crate::{Options, Whitespace};

/// How an output is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Xml,
    /// XML with any number of elements and texts at its top.
    Fragment,
    /// XML, with what serializers add for the sake of HTML browsers.
    Xhtml,
    Html,
    Text,
}

impl Format {
    /// `starts_as_html` is asked only if the rules state no method.
    pub fn of(output: &Output, is_fragment: bool, starts_as_html: impl FnOnce() -> bool) -> Format {
        match output.method {
            Some(Method::Text) => Format::Text,
            Some(Method::Html) => Format::Html,
            None if starts_as_html() => Format::Html,
            _ if is_fragment => Format::Fragment,
            _ if output.is_xhtml() => Format::Xhtml,
            _ => Format::Xml,
        }
    }

    pub fn syntax(self) -> Syntax {
        match self {
            Format::Xml | Format::Xhtml => Syntax::Xml,
            Format::Fragment => Syntax::Fragment,
            Format::Html => Syntax::Html,
            Format::Text => Syntax::Text,
        }
    }

    /// Whether serializers put a `meta` element of their own into `head`.
    pub fn has_own_meta(self) -> bool {
        matches!(self, Format::Html | Format::Xhtml)
    }
}

/// Where a text stands, as far as a serializer cares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextPlace {
    Content,
    Attribute,
    /// A script or a comment, where no character reference can stand.
    Raw,
}

/// All that a comparison must know of how one document was written.
#[derive(Clone, Copy, Debug)]
pub struct Form {
    pub(super) format: Format,
    pub leeway: Leeway,
    /// Prefixes and the namespaces in scope count.
    pub checks_namespaces: bool,
    /// In plain text, CR and CRLF are not just line ends.
    keeps_line_ends: bool,
    /// The document is HTML whose tags do not balance, and was read all the same.
    pub is_soup: bool,
    is_verbatim: bool,
    /// The rules ask for indentation, or the user has named the processor: so its own way to indent may show.
    is_indented_by_processor: bool,
}

/// That of XML in which all counts.
impl Default for Form {
    fn default() -> Self {
        Form {
            format: Format::Xml,
            leeway: Leeway::Exact,
            checks_namespaces: false,
            keeps_line_ends: false,
            is_soup: false,
            is_verbatim: true,
            is_indented_by_processor: false,
        }
    }
}

impl Form {
    pub fn new(format: Format, output: &Output, options: &Options) -> Form {
        let is_indented = format != Format::Text && output.indent.unwrap_or(format == Format::Html);
        let leeway = match options.whitespace {
            None if is_indented => Leeway::Indent,
            None | Some(Whitespace::Exact) => Leeway::Exact,
            Some(Whitespace::Indent) => Leeway::Indent,
            Some(Whitespace::Ignore) => Leeway::Ignore,
            Some(Whitespace::Collapse) => Leeway::Collapse,
        };
        let checks_namespaces = options.strict.namespaces;
        let is_verbatim = matches!(format, Format::Xml | Format::Fragment) && !checks_namespaces;
        Form {
            format,
            leeway,
            checks_namespaces,
            keeps_line_ends: options.strict.line_ends,
            is_soup: false,
            is_verbatim,
            is_indented_by_processor: is_indented || options.processor.is_some(),
        }
    }

    /// The same, with what this processor's own way to indent adds.
    pub fn written_by(self, profile: &Profile) -> Form {
        let leeway = match self.leeway {
            Leeway::Indent if self.format == Format::Text || !self.is_indented_by_processor => Leeway::Indent,
            Leeway::Indent if profile.serializer.pads_text => Leeway::Padded,
            Leeway::Indent if profile.serializer.wraps_html_text && self.format == Format::Html => Leeway::Wrapped,
            leeway => leeway,
        };
        Form { leeway, is_verbatim: self.is_verbatim && leeway == self.leeway, ..self }
    }

    /// The same, where blanks make no difference. One that goes with a missing or extra node is then no second fault.
    pub fn without_blanks(self) -> Form {
        let counts_blanks = matches!(self.leeway, Leeway::Exact | Leeway::Indent) && self.format != Format::Text;
        Form { leeway: if counts_blanks { Leeway::Ignore } else { self.leeway }, ..self }
    }

    /// The same, for a document whose markup was partly written as text. The serializer did not see its structure, and
    /// may have indented beside what now reads as text.
    pub fn with_unseen_markup(self) -> Form {
        let is_indented_html = self.format == Format::Html && self.leeway == Leeway::Indent;
        Form { leeway: if is_indented_html { Leeway::Padded } else { self.leeway }, ..self }
    }

    /// Whether equal nodes are all that is asked: no serializer adds to them or rewrites them, and no prefix counts.
    #[inline]
    pub fn is_verbatim(&self) -> bool {
        self.is_verbatim
    }

    /// Whether the document shows only the string value of what the rules give.
    #[inline]
    pub fn is_plain_text(&self) -> bool {
        self.format == Format::Text
    }

    /// Whether a line end after the last node may be the serializer's or an editor's.
    pub fn may_end_line(&self) -> bool {
        matches!(self.format, Format::Fragment | Format::Html)
    }

    /// How whitespace counts outside all elements. `is_page` if the document has a root element, as whole pages do.
    pub fn top_leeway(&self, is_page: bool) -> Leeway {
        match self.format {
            _ if self.leeway == Leeway::Collapse => Leeway::Collapse,
            Format::Xml | Format::Xhtml => Leeway::Ignore,
            Format::Html if is_page => Leeway::Ignore,
            // Some serializers end a line after a comment there, even if they do not indent.
            Format::Html if self.leeway == Leeway::Exact => Leeway::Indent,
            Format::Html | Format::Fragment | Format::Text => self.leeway,
        }
    }

    /// Whether a carriage return that the rules give here reads back as a line end.
    pub fn folds_returns(&self, place: TextPlace, processor: &Judged) -> bool {
        match (self.format, place) {
            (Format::Text, _) => !self.keeps_line_ends,
            (_, TextPlace::Raw) => true,
            (Format::Html, TextPlace::Content) => processor.ask(|it| it.serializer.raw_returns.in_html_text),
            (Format::Html, TextPlace::Attribute) => processor.ask(|it| it.serializer.raw_returns.in_html_attributes),
            (_, TextPlace::Content) => processor.ask(|it| it.serializer.raw_returns.in_xml_text),
            (_, TextPlace::Attribute) => false,
        }
    }

    /// Whether a blank that the rules give may be lost, if another follows it directly.
    pub fn may_drop_blank(&self, leeway: Leeway, processor: &Judged) -> bool {
        leeway == Leeway::Indent
            && !matches!(self.format, Format::Html | Format::Text)
            && processor.ask(|profile| profile.serializer.drops_blank_before_blank)
    }

    /// Notes the processors whose way to indent might explain a line end in a text.
    pub fn suspect_indentation(&self, processor: &Judged) {
        processor.ask(|profile| self.written_by(profile).leeway);
    }
}
