//! The answer for one pair, and the diagnostic that explains it. Plain data, which every report is made from.

use std::fmt;
use std::time::Duration;

use crate::processor::Processor;

/// Is the output one that the rules allow for the input?
#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    /// It is. Never a guess.
    Accepted,
    /// It is not, it is not well-formed, or the rules give this input no output.
    Rejected(Box<Diagnostic>),
    /// The question could not be put: a missing file, faulty rules, an ill-formed input, a limit.
    Error(Box<Diagnostic>),
    /// The budget ran out, or the answer depends on a value that nobody knows.
    Undecided(Box<Diagnostic>),
}

impl Verdict {
    /// Whether this is [`Verdict::Accepted`].
    pub fn is_accepted(&self) -> bool {
        matches!(self, Verdict::Accepted)
    }

    /// Why the pair was not accepted.
    pub fn diagnostic(&self) -> Option<&Diagnostic> {
        match self {
            Verdict::Accepted => None,
            Verdict::Rejected(why) | Verdict::Error(why) | Verdict::Undecided(why) => Some(why),
        }
    }

    /// `accepted`, `rejected`, `error` or `undecided`.
    pub fn name(&self) -> &'static str {
        match self {
            Verdict::Accepted => "accepted",
            Verdict::Rejected(_) => "rejected",
            Verdict::Error(_) => "error",
            Verdict::Undecided(_) => "undecided",
        }
    }
}

/// The sort of thing that went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Kind {
    /// Another node stands where the rules want one.
    WrongNode,
    /// The output's element ends where the rules want more.
    MissingNode,
    /// The output goes on where the rules have ended.
    ExtraNode,
    /// A text, comment or processing instruction differs.
    WrongText,
    /// An attribute's value differs.
    WrongAttribute,
    /// The output lacks an attribute.
    MissingAttribute,
    /// The output has an attribute that the rules do not give.
    ExtraAttribute,
    /// A value that is chosen once differs between two of its uses.
    Clash,
    /// The rules give this input no output.
    NoOutput,
    /// The output is not well-formed.
    MalformedOutput,
    /// The input is not well-formed.
    MalformedInput,
    /// A rule file is faulty.
    FaultyRules,
    /// A file cannot be read or written, or may not be.
    Unreadable,
    /// A size or nesting limit was passed.
    Limit,
    /// A log's record is torn or has no partner.
    BadRecord,
    /// The command line or the project file is faulty.
    Usage,
    /// The work budget ran out.
    Budget,
    /// The answer depends on a value that nobody knows.
    UnknownValue,
    /// A fault in xvouch itself.
    Internal,
}

impl Kind {
    /// A name for reports, which never changes.
    pub fn id(self) -> &'static str {
        match self {
            Kind::WrongNode => "wrong-node",
            Kind::MissingNode => "missing-node",
            Kind::ExtraNode => "extra-node",
            Kind::WrongText => "wrong-text",
            Kind::WrongAttribute => "wrong-attribute",
            Kind::MissingAttribute => "missing-attribute",
            Kind::ExtraAttribute => "extra-attribute",
            Kind::Clash => "clash",
            Kind::NoOutput => "no-output",
            Kind::MalformedOutput => "malformed-output",
            Kind::MalformedInput => "malformed-input",
            Kind::FaultyRules => "faulty-rules",
            Kind::Unreadable => "unreadable",
            Kind::Limit => "limit",
            Kind::BadRecord => "bad-record",
            Kind::Usage => "usage",
            Kind::Budget => "budget",
            Kind::UnknownValue => "unknown-value",
            Kind::Internal => "internal",
        }
    }
}

/// A place in a document or a rule file.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Location {
    /// The file's path, or the name that a document was given.
    pub file: String,
    /// The node's XPath, such as `/invoices/invoice[3]/total`; empty in a rule file.
    pub path: String,
    /// Counted from 1.
    pub line: u64,
    /// In characters, counted from 1.
    pub column: u64,
    /// The source around the place: a few lines joined by `\n`, long ones cut short with `…`.
    pub(crate) snippet: String,
    /// The number of the snippet's first line.
    pub(crate) snippet_line: u64,
    /// The bytes of the snippet to mark.
    pub(crate) mark: std::ops::Range<usize>,
}

impl Location {
    pub(crate) fn new(file: &str, path: String, excerpt: crate::read::Excerpt) -> Location {
        let crate::read::Excerpt { line, column, snippet, snippet_line, mark } = excerpt;
        Location { file: file.to_owned(), path, line, column, snippet, snippet_line, mark }
    }
}

/// Why a pair was not accepted, or why rules did not compile.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The sort of fault.
    pub kind: Kind,
    /// One sentence that gives the cause.
    pub message: String,
    /// What the rules would have allowed at that place.
    pub expected: Vec<String>,
    /// What the output has there.
    pub found: Option<String>,
    /// The place in the output.
    pub output: Option<Location>,
    /// The node that the rules were reading, or the place of a fault in the input.
    pub input: Option<Location>,
    /// The rule at work, or the place of a fault in a rule file.
    pub rule: Option<Location>,
    /// For a clash, the place in the output where the value was chosen.
    pub chosen: Option<Location>,
    /// What to try, such as a flag that would accept the pair.
    pub help: Option<String>,
    /// The pair's later differences, as far as [`Options::differences`](crate::Options::differences) asks for them.
    pub further: Vec<Diagnostic>,
}

impl Diagnostic {
    pub(crate) fn new(kind: Kind, message: impl Into<String>) -> Box<Diagnostic> {
        Box::new(Diagnostic {
            kind,
            message: message.into(),
            expected: Vec::new(),
            found: None,
            output: None,
            input: None,
            rule: None,
            chosen: None,
            help: None,
            further: Vec::new(),
        })
    }

    /// The place that the message is about.
    pub(crate) fn primary(&self) -> Option<&Location> {
        self.output.as_ref().or(self.rule.as_ref()).or(self.input.as_ref())
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = self.primary() {
            write!(f, "{}:{}:{}: ", place.file, place.line, place.column)?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Diagnostic {}

/// What one check cost.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stats {
    pub input_nodes: u64,
    pub output_nodes: u64,
    pub dag_nodes: u64,
    pub table_entries: u64,
    pub steps: u64,
    /// The documents were checked record by record.
    pub streamed: bool,
    /// Phases overlap where they run on threads of their own.
    pub phases: Vec<(&'static str, Duration)>,
}

impl Stats {
    /// Whether the pair is cheap to hold whole, and to check once more.
    pub fn is_small(&self) -> bool {
        self.input_nodes.max(self.output_nodes) < 100_000
    }
}

/// All that one check found out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The answer.
    pub verdict: Verdict,
    /// What `xsl:message` said, if [`Options::messages`](crate::Options::messages) is set.
    pub messages: Vec<String>,
    /// The processor whose ways were needed to accept the output; `None` where the Recommendations explain it.
    pub processor: Option<Processor>,
    /// The secondary documents that `run` has not written.
    pub(crate) unwritten: Vec<String>,
    /// The question is open under a processor other than Saxon, so reading the rules as Saxon does cannot close it.
    pub(crate) is_open_beyond_saxon: bool,
    pub(crate) stats: Stats,
    /// Indexes into the rules' branches, if coverage was asked for and the pair was accepted.
    pub(crate) used: Vec<u32>,
}

impl From<Verdict> for Outcome {
    fn from(verdict: Verdict) -> Self {
        Outcome {
            verdict,
            messages: Vec::new(),
            processor: None,
            unwritten: Vec::new(),
            is_open_beyond_saxon: false,
            stats: Stats::default(),
            used: Vec::new(),
        }
    }
}
