//! XPath, as an expression, a pattern or a value template. The parts: the text, and an input.
//!
//! The selector's two low bits choose the use, and bit 2 makes it XPath 3.1.
#![no_main]

use xvouch_fuzz::{assert_own_output_passes, compile, exercise, options, split, stylesheet_of};

const TOP: &str = "<xsl:output method='xml'/><xsl:key name='k' match='*' use='@*'/>
    <xsl:variable name='n' select='//*'/><xsl:variable name='t'><a>1</a>b</xsl:variable>";

/// The text takes the place of `%`.
const USES: [&str; 4] = [
    "<xsl:template match='/'><r><xsl:value-of select='%'/></r></xsl:template>",
    "<xsl:template match='/*'><r><xsl:for-each select='*'><i><xsl:copy-of select='%'/></i></xsl:for-each></r></xsl:template>",
    "<xsl:template match='/*'><r><xsl:apply-templates select='.//node()|.//@*'/></r></xsl:template><xsl:template match='%'><m/></xsl:template>",
    "<xsl:template match='/'><r a='%'/></xsl:template>",
];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (selector, [text, input]) = split(data);
    let text = String::from_utf8_lossy(text).replace('&', "&amp;").replace('<', "&lt;").replace('\'', "&apos;");
    let top = TOP.to_owned() + &USES[usize::from(selector & 3)].replace('%', &text);
    let options = options(0);
    let version = if selector & 4 == 0 { "1.0" } else { "3.0" };
    let Some(rules) = compile(&[("rules.xsl", &stylesheet_of(version, top.as_bytes()))], &options) else { return };
    let usual =
        br#"<in xml:lang="en" xmlns:p="u"><a n="1">2<b/></a><!--c--><p:a n="x">y z</p:a><?i d?><a>3.5</a></in>"#;
    let input = if input.is_empty() { usual } else { input };
    assert_own_output_passes(exercise(&rules, "d.xml", [input, b"<r>1</r>"], false, &options));
});
