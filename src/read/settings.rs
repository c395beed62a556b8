//! How to read one document.

use super::Access;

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
    pub max_depth: usize,
    /// By default 10 MB and ten times the size of the document.
    pub max_entity_bytes: Option<u64>,
    /// For a document that does not state its encoding.
    pub fallback_encoding: Option<String>,
}

impl Settings {
    pub fn of(syntax: Syntax) -> Settings {
        Settings { syntax, ..Settings::default() }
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
            max_depth: 100_000,
            max_entity_bytes: None,
            fallback_encoding: None,
        }
    }
}
