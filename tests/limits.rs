//! Documents that are very deep, wide or long are checked without overflowing the stack or meeting the default
//! budget, which a quadratic check would. Past a limit the error names its flag.

use xvouch::{Document, Kind, Options, Rules, Verdict};

const IDENTITY: &str =
    r#"<xsl:template match="@*|node()"><xsl:copy><xsl:apply-templates select="@*|node()"/></xsl:copy></xsl:template>"#;
const REBUILD: &str =
    r#"<xsl:template match="*"><xsl:copy><xsl:copy-of select="@*"/><xsl:apply-templates/></xsl:copy></xsl:template>"#;
const IN_ANY_ORDER: &str = r#"<xsl:template match="/*"><r><v:any-order><xsl:for-each select="*">
    <e k="{@k}"><v:text/></e></xsl:for-each></v:any-order></r></xsl:template>"#;
const SOME_OF_THEM: &str = r#"<xsl:template match="/*"><r><xsl:for-each select="*">
    <v:optional><xsl:copy-of select="."/></v:optional></xsl:for-each></r></xsl:template>"#;
const UNORDERED: &str =
    r#"<xsl:template match="*"><xsl:copy><v:any-order><xsl:apply-templates/></v:any-order></xsl:copy></xsl:template>"#;

fn compile(name: &str, text: &str) -> Rules {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), text).unwrap();
    Rules::compile(folder.path().join(name)).unwrap()
}

fn stylesheet(top: &str) -> Rules {
    let namespaces = r#"xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules""#;
    compile("rules.xsl", &format!(r#"<xsl:stylesheet version="1.0" {namespaces}>{top}</xsl:stylesheet>"#))
}

fn check(rules: &Rules, input: &str, output: &str, options: &Options) -> Verdict {
    rules.check(&Document::text("in.xml", input), &Document::text("out.xml", output), options).verdict
}

/// `output` is accepted, and rejected once its last `x` is a `y`.
fn holds(rules: &Rules, input: &str, output: &str) {
    assert_eq!(check(rules, input, output, &Options::default()), Verdict::Accepted);
    let (before, after) = output.rsplit_once('x').unwrap();
    assert_eq!(check(rules, input, &format!("{before}y{after}"), &Options::default()).name(), "rejected");
}

fn nested(depth: usize) -> String {
    format!("{}x{}", "<a>".repeat(depth), "</a>".repeat(depth))
}

fn records(keys: impl Iterator<Item = usize>) -> String {
    format!("<r>{}</r>", keys.map(|key| format!(r#"<e k="x{key}"/>"#)).collect::<String>())
}

fn limit_flag(verdict: &Verdict, flag: &str) -> bool {
    matches!(verdict, Verdict::Error(why) if why.kind == Kind::Limit && why.message.contains(flag))
}

#[test]
fn a_depth_of_90_000() {
    let document = nested(90_000);
    holds(&stylesheet(IDENTITY), &document, &document);
    holds(&stylesheet(REBUILD), &document, &document);
}

/// The check of these is not cut short by a budget that allows only linear work.
fn takes_linear_work(top: &str, input: &str, output: &str) {
    let (rules, mut options) = (stylesheet(top), Options::default());
    options.max_steps = Some(40 * input.len() as u64);
    assert_eq!(check(&rules, input, output, &options), Verdict::Accepted);
    let (before, after) = output.rsplit_once('x').unwrap();
    assert_eq!(check(&rules, input, &format!("{before}y{after}"), &options).name(), "rejected");
}

#[test]
fn a_look_upwards_is_not_as_long_as_the_document_is_deep() {
    let namespaces = r#"xmlns:p="u" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance""#;
    let document = format!("<r {namespaces}>{}</r>", nested(30_000).replace("<a>", r#"<a xsi:type="p:t">"#));
    let never = r#"<xsl:template match="b//a | a[ancestor::b] | a[lang('en')]"/>"#;
    takes_linear_work(&format!("{IDENTITY}{never}"), &document, &document);
}

#[test]
fn groups_within_groups() {
    let chain = nested(5_000);
    takes_linear_work(UNORDERED, &chain, &chain);
    let comb = |open: &str, close: &str| format!("{}x{}", open.repeat(40), close.repeat(40));
    holds(&stylesheet(UNORDERED), &comb("<a><b/>", "</a>"), &comb("<a>", "<b/></a>"));
    holds(&stylesheet(UNORDERED), &comb("<a> <b/>", "</a>"), &comb("<a>", "<b/> </a>"));
}

#[test]
fn a_group_of_long_mixed_content() {
    let mixed = |keys: &mut dyn Iterator<Item = usize>| {
        format!("<r>{}</r>", keys.map(|key| format!("<a/>x{key}")).collect::<String>())
    };
    takes_linear_work(UNORDERED, &mixed(&mut (0..20_000)), &mixed(&mut (0..20_000).rev()));
}

#[test]
fn wildcards_in_a_long_text() {
    let text = format!("<r>{}x</r>", "abcd".repeat(100_000));
    takes_linear_work(r#"<xsl:template match="/"><r><v:text/>cd<v:text/>x</r></xsl:template>"#, &text, &text);
}

#[test]
fn two_million_siblings() {
    let document = format!("<r>{}x</r>", "<a/>".repeat(2_000_000));
    holds(&stylesheet(IDENTITY), &document, &document);
}

#[test]
fn a_long_list_as_a_binary_tree() {
    let rules = compile("rules.mtt", "trees xml; <q, *(x1, x2)> -> *(<q, x1>, <q, x2>); <q, #> -> #;");
    let document = records(0..100_000);
    holds(&rules, &document, &document);
}

#[test]
fn many_attributes_and_namespace_bindings() {
    let attributes: String = (0..50_000).map(|index| format!(r#" a{index}="x""#)).collect();
    let bindings: String = (0..5_000).map(|index| format!(r#" xmlns:p{index}="u{index}""#)).collect();
    let document = format!("<p7:r{bindings}{attributes}/>");
    holds(&stylesheet(IDENTITY), &document, &document);
    let built = r#"<xsl:template match="/"><xsl:variable name="v"><xsl:copy-of select="*"/></xsl:variable>
        <xsl:if test="$v = ''"><xsl:copy-of select="$v"/></xsl:if></xsl:template>"#;
    takes_linear_work(built, &document, &document);
}

#[test]
fn a_text_of_100_mb() {
    let document = format!("<r>{}</r>", "0123456789".repeat(10_000_000));
    assert_eq!(check(&stylesheet(IDENTITY), &document, &document, &Options::default()), Verdict::Accepted);
}

#[test]
fn choice_over_many_records_takes_linear_work() {
    let (count, mut options) = (20_000, Options::default());
    options.max_steps = Some(200 * count as u64);
    let input = records(0..count);
    for (top, output) in [(IN_ANY_ORDER, records((0..count).rev())), (SOME_OF_THEM, records((0..count).step_by(2)))] {
        let (rules, wrong) = (stylesheet(top), output.replace("x19998", "y"));
        assert_eq!(check(&rules, &input, &output, &options), Verdict::Accepted);
        assert_eq!(check(&rules, &input, &wrong, &options).name(), "rejected");
    }
}

#[test]
fn past_a_limit_the_error_names_its_flag_and_the_flag_raises_it() {
    let (rules, deep, mut options) = (stylesheet(IDENTITY), nested(100_001), Options::default());
    assert!(limit_flag(&check(&rules, &deep, "<a/>", &options), "--max-depth"));
    assert!(limit_flag(&check(&rules, "<a/>", &deep, &options), "--max-depth"));
    options.max_depth = 100_001;
    assert_eq!(check(&rules, &deep, "<b/>", &options).name(), "rejected");

    let entities: String =
        (1..5).map(|level| format!(r#"<!ENTITY e{level} "{}">"#, format!("&e{};", level - 1).repeat(10))).collect();
    let laughs = format!(r#"<!DOCTYPE a [<!ENTITY e0 "{}">{entities}]><a>&e4;</a>"#, "ha".repeat(600));
    assert!(limit_flag(&check(&rules, &laughs, "<a/>", &options), "--max-entity-bytes"));
    options.max_entity_bytes = Some(20 << 20);
    assert_eq!(check(&rules, &laughs, &laughs, &options), Verdict::Accepted);
}

#[test]
fn a_rule_file_may_nest_deep() {
    let document = nested(5_000);
    holds(&stylesheet(&format!(r#"<xsl:template match="/">{document}</xsl:template>"#)), "<in/>", &document);
}

#[test]
fn deep_expressions_of_every_shape_are_compiled_run_and_dropped() {
    let mut options = Options::default();
    options.max_xpath_depth = 100_000;
    let shapes = [
        ("not(", ")"),
        ("1 = (", ")"),
        ("-(", ")"),
        ("1 + (", ")"),
        ("a or (", ")"),
        ("a | (", ")"),
        ("a[", "]"),
        ("(", ")[b]"),
        ("(", ")/b"),
    ];
    for (before, after) in shapes {
        let deep = format!("{}a{}", before.repeat(10_000), after.repeat(10_000));
        let file = tempfile::Builder::new().suffix(".xsl").tempfile().unwrap();
        let text = format!(
            r#"<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
            <xsl:template match="in[{deep}]"><r/></xsl:template>
            <xsl:template match="*"><r><xsl:if test="{deep}"/></r></xsl:template></xsl:stylesheet>"#
        );
        std::fs::write(&file, text).unwrap();
        let rules = Rules::pipeline(&[file.path()], &options).unwrap();
        assert_eq!(check(&rules, "<in/>", "<r/>", &options), Verdict::Accepted, "{before}");
    }
}

#[test]
fn searches_of_the_whole_input_in_a_loop_take_linear_work() {
    let top = r#"<xsl:template match="/r"><r><xsl:for-each select="e"><e k="{@k}" all="{count(//e[@k = 'x7'])}"
        last="{//z/@n}" before="{preceding::a/@n}" after="{count(following::z)}" odd="{name() = name(//z)}"/>
        </xsl:for-each></r></xsl:template>"#;
    let input = records(0..10_000).replace("<r>", r#"<r><a n="1"/>"#).replace("</r>", r#"<z n="2"/></r>"#);
    let output = records(0..10_000).replace("/>", r#" all="1" last="2" before="1" after="1" odd="false"/>"#);
    takes_linear_work(top, &input, &output);
}
