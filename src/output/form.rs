//! The method and the leeway under which one document is compared.

use super::{Leeway, Method, Output};
use crate::processor::{Judged, Profile};
use crate::read::html::XHTML_NAMESPACE;
use crate::read::{Name, Names, Syntax};
use crate::{Options, Whitespace};

/// How an output is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Xml,
    /// XML with any number of elements and texts at its top.
    Fragment,
    /// XML, with what serializers add for the sake of HTML browsers.
    Xhtml,
    XhtmlFragment,
    Html,
    Text,
}

/// The method for a result whose first element is `root`, where the rules state none.
pub fn implied_method(root: Name, output: &Output, names: &Names) -> Method {
    match (names.uri(root), names.local(root)) {
        ("", local) if local.eq_ignore_ascii_case("html") => Method::Html,
        (XHTML_NAMESPACE, "html") if output.is_later_version => Method::Xhtml,
        _ => Method::Xml,
    }
}

impl Format {
    /// `implied` is asked only if the rules state no method.
    pub fn of(output: &Output, is_fragment: bool, implied: impl FnOnce() -> Method) -> Format {
        match output.method.unwrap_or_else(implied) {
            Method::Text => Format::Text,
            Method::Html => Format::Html,
            Method::Xhtml if is_fragment && output.is_later_version => Format::XhtmlFragment,
            _ if is_fragment => Format::Fragment,
            method if method == Method::Xhtml || output.is_xhtml() => Format::Xhtml,
            _ => Format::Xml,
        }
    }

    pub fn syntax(self) -> Syntax {
        match self {
            Format::Xml | Format::Xhtml => Syntax::Xml,
            Format::Fragment | Format::XhtmlFragment => Syntax::Fragment,
            Format::Html => Syntax::Html,
            Format::Text => Syntax::Text,
        }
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
    /// It was written by the `html` or `xhtml` method of XSLT 3.0, or by the `html` method of 1.0.
    pub(super) is_for_browsers: bool,
    /// Elements of XHTML are written as those of HTML are.
    pub is_html5: bool,
    /// Serializers put a `meta` element of their own into `head`.
    pub has_own_meta: bool,
    pub(super) escapes_uris: bool,
    /// A character map or a normalization form applies.
    rewrites_text: bool,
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
            is_for_browsers: false,
            is_html5: false,
            has_own_meta: false,
            escapes_uris: false,
            rewrites_text: false,
            is_verbatim: true,
            is_indented_by_processor: false,
        }
    }
}

impl Form {
    pub fn new(format: Format, output: &Output, options: &Options) -> Form {
        let is_xhtml = matches!(format, Format::Xhtml | Format::XhtmlFragment);
        let is_for_browsers = format == Format::Html || is_xhtml && output.is_later_version;
        let is_indented = format != Format::Text && output.indent.unwrap_or(is_for_browsers);
        let leeway = match options.whitespace {
            None if is_indented => Leeway::Indent,
            None | Some(Whitespace::Exact) => Leeway::Exact,
            Some(Whitespace::Indent) => Leeway::Indent,
            Some(Whitespace::Ignore) => Leeway::Ignore,
            Some(Whitespace::Collapse) => Leeway::Collapse,
        };
        let checks_namespaces = options.strict.namespaces;
        let is_verbatim =
            matches!(format, Format::Xml | Format::Fragment) && !checks_namespaces && !output.rewrites_text();
        Form {
            format,
            leeway,
            checks_namespaces,
            keeps_line_ends: options.strict.line_ends,
            is_soup: false,
            is_for_browsers,
            is_html5: format == Format::Html && output.is_html5(Method::Html),
            has_own_meta: (is_for_browsers || is_xhtml) && !output.omits_meta,
            escapes_uris: is_for_browsers && !output.keeps_uris,
            rewrites_text: output.rewrites_text(),
            is_verbatim,
            is_indented_by_processor: is_indented || options.processor.is_some(),
        }
    }

    /// The same, with what this processor's own way to indent adds.
    pub fn written_by(self, profile: &Profile) -> Form {
        let leeway = match self.leeway {
            Leeway::Indent if self.format == Format::Text || !self.is_indented_by_processor => Leeway::Indent,
            Leeway::Indent if profile.serializer.pads_text => Leeway::Padded,
            Leeway::Indent if profile.serializer.wraps_html_text && self.is_for_browsers => Leeway::Wrapped,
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

    /// Whether what the rules give must be written and read back before it can be compared.
    pub fn needs_writing(&self) -> bool {
        self.is_soup || self.rewrites_text
    }

    /// Whether the document shows only the string value of what the rules give.
    #[inline]
    pub fn is_plain_text(&self) -> bool {
        self.format == Format::Text
    }

    /// Whether a line end after the last node may be the serializer's or an editor's.
    pub fn may_end_line(&self) -> bool {
        matches!(self.format, Format::Fragment | Format::XhtmlFragment | Format::Html)
    }

    /// How whitespace counts outside all elements. `is_page` if the document has a root element, as whole pages do.
    pub fn top_leeway(&self, is_page: bool) -> Leeway {
        match self.format {
            _ if self.leeway == Leeway::Collapse => Leeway::Collapse,
            Format::Xml | Format::Xhtml => Leeway::Ignore,
            Format::Html if is_page => Leeway::Ignore,
            // Some serializers end a line after a comment there, even if they do not indent.
            Format::Html if self.leeway == Leeway::Exact => Leeway::Indent,
            _ => self.leeway,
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
            && self.is_indented_by_processor
            && !matches!(self.format, Format::Html | Format::Text)
            && processor.ask(|profile| profile.serializer.drops_blank_before_blank)
    }

    /// Notes the processors whose way to indent might explain a line end in a text.
    pub fn suspect_indentation(&self, processor: &Judged) {
        processor.ask(|profile| self.written_by(profile).leeway);
    }
}
