//! How a pair is compared, and the limits that the work runs under.

use std::path::PathBuf;

use crate::processor::Processor;
use crate::read::{Name, Names};

/// How whitespace in the output counts. A blank is a text of whitespace only.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Whitespace {
    /// Every character counts.
    Exact,
    /// The output may add a blank or change one, but not lose one.
    Indent,
    /// Blanks do not count.
    Ignore,
    /// As `Ignore`; other text is trimmed, and its runs of whitespace are one space.
    Collapse,
}

/// What counts as well, though by default it does not. Start from `Strict::default()` and set fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Strict {
    /// The DOCTYPE's name and identifiers, and whether there is one.
    pub doctype: bool,
    /// Each name's prefix and each element's namespaces in scope, wherever XSLT fixes them.
    pub namespaces: bool,
    /// CR and CRLF in a text output.
    pub line_ends: bool,
}

/// Settings for compiling and checking. Start from `Options::default()` and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// `None` follows the rules: `Indent` under `indent="yes"`, else `Exact`.
    pub whitespace: Option<Whitespace>,
    /// Comments in the output do not count.
    pub ignore_comments: bool,
    /// Processing instructions in the output do not count.
    pub ignore_pis: bool,
    /// The children of every element may come in any order.
    pub ignore_order: bool,
    /// How many differences of a rejected pair to report. `None` is one.
    pub differences: Option<usize>,
    /// The output may have any number of root elements, and text between them.
    pub fragment: bool,
    /// Read external DTDs and entities of the documents, from local files.
    pub load_dtd: bool,
    /// Expand the input's `xi:include` elements, from local files.
    pub xinclude: bool,
    /// What counts as well.
    pub strict: Strict,
    /// Accept only what this processor gives. `None` accepts what any one of them gives. Pass it when compiling too.
    pub processor: Option<Processor>,
    /// The time of the run, as a `dateTime` of XML Schema. `None` allows any.
    pub clock: Option<String>,
    /// Functions that may give any text, as `p:name`, `p:*` or `Q{uri}name`. It is read when compiling.
    pub opaque: Vec<String>,
    /// Names and string values of top-level parameters.
    pub params: Vec<(String, String)>,
    /// The named template that the first stage starts with, as `name`, `p:name` or `Q{uri}name`. It is read when compiling.
    pub initial_template: Option<String>,
    /// The mode that the first stage starts in, named and read likewise.
    pub initial_mode: Option<String>,
    /// Further folders that a path found in a document may reach.
    pub allow_read: Vec<PathBuf>,
    /// The work budget. `None` grows with the documents' size.
    pub max_steps: Option<u64>,
    /// How deep elements may nest.
    pub max_depth: usize,
    /// Bytes that entities may expand to. `None` is 10 MB plus ten times the file's size.
    pub max_entity_bytes: Option<u64>,
    /// How deep templates may call each other.
    pub max_recursion: usize,
    /// How deep an XPath expression may nest.
    pub max_xpath_depth: usize,
    /// Bytes that one compiled regular expression may take.
    pub max_regex_bytes: usize,
    /// Bytes that one computed value, or all that `run` prints, may take.
    pub max_value_bytes: usize,
    /// Keep what `xsl:message` says in [`Outcome::messages`](crate::Outcome::messages).
    pub messages: bool,
    /// Check record by record where the rules permit. The verdict is the same either way.
    pub stream: bool,
    /// Note which branches of the rules an accepted pair used.
    pub(crate) coverage: bool,
    /// Read large documents on threads of their own. An audit has its cores busy already.
    pub(crate) threads: bool,
    /// Nodes in one streamed batch.
    pub(crate) batch_nodes: usize,
}

impl Options {
    /// For a command whose reader mends the pair: several differences, unless a number has been set.
    pub(crate) fn with_several_differences(self) -> Options {
        Options { differences: self.differences.or(Some(10)), ..self }
    }

    /// What `--param` says. A name in a namespace is written `{uri}local`, `Q{uri}local`, or with any prefix.
    pub(crate) fn parameter(&self, name: Name, names: &Names) -> Option<&str> {
        let (uri, local) = (names.uri(name), names.local(name));
        let is_named = |written: &str| match written.strip_suffix(local) {
            Some("") => uri.is_empty(),
            Some(before) if before.ends_with(':') => !uri.is_empty(),
            Some(before) => before.strip_prefix('Q').unwrap_or(before) == format!("{{{uri}}}"),
            None => false,
        };
        self.params.iter().rfind(|(written, _)| is_named(written)).map(|(_, value)| value.as_str())
    }

    /// Sets a parameter, in place of any value that it had.
    pub(crate) fn set_param(&mut self, name: String, value: String) {
        self.params.retain(|(given, _)| *given != name);
        self.params.push((name, value));
    }
}

impl Default for Options {
    fn default() -> Self {
        Options {
            whitespace: None,
            ignore_comments: false,
            ignore_pis: false,
            ignore_order: false,
            differences: None,
            fragment: false,
            load_dtd: false,
            xinclude: false,
            strict: Strict::default(),
            processor: None,
            clock: None,
            opaque: Vec::new(),
            params: Vec::new(),
            initial_template: None,
            initial_mode: None,
            allow_read: Vec::new(),
            max_steps: None,
            max_depth: crate::read::Settings::default().max_depth,
            max_entity_bytes: None,
            max_recursion: 400_000,
            max_xpath_depth: 200,
            max_regex_bytes: 10 << 20,
            max_value_bytes: 256 << 20,
            messages: false,
            stream: true,
            coverage: false,
            threads: true,
            batch_nodes: 16_384,
        }
    }
}
