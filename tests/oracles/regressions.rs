//! Small cases of each kind of fault that the oracles have found.

use xvouch::{Options, Whitespace};

use crate::product::{Folder, describe};

/// `body` is the content of the root `r` in the rules, and each of `outputs` its content in a document.
fn assert_verdicts(whitespace: Whitespace, body: &str, outputs: &[(&str, &str)]) {
    let mut options = Options::default();
    options.whitespace = Some(whitespace);
    let mut folder = Folder::new();
    let namespaces = r#"xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules""#;
    folder.write("rules.xsl", &format!(r#"<r xsl:version="1.0" {namespaces}>{body}</r>"#));
    let rules = folder.compile(&["rules.xsl"], &options).unwrap();
    for (output, expected) in outputs {
        let verdict = folder.check(&rules, ("in.xml", "<in/>"), ("out.xml", &format!("<r>{output}</r>")), &options);
        assert!(verdict.name() == *expected, "should be {expected}, is {}\n{folder}", describe(&verdict));
    }
}

#[test]
fn a_constraint_may_spell_loose_whitespace_its_own_way() {
    let outputs = [("x 1", "accepted"), ("x  1", "accepted"), ("x1", "rejected")];
    for constraint in [r#"matches="x  1""#, r#"matches="\tx\n+1""#, r#"test="$value = 'x  1'""#] {
        assert_verdicts(Whitespace::Collapse, &format!("<v:text {constraint}/>"), &outputs);
    }
    assert_verdicts(Whitespace::Indent, r#"<v:text matches="\n {4}"/>"#, &[(" ", "accepted"), ("", "rejected")]);
    assert_verdicts(Whitespace::Ignore, r#"<v:text matches="\n {4}"/>"#, &[("", "accepted"), ("x", "rejected")]);
}

#[test]
fn an_unused_text_needs_only_some_value_of_its_type_and_pattern() {
    for constraints in [r#"type="NCName" matches=".*1""#, r#"type="date" matches="2031-.*""#] {
        let body = format!(r#"<xsl:variable name="unused"><v:text {constraints}/></xsl:variable>"#);
        assert_verdicts(Whitespace::Exact, &body, &[("", "accepted")]);
    }
}

#[test]
fn any_content_in_a_group_may_end_within_a_text() {
    let body = "<v:any-order><a/><v:any-content/></v:any-order>1";
    assert_verdicts(Whitespace::Exact, body, &[("<a/>x1", "accepted"), ("<a/>1x", "rejected"), ("x1", "rejected")]);
}

#[test]
fn a_nested_group_decides_which_texts_run_together() {
    let body = "<v:any-order>x<v:any-order><b/>1</v:any-order></v:any-order>";
    assert_verdicts(Whitespace::Exact, body, &[("<b/>x1", "accepted"), ("1x<b/>", "accepted"), ("x<b/>", "rejected")]);
}

#[test]
fn any_content_in_a_group_needs_a_node_between_its_texts() {
    let body = "<v:any-order>x<v:any-content/></v:any-order>";
    let outputs = [("x1", "accepted"), ("1x", "rejected"), ("1x<a/>", "accepted"), ("<?p?>1x", "accepted")];
    assert_verdicts(Whitespace::Exact, body, &outputs);
    let body = "<v:any-order>x<v:any-content/>y</v:any-order>";
    let outputs = [("yx", "rejected"), ("yx<a/>", "accepted"), ("1xy2<a/>", "rejected"), ("1xy<a/><a/>", "accepted")];
    assert_verdicts(Whitespace::Exact, body, &outputs);
}

#[test]
fn an_attribute_in_a_group_counts_only_before_any_child() {
    let attribute = r#"<xsl:attribute name="m">1</xsl:attribute>"#;
    let body = format!("<e><v:any-order><v:optional><a/></v:optional>{attribute}<b/></v:any-order></e>");
    let outputs = [
        (r#"<e m="1"><b/></e>"#, "accepted"),
        ("<e><b/><a/></e>", "accepted"),
        ("<e><b/></e>", "rejected"),
        (r#"<e m="1"><a/><b/></e>"#, "rejected"),
    ];
    assert_verdicts(Whitespace::Exact, &body, &outputs);
    let body = format!("<e><v:any-order><v:text/>{attribute}x</v:any-order></e>");
    assert_verdicts(Whitespace::Exact, &body, &[("<e>x</e>", "undecided")]);
}

#[test]
fn a_blank_of_a_group_counts_where_it_joins_other_text() {
    let body = "x<v:any-order><b/><xsl:text> </xsl:text></v:any-order>y";
    let outputs = [("x <b/>y", "accepted"), ("x<b/> y", "accepted"), ("x<b/>y", "rejected"), ("x  <b/>y", "rejected")];
    assert_verdicts(Whitespace::Ignore, body, &outputs);
    assert_verdicts(Whitespace::Indent, body, &outputs);
}

#[test]
fn an_item_may_settle_a_value_where_whitespace_does_not_count() {
    let variable = r#"<xsl:variable name="v"><v:optional>1</v:optional></xsl:variable>"#;
    let body = format!(r#"{variable}<v:any-order><a/><b><xsl:value-of select="$v"/></b></v:any-order>"#);
    let outputs = [("<b/><a/>", "accepted"), ("<b>1</b><a/>", "accepted"), ("<b>2</b><a/>", "rejected")];
    assert_verdicts(Whitespace::Collapse, &body, &outputs);
}

#[test]
fn a_repeat_in_a_group_may_have_a_round_for_each_character() {
    let body = "<v:any-order><v:repeat><v:either><v:option>1</v:option><v:option><a/></v:option></v:either></v:repeat></v:any-order>";
    assert_verdicts(Whitespace::Exact, body, &[("11111", "accepted"), ("111x", "rejected")]);
}

#[test]
fn a_text_after_a_space_may_end_in_one_of_its_own() {
    let body = r#"x <v:text matches="x *"/><v:text matches="\S{2}"/>"#;
    assert_verdicts(Whitespace::Collapse, body, &[("x x 11", "accepted"), ("x x 1 1", "rejected")]);
}

#[test]
fn an_attribute_that_comes_too_late_in_a_group_still_ends_the_run() {
    let body =
        r#"<v:any-order><a/><xsl:attribute name="m"><xsl:message terminate="yes"/></xsl:attribute></v:any-order>"#;
    assert_verdicts(Whitespace::Exact, body, &[("<a/>", "rejected")]);
}
