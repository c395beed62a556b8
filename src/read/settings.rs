//! How to read one document.

use super::{Access, Dialect};

/// Any document may expand by this much, and by a multiple of its size.
const FREE_BYTES: u64 = 10_000_000;
const BYTES_PER_BYTE: u64 = 10;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Syntax {
    Xml,
    /// XML with any number of top-level elements and texts.
    Fragment,
    Html,
    Text,
    Term,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub syntax: Syntax,
    /// Dropped nodes let the text around them merge.
    pub drop_comments: bool,
    pub drop_instructions: bool,
    /// Plain text keeps its CRs and CRLFs.
    pub keep_line_ends: bool,
    /// Where external DTDs and entities may lie. Without it none is read.
    pub load_dtd: Option<Access>,
    /// Passes over parts of the DTD that are not at hand; only an entity that stays undeclared is an error.
    pub skip_missing_dtd: bool,
    /// The attribute defaults and types of an external DTD apply, and not just its entities.
    pub external_attribute_lists: bool,
    /// HTML whose tags do not balance is read all the same. Each repair shows as an element of an impossible name.
    pub takes_soup: bool,
    /// In HTML, elements of XHTML's namespace may be void or hold raw text.
    pub is_html5: bool,
    pub max_depth: usize,
    /// By default 10 MB and ten times the size of the document.
    pub max_entity_bytes: Option<u64>,
    /// For a document that does not state its encoding.
    pub fallback_encoding: Option<String>,
    pub dialect: Dialect,
    /// Blanks are no text in an element that the DTD allows only elements in, as the data model of XPath 3.1 says.
    pub drops_element_blanks: bool,
    /// What looks like a serializer's mark is text: a byte-order mark before plain text, or the line end after a
    /// fragment's declaration.
    pub mark_is_text: bool,
}

impl Settings {
    pub fn of(syntax: Syntax) -> Settings {
        Settings { syntax, ..Settings::default() }
    }

    /// How many bytes entities or inclusions may add to files of this size.
    pub fn max_expansion(&self, size: u64) -> u64 {
        self.max_entity_bytes.unwrap_or_else(|| size.saturating_mul(BYTES_PER_BYTE).saturating_add(FREE_BYTES))
    }
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            syntax: Syntax::Xml,
            drop_comments: false,
            drop_instructions: false,
            keep_line_ends: false,
            load_dtd: None,
            skip_missing_dtd: false,
            external_attribute_lists: true,
            takes_soup: false,
            is_html5: false,
            max_depth: 100_000,
            max_entity_bytes: None,
            fallback_encoding: None,
            dialect: Dialect::Majority,
            drops_element_blanks: false,
            mark_is_text: false,
        }
    }
}
