//! The readers of XML with its DTD, fragments, HTML and text. The parts: a document, and the file `e` beside it.
#![no_main]

use std::sync::LazyLock;

use xvouch::Rules;
use xvouch::fuzzing::Syntax;
use xvouch_fuzz::{check, compile, folder, options, read_both_ways, split, stylesheet, write};

fn copying(method: &str) -> Rules {
    let top =
        format!("<xsl:output method='{method}'/><xsl:template match='/'><xsl:copy-of select='.'/></xsl:template>");
    compile(&[("copy.xsl", &stylesheet(top.as_bytes()))], &options(0)).expect("the rules are sound")
}

static RULES: LazyLock<[Rules; 3]> = LazyLock::new(|| ["xml", "html", "text"].map(copying));

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (selector, [document, entity]) = split(data);
    let (syntax, rules) = match selector & 7 {
        0..4 => (Syntax::Xml, &RULES[0]),
        4 => (Syntax::Fragment, &RULES[0]),
        5 | 6 => (Syntax::Html, &RULES[1]),
        _ => (Syntax::Text, &RULES[2]),
    };
    let mut options = options(selector & 4);
    options.load_dtd = !entity.is_empty();
    if options.load_dtd {
        write("e", entity);
    }
    read_both_ways(document, syntax, options.load_dtd.then(folder), usize::from(selector >> 3) + 1);
    let verdict = check(rules, "d.xml", document, document, &options);
    assert!(syntax != Syntax::Xml || verdict.name() != "rejected", "a document is no copy of itself:\n{verdict:?}");
});
