//! Recognises XPath 2.0 and 3.x, so that it is named instead of being a bare syntax error.

const FUNCTIONS: &str = "abs adjust-date-to-timezone adjust-dateTime-to-timezone adjust-time-to-timezone analyze-string \
    available-system-properties avg base-uri codepoint-equal codepoints-to-string collection compare contains-token \
    copy-of current-date current-dateTime current-group current-grouping-key current-time data dateTime day-from-date \
    day-from-dateTime days-from-duration deep-equal default-collation distinct-values doc doc-available document-uri \
    empty encode-for-uri ends-with environment-variable error escape-html-uri exactly-one exists filter fold-left \
    fold-right for-each format-date format-dateTime format-integer format-time has-children head hours-from-dateTime \
    hours-from-time idref implicit-timezone in-scope-prefixes index-of innermost insert-before iri-to-uri json-doc \
    json-to-xml local-name-from-QName lower-case matches max min minutes-from-dateTime minutes-from-time \
    month-from-date month-from-dateTime namespace-uri-for-prefix namespace-uri-from-QName nilled node-name \
    normalize-unicode one-or-more outermost parse-json parse-xml parse-xml-fragment path prefix-from-QName QName \
    regex-group remove replace resolve-QName resolve-uri reverse root round-half-to-even seconds-from-dateTime \
    serialize snapshot sort static-base-uri string-join string-to-codepoints subsequence tail tokenize trace \
    type-available unordered unparsed-entity-public-id unparsed-text unparsed-text-available unparsed-text-lines \
    upper-case xml-to-json year-from-date year-from-dateTime zero-or-one";

const KIND_TESTS: [&str; 5] = ["element", "attribute", "document-node", "item", "schema-element"];

const OPERATORS: [&str; 17] = [
    "eq",
    "ne",
    "lt",
    "le",
    "gt",
    "ge",
    "is",
    "to",
    "idiv",
    "union",
    "intersect",
    "except",
    "instance",
    "cast",
    "castable",
    "treat",
    "then",
];

const ENDING: &str = "2.0 or later, which a processor of XSLT 1.0 does not have";

/// The message for a construct of a later version of `language`.
pub fn of_later_version(construct: &str, language: &str) -> String {
    format!("{construct} is {language} {ENDING}")
}

/// Whether a fault is only one to xvouch, and none to a processor that knows later versions.
pub fn is_about_later_version(message: &str) -> bool {
    message.contains(ENDING)
}

fn message(construct: &str) -> String {
    of_later_version(construct, "XPath")
}

pub fn function(namespace: &str, local: &str) -> Option<String> {
    match namespace {
        "" if local == "if" => Some(message("`if … then … else`")),
        "" if KIND_TESTS.contains(&local) => Some(message(&format!("the test `{local}()`"))),
        "" if FUNCTIONS.split(' ').any(|name| name == local) => Some(message(&format!("the function `{local}()`"))),
        "http://www.w3.org/2001/XMLSchema" => Some(message(&format!("the constructor `xs:{local}()`"))),
        _ if namespace.starts_with("http://www.w3.org/2005/xpath-functions") => {
            Some(message(&format!("the function `{local}()`")))
        }
        _ => None,
    }
}

/// What stands at `at`, where parsing failed, if it is syntax of a later version.
pub fn syntax(text: &str, at: usize) -> Option<String> {
    let (before, rest) = (text[..at].trim_end(), &text[at..]);
    let word = rest.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
    let binder = ["for", "some", "every", "let"].into_iter().find(|binder| before.ends_with(binder));
    let construct = match binder {
        Some(binder) if rest.starts_with('$') => format!("the `{binder}` expression"),
        _ if word == "then" => "`if … then … else`".into(),
        _ if OPERATORS.contains(&word) => format!("the operator `{word}`"),
        _ if rest.starts_with('|') && before.ends_with('|') => "the operator `||`".into(),
        _ if rest.starts_with('>') && before.ends_with('=') => "the operator `=>`".into(),
        _ if rest.starts_with('<') && before.ends_with('<') => "the operator `<<`".into(),
        _ if rest.starts_with('>') && before.ends_with('>') => "the operator `>>`".into(),
        _ if rest.starts_with('!') => "the operator `!`".into(),
        _ if rest.starts_with(':') && before.ends_with('*') => "the name test `*:name`".into(),
        _ if rest.starts_with(':') && before.ends_with('(') => "a comment `(: … :)`".into(),
        _ if rest.starts_with(':') && before.contains("let") => "the `let` expression".into(),
        _ if rest.starts_with('{') && (before.ends_with("map") || before.ends_with("array")) => "a map or array".into(),
        _ if rest.starts_with(',') && !before.ends_with(['(', ',']) => "a sequence made with `,`".into(),
        _ if rest.starts_with(')') && before.ends_with('(') => "the empty sequence `()`".into(),
        _ if before.ends_with('/') && rest.starts_with('(') => "a parenthesised step".into(),
        _ if before.ends_with('/') && rest[word.len()..].contains('(') && !word.is_empty() => {
            "a function call as a step".into()
        }
        _ => return None,
    };
    Some(message(&construct))
}
