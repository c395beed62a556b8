//! What each kind of fault means, for reports that list them.

use crate::verdict::Kind;

/// One table gives the list and the exhaustive match, so that a new kind cannot be missing from either.
macro_rules! kinds {
    ($($kind:ident: $meaning:literal,)*) => {
        pub const KINDS: &[Kind] = &[$(Kind::$kind),*];

        pub fn meaning(kind: Kind) -> &'static str {
            match kind {
                $(Kind::$kind => $meaning,)*
            }
        }
    };
}

kinds! {
    WrongNode: "Another node stands where the rules want one",
    MissingNode: "An element ends where the rules want more",
    ExtraNode: "The output goes on where the rules have ended",
    WrongText: "A text, comment or processing instruction differs",
    WrongAttribute: "An attribute's value differs",
    MissingAttribute: "The output lacks an attribute",
    ExtraAttribute: "The output has an attribute that the rules do not give",
    Clash: "A value that is chosen once differs between its uses",
    NoOutput: "The rules give this input no output",
    MalformedOutput: "The output is not well-formed",
    MalformedInput: "The input is not well-formed",
    FaultyRules: "A rule file is faulty",
    Unreadable: "A file cannot be read or written, or may not be",
    Limit: "A size or nesting limit was passed",
    BadRecord: "A record is torn, or a document has no partner",
    Usage: "The command line or the project file is faulty",
    Budget: "The work budget ran out",
    UnknownValue: "The answer depends on a value that nobody knows",
    Internal: "A fault in xvouch itself",
}
