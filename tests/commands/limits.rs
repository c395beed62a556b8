//! Each limit is an error that names its flag, and the flag raises it. Rule files of any shape can be explained.

use crate::support::{Folder, stylesheet};

fn with_rules(top: &str) -> Folder {
    let folder = Folder::new();
    folder.write("rules.xsl", stylesheet(top)).write("in.xml", "<in/>").write("out.xml", "<out>true</out>");
    folder
}

fn with_body(body: &str) -> Folder {
    with_rules(&format!("<xsl:template match='/'><out>{body}</out></xsl:template>"))
}

#[track_caller]
fn is_raised_by(folder: &Folder, flag: &str, low: Option<&str>, high: &str) {
    let check = "check rules.xsl in.xml out.xml";
    folder.run(&low.map_or(check.into(), |low| format!("{check} {flag} {low}"))).exits(2).says("[limit]").says(flag);
    folder.run(&format!("{check} {flag} {high}")).exits(0);
}

#[test]
fn the_depth_of_an_expression() {
    let folder = with_body(&format!("<xsl:value-of select='{}1{}'/>", "not(".repeat(50_000), ")".repeat(50_000)));
    is_raised_by(&folder, "--max-xpath-depth", None, "60000");
    folder.run("explain rules.xsl --max-xpath-depth 60000").exits(0);
    folder.write("log.jsonl", r#"{"input":"<in/>","output":"<out>true</out>"}"#);
    folder.run("audit --rules rules.xsl log.jsonl --max-xpath-depth 60000").exits(0);
}

#[test]
fn the_depth_of_a_recursion() {
    let folder = with_rules(
        "<xsl:template match='/'><out><xsl:call-template name='down'/>true</out></xsl:template>
         <xsl:template name='down'><xsl:param name='n' select='500'/><xsl:if test='$n'>
         <xsl:call-template name='down'><xsl:with-param name='n' select='$n - 1'/></xsl:call-template></xsl:if></xsl:template>",
    );
    is_raised_by(&folder, "--max-recursion", Some("400"), "600");
}

#[test]
fn the_size_of_a_regular_expression_and_of_a_value() {
    is_raised_by(&with_body("<v:text matches='true|a{1000}'/>"), "--max-regex-bytes", Some("2K"), "1M");
    let long = format!("<xsl:value-of select=\"concat('{}', 'b') != ''\"/>", "a".repeat(2000));
    is_raised_by(&with_body(&long), "--max-value-bytes", Some("1K"), "4K");
}

#[test]
fn variables_that_each_use_the_two_before() {
    let chain: String =
        (2..80).map(|n| format!("<xsl:variable name='v{n}' select='$v{} + $v{}'/>", n - 1, n - 2)).collect();
    let top = format!(
        "<xsl:template match='/'><xsl:param name='v0'/><xsl:param name='v1'/>{chain}<xsl:value-of select='$v79'/></xsl:template>"
    );
    with_rules(&top).run("explain rules.xsl").exits(0).says("finite copying: no");
}

#[test]
fn instructions_nested_deep_in_a_group() {
    let (open, close) = ("<xsl:for-each select='.'>".repeat(60_000), "</xsl:for-each>".repeat(60_000));
    let folder = with_body(&format!("<v:any-order>{open}true{close}</v:any-order>"));
    folder.run("explain rules.xsl").exits(0).says("orders are searched");
    folder.run("check rules.xsl in.xml out.xml").exits(0);
}
