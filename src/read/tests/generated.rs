//! Generated and mutated documents: all ways of reading agree with each other, and with roxmltree.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::*;

const NAMES: &[&str] = &["a", "b", "p:a", "q:a", "größe", "exactly-16-bytes", "exactly-16-bytes1", "exactly-16-bytes2"];
const TEXTS: &[&str] = &[
    "x",
    " ",
    "\n",
    "\r\n",
    "\t",
    "é😀",
    "] ",
    ">",
    "&amp;",
    "&lt;",
    "&gt;&quot;",
    "&#x41;",
    "&#10;",
    "&e;",
    "a stretch of more than one block",
];
const MARKUP: &[&str] = &["<!--c-->", "<?t d?>", "<![CDATA[<&]]>", "&m;"];
const DECLARATIONS: &[&str] = &["", "", "", " xmlns='u'", " xmlns=''", " xmlns:p='w'"];
const PROLOG: &str = "<?xml version='1.0'?><!DOCTYPE r [<!ENTITY e 'text'><!ENTITY m '<i>&e;</i>'>]>";
const DAMAGE: &[&str] = &[
    "", "<", ">", "&", ";", "'", "\"", "/", "=", " ", ":", "-", "]]>", "--", "?", "!", "\r", "\u{1}", "×", "1", "a",
    "<a>", "</a>", " a='1'", "&#0;", "%", "[", "<!", "<?",
];

fn pieces(choices: &'static [&'static str]) -> impl Strategy<Value = String> {
    prop::collection::vec(select(choices), 0..4).prop_map(|pieces| pieces.concat())
}

fn document() -> impl Strategy<Value = String> {
    let content = prop_oneof![3 => pieces(TEXTS), 1 => pieces(MARKUP)].prop_recursive(4, 40, 5, |inner| {
        let attributes = prop::collection::btree_map(select(NAMES), (pieces(TEXTS), select(&["'", "\""][..])), 0..3);
        let parts = (select(NAMES), select(DECLARATIONS), attributes, prop::collection::vec(inner, 0..5));
        parts.prop_map(|(name, declaration, attributes, children)| {
            let attributes: String =
                attributes.iter().map(|(name, (value, q))| format!(" {name}={q}{value}{q}")).collect();
            let rest = if children.is_empty() { "/>".into() } else { format!(">{}</{name}>", children.concat()) };
            format!("<{name}{attributes}{declaration}{rest}")
        })
    });
    content.prop_map(|content| format!("<r xmlns:p='u' xmlns:q='v'>{content}</r>"))
}

fn damaged(whole: impl Strategy<Value = String>) -> impl Strategy<Value = String> {
    let edits = prop::collection::vec((any::<Index>(), 0..3_usize, select(DAMAGE)), 1..3);
    (whole, edits).prop_map(|(text, edits)| {
        let mut chars: Vec<char> = text.chars().collect();
        for (place, length, replacement) in edits {
            let start = place.index(chars.len());
            chars.splice(start..chars.len().min(start + length), replacement.chars());
        }
        chars.into_iter().collect()
    })
}

fn second_opinion(text: &str) -> Option<String> {
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    // roxmltree misses some carriage returns next to references.
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    Some(describe(roxmltree::Document::parse_with_options(&text, options).ok()?.root()))
}

fn describe(node: roxmltree::Node<'_, '_>) -> String {
    let (children, text) = (node.children().map(describe).collect::<String>(), node.text().unwrap_or_default());
    let name = |namespace: Option<&str>, local| expanded(namespace.unwrap_or_default(), local);
    match node.pi() {
        Some(pi) => format!("<?{} {}?>", pi.target, pi.value.unwrap_or_default()),
        None if node.is_root() => children,
        None if node.is_text() => format!("[{text}]"),
        None if node.is_comment() => format!("<!--{text}-->"),
        None => {
            let attributes: String =
                node.attributes().map(|a| format!(" {}=\"{}\"", name(a.namespace(), a.name()), a.value())).collect();
            format!("<{}{attributes}>{children}</>", name(node.tag_name().namespace(), node.tag_name().name()))
        }
    }
}

/// Faults that roxmltree lets through.
const KNOWN_TO_US_ALONE: &[&str] = &["prefix:name", "</:", "expected `?>`", "may have no colon", "empty namespace"];

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn sound_documents_read_as_in_roxmltree(body in document()) {
        let text = format!("{PROLOG}{body}");
        prop_assert_eq!(Some(transcript(&source(&text), &Settings::default())?), second_opinion(&text));
    }

    #[test]
    fn damaged_documents_read_as_in_roxmltree(body in damaged(document())) {
        let text = format!("{PROLOG}{body}");
        match transcript(&source(&text), &Settings::default()) {
            Err(error) if KNOWN_TO_US_ALONE.iter().any(|words| error.message.contains(words)) => {}
            ours => prop_assert_eq!(ours.clone().ok(), second_opinion(&text), "{:?}", ours),
        }
    }

    #[test]
    fn no_syntax_panics_or_depends_on_the_window(
        text in damaged(prop_oneof![document(), Just(format!("{PROLOG}<r>&m;</r>")), Just("f(a, g(b)) // c".into())]),
        skip in 0..50_usize,
    ) {
        for settings in [Syntax::Xml, Syntax::Fragment, Syntax::Html, Syntax::Text, Syntax::Term].map(syntax) {
            match transcript(&source(&text), &settings) {
                Ok(events) => prop_assert!(!events.as_bytes().contains(&1)),
                Err(error) => prop_assert!(excerpt(&source(&text), &settings, error.at.unwrap_or(0), skip).is_some()),
            }
        }
    }
}
