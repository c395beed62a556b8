//! Building only what the rules reach of an input must change nothing that they give.
//!
//! Unless it streams, a check that fails on a part of the input starts again on the whole. A debug build panics if that
//! then accepts.

use crate::campaign::for_each_seed;
use crate::product::Folder;
use crate::random::Random;

const NAMES: &[&str] = &["a", "b", "c"];
const STARTS: &[&str] = &["", "", "", "in/", "/in/", "*/", "/*/", "//", "$v/", "key('k', 1)/", "current()/"];
const STEPS: &[&str] = &["a", "b", "c", "a", "b", "*", "..", ".", "descendant::b", "ancestor::a", "self::a", "node()"];
const LAST_STEPS: &[&str] = &["@k", "@k", "@m", "@*", "text()", "comment()"];
const PREDICATES: &[&str] = &["[1]", "[2]", "[last()]", "[@k]", "[@m = 1]", "[b]", "[*/c]", "[. = 1]", "[lang('de')]"];
const PATTERNS: &[&str] =
    &["a", "b", "*", "/*", "/in", "in", "/in[@k]", "a/b", "*/c", "b[1]", "*[2]", "c[@m]", "@k", "@*[2]", "text()"];

fn content(random: &mut Random, depth: usize) -> String {
    let node = |random: &mut Random| match random.below(if depth == 0 { 2 } else { 8 }) {
        0 => random.below(3).to_string(),
        1 => random.pick(&["1", "<!--1-->"]).to_owned(),
        _ => {
            let name = random.pick(&["a", "b", "c", "x"]);
            element(random, name, depth - 1)
        }
    };
    (0..random.between(1, 3)).map(|_| node(random)).collect()
}

fn element(random: &mut Random, name: &str, depth: usize) -> String {
    let attributes = random.pick(&["", "", r#" k="1""#, r#" m="1" k="2""#, r#" z="0" m="1""#, r#" xml:lang="de""#]);
    format!("<{name}{attributes}>{}</{name}>", content(random, depth))
}

fn path(random: &mut Random) -> String {
    let step = |random: &mut Random| {
        let step = random.pick(STEPS);
        let has_predicate = !step.starts_with('.') && random.percent(20);
        format!("{step}{}", if has_predicate { random.pick(PREDICATES) } else { "" })
    };
    let mut steps: Vec<String> = (0..random.below(2)).map(|_| step(random)).collect();
    steps.push(if random.percent(70) { random.pick(NAMES).to_owned() } else { step(random) });
    steps.extend(random.percent(30).then(|| random.pick(LAST_STEPS).to_owned()));
    format!("{}{}", random.pick(STARTS), steps.join("/"))
}

/// Templates may be applied only where `mode` names the next mode, so that all runs end.
fn instruction(random: &mut Random, mode: Option<&str>, depth: usize) -> String {
    let path = path(random);
    let mut inner = || instruction(&mut random.fork(), mode, depth.saturating_sub(1));
    let inner = if depth == 0 { "!".into() } else { inner() };
    match (random.below(9), mode) {
        (0 | 1, _) => format!(r#"<e n="{{count({path})}}"/>"#),
        (2, _) => format!(r#"<e n="{{name({path})}}"/>"#),
        (3, _) => format!(r#"<e><xsl:{} select="{path}"/></e>"#, random.pick(&["value-of", "copy-of"])),
        (4, _) => format!(r#"<xsl:if test="{path}">{inner}</xsl:if>"#),
        (5, _) if depth == 1 => format!(r#"<e><xsl:variable name="v" select="{path}"/>{inner}</e>"#),
        (6 | 7, Some(mode)) => format!(r#"<xsl:apply-templates select="{path}" mode="{mode}"/>"#),
        _ => format!(r#"<xsl:for-each select="{path}"><e at="{{position()}}">{inner}</e></xsl:for-each>"#),
    }
}

fn rules(random: &mut Random) -> String {
    let templates: String = (0..3)
        .map(|_| {
            let (pattern, body) = (random.pick(PATTERNS), instruction(random, None, 1));
            format!("<xsl:template match=\"{pattern}\" mode=\"m\"><t>{body}</t></xsl:template>\n")
        })
        .collect();
    // The key keeps them from streaming.
    let whole = random.pick(&["", r#" n="{count(key('k', 0))}""#]);
    format!(
        r#"<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
<xsl:key name="k" match="c" use="@k"/><xsl:variable name="v" select="/in/c/@k"/>
<xsl:template match="{}"><r{whole}>{}</r></xsl:template>
{templates}</xsl:stylesheet>"#,
        random.pick(&["/", "/*", "/in", "in"]),
        instruction(random, Some("m"), 2),
    )
}

#[test]
fn a_part_of_the_input_gives_what_the_whole_does() {
    for_each_seed(150, |random, _| {
        let mut folder = Folder::new();
        folder.write("rules.xsl", &rules(random));
        folder.write("in.xml", &format!("<!--1-->{}", element(random, "in", 4)));
        let made = folder.xvouch(&["run", "rules.xsl", "in.xml"]);
        assert!(made.stdout.contains("<r"), "{}\n{folder}", made.stderr);
        folder.write("out.xml", &made.stdout);
        let reply = folder.xvouch(&["check", "rules.xsl", "in.xml", "out.xml", "--batch-nodes", "1"]);
        assert_eq!(reply.stdout.trim(), "accepted", "{}\n{folder}", reply.stderr);
    });
}
