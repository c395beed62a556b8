//! What the command says, and how it ends.

use serde_json::json;

use crate::random::Random;
use crate::support::{Folder, command_in, gzip, project_file};
use crate::trial::{element, leaf, line, word};

/// A log of pairs that `pair` makes from a word and a number.
fn log(count: usize, pair: impl Fn(&str, usize) -> (String, String)) -> String {
    let random = &mut Random::new(0);
    String::from_iter((0..count).map(|id| {
        let (input, output) = pair(&word(random), random.below(100_000));
        format!("{}\n", json!({"id": id.to_string(), "input": input, "output": output}))
    }))
}

fn greetings(count: usize) -> String {
    log(count, |name, _| (format!("<in>{name}</in>"), format!("<out>Hello, {name}!</out>")))
}

const GREETING: &str = r#"<out>Hello, <xsl:value-of select="."/>!</out>"#;

#[test]
fn files_pipes_and_folders_give_the_same_rules() {
    let (folder, log) = (Folder::new(), greetings(40));
    let ran = folder.write("log.jsonl.gz", gzip(&log)).run("learn log.jsonl.gz").exits(0);
    assert!(ran.out.contains(GREETING) && ran.err.contains("40 accepted") && !ran.err.contains("warning"), "{ran:?}");
    assert_eq!(folder.pipe(&log, "learn -").exits(0).says("40 accepted").out, ran.out);
    for record in log.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()) {
        for side in ["input", "output"] {
            folder.write(&format!("{side}/{}.xml", record["id"].as_str().unwrap()), record[side].as_str().unwrap());
        }
    }
    assert_eq!(folder.run("learn --inputs input --outputs output").exits(0).out, ran.out);
}

#[test]
fn a_pair_that_does_not_fit_is_shown_as_an_audit_shows_it() {
    let (folder, log) = (Folder::new(), greetings(40) + &line(77, &leaf("in", "Ash"), &element("out", [])));
    let ran = folder.pipe(&log, "learn -").exits(1).says(GREETING).says("in 77 (<stdin>:41)").says("--> <rules>:");
    assert!(
        ran.out.ends_with("</xsl:stylesheet>\n")
            && ran.err.ends_with("40 accepted, 1 rejected, 0 errors, 0 undecided\n")
    );
    folder.pipe(&log, "learn - --exit-zero").exits(0);
}

#[test]
fn a_place_without_a_rule_is_listed_and_has_a_comment() {
    let log =
        log(60, |name, number| (format!("<in>{name}</in>"), format!("<out><a>{name}</a><b--c>{number}</b--c></out>")));
    let ran = Folder::new().pipe(log, "learn -").exits(0).says("the rules have 1 wildcard");
    let line = ran.out.lines().position(|line| line.contains("<!-- Not checked at /out/b- -c/text()")).unwrap() + 1;
    ran.says(&format!("not checked: /out/b--c/text() at <rules>:{line}")).says(r#"<v:text matches="[0-9]+"/>"#);
}

#[test]
fn examples_are_never_listed() {
    let secret = |name: &str| name.bytes().fold(1, |sum, byte| (sum * 31 + usize::from(byte)) % 977);
    let log =
        log(80, |name, number| (format!("<in n='{number}'>{name}</in>"), format!("<out>x{}</out>", secret(name))));
    let ran = Folder::new().pipe(log, "learn -").exits(0).says("not checked: /out/text()");
    assert!(!ran.out.contains("xsl:when") && !ran.out.contains("xsl:if"), "{}", ran.out);
}

#[test]
fn too_few_pairs_are_a_warning_and_none_an_error() {
    let folder = Folder::new();
    for count in [1, 5] {
        folder.pipe(greetings(count), "learn -").exits(0).says("too few pairs").says(&format!("{count} accepted"));
    }
    assert_eq!(folder.pipe("", "learn -").exits(2).says("no pair was found").out, "");
    assert_eq!(folder.run("learn missing.jsonl").exits(2).says("cannot read missing.jsonl").out, "");
    let ill_formed = log(3, |_, _| ("<in>".into(), "<out/>".into()));
    assert_eq!(
        folder.pipe(ill_formed, "learn -").exits(2).says("not well-formed").says("no pair could be read").out,
        ""
    );
}

#[test]
fn a_torn_record_is_an_error_and_the_others_are_learnt() {
    let log = greetings(40) + r#"{"id": "torn", "input": "<in>As"#;
    Folder::new()
        .pipe(log, "learn -")
        .exits(2)
        .says(GREETING)
        .says("<stdin>:41")
        .says("40 accepted, 0 rejected, 1 error");
}

#[test]
fn indented_html_and_plain_outputs_are_learnt_as_such() {
    let folder = Folder::new();
    let learnt = |output: &dyn Fn(&str, usize) -> String| {
        let log = log(40, |name, number| (format!("<in n='{number}'>\n  <a>{name}</a>\n</in>"), output(name, number)));
        let ran = folder.pipe(log, "learn -").exits(0);
        assert!(!ran.err.contains("not checked"), "{ran:?}");
        ran
    };
    learnt(&|name, _| format!("<out>\n  <b>{name}</b>\n</out>\n")).says(r#"indent="yes""#);
    learnt(&|name, number| format!("<html><body><p>{name}<br>{number}</p></body></html>")).says(r#"method="html""#);
    learnt(&|name, number| format!("name;number\n{name};{number}\n")).says(r#"method="text""#);
}

#[test]
fn a_comment_before_the_root_is_dropped_or_kept_as_the_log_has_it() {
    let document = |name: &str, depth: usize, secret: &str| {
        format!("{}{name}<b>!</b>{secret}{}", "<a>".repeat(depth), "</a>".repeat(depth))
    };
    for keeps in [false, true] {
        let log = log(40, |name, number| {
            let (comment, depth) = (format!("<!--{number}-->"), 1 + number % 3);
            (
                comment.clone() + &document(name, depth, "<pin/>"),
                comment.repeat(keeps.into()) + &document(name, depth, ""),
            )
        });
        let ran = Folder::new().pipe(log, "learn -").exits(0).says(r#"match="pin""#);
        assert!(!ran.err.contains("not checked"), "{ran:?}");
    }
}

#[test]
fn a_parameter_of_the_records_is_one_of_the_rules() {
    let random = &mut Random::new(0);
    let log = String::from_iter((0..40).map(|_| word(random)).map(|site| {
        format!("{}\n", json!({"input": "<in/>", "output": format!("<out>{site}</out>"), "params": {"site": site}}))
    }));
    Folder::new().pipe(log, "learn -").exits(0).says(r#"<xsl:param name="site"/>"#).says(r#"select="$site""#);
}

#[test]
fn very_deep_documents_overflow_nothing() {
    let nested = |name: &str, text: &str| {
        format!("{}{text}{}", format!("<{name}>").repeat(3000), format!("</{name}>").repeat(3000))
    };
    let log = log(3, |name, _| (format!("<in>{name}</in>"), nested("b", name)));
    Folder::new().pipe(log, "learn -").exits(0).says("3 accepted");
}

#[test]
fn the_sample_gives_the_rules_that_the_manual_shows() {
    let ran = crate::support::Ran::of(&mut command_in(&project_file(""), "learn samples/learn/log.jsonl")).exits(1);
    let manual = std::fs::read_to_string(project_file("docs/learn.md")).unwrap().replace("\r\n", "\n");
    assert!(manual.contains(&ran.out), "{}", ran.out);
    ran.err
        .lines()
        .filter(|line| line.starts_with(char::is_alphanumeric) && !line.starts_with("note") && !line.contains(" | "))
        .for_each(|line| assert!(manual.contains(line), "{line}"));
}
