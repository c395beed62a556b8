//! `check`, `run`, `explain`, and the commands that set things up.

use crate::support::{Folder, RULES, Ran, fits_schema, saved_forms, stylesheet};

fn with_pair() -> Folder {
    let folder = Folder::new();
    folder.write("in.xml", "<in>a</in>").write("good.xml", "<out>a</out>").write("bad.xml", "\n<out>b</out>");
    folder
}

#[test]
fn a_rejection_shows_the_output_the_input_and_the_rule() {
    let folder = with_pair();
    assert_eq!(folder.run("check rules.xsl in.xml good.xml").exits(0).out, "accepted\n");
    let ran = folder.run("check rules.xsl in.xml bad.xml").exits(1).says("rejected[wrong-text]");
    let ran = ran.says("--> bad.xml:2:6\n").says("2 | <out>b</out>\n  |      ^").says("= expected: ").says("found: ");
    ran.says("--> in.xml:1:1").says("--> rules.xsl:4:");
}

#[test]
fn json_has_the_fields_of_the_contract() {
    let lines =
        with_pair().run("check rules.xsl in.xml bad.xml --format json --stats").exits(1).says("dag nodes").lines();
    let [line] = lines.as_slice() else { panic!("{lines:?}") };
    fits_schema("report", line).unwrap();
    assert_eq!(
        (&line["output"]["line"], &line["output"]["column"], &line["rule"]["line"]),
        (&2.into(), &6.into(), &4.into())
    );
    assert!(line["output"]["path"].as_str().unwrap().starts_with("/out"));
    assert_eq!(line["input"]["path"], "/in");
    assert!(line["stats"]["input_nodes"].as_u64().unwrap() > 0);
}

#[test]
fn either_document_may_be_piped_but_not_both() {
    let folder = with_pair();
    folder.pipe("<in>a</in>", "check rules.xsl - good.xml").exits(0);
    folder.pipe("<out>b</out>", "check rules.xsl in.xml -").exits(1).says("<stdin>:1:6");
    folder.run("check rules.xsl - -").exits(2).says("cannot both");
}

#[test]
fn faults_that_are_passed_over_are_warnings() {
    let folder = with_pair();
    let faults = "<xsl:value-of select='1' colour='red'/>".repeat(5);
    folder.write("lax.xsl", stylesheet(&format!("<xsl:template match='/'><o>{faults}</o></xsl:template>")));
    folder.write("ones.xml", "<o>11111</o>");
    folder.run("check lax.xsl in.xml ones.xml").exits(0).says("colour").says("--> lax.xsl:2:").says("2 more of such");
}

#[test]
fn every_format_shows_the_further_differences() {
    let folder = with_pair();
    folder.write("two.xsl", stylesheet("<xsl:template match='/'><o><a>1</a><b>second</b></o></xsl:template>"));
    folder.write("wrong.xml", "<o><a>2</a><b>other</b></o>");
    for format in ["text", "json", "junit", "sarif"] {
        folder.run(&format!("check two.xsl in.xml wrong.xml --format {format}")).exits(1).says("/o/b/text()");
    }
    let line = folder.run("check two.xsl in.xml wrong.xml --format json").lines().remove(0);
    fits_schema("report", &line).unwrap();
    folder.write("results.jsonl", line.to_string()).run("report results.jsonl").exits(1).says("also[wrong-text]");
}

#[test]
fn run_says_which_documents_it_leaves_unwritten() {
    let folder = with_pair();
    let document = "<e:document xmlns:e='http://exslt.org/common' xsl:extension-element-prefixes='e' href='b.xml'/>";
    folder.write("two.xsl", stylesheet(&format!("<xsl:template match='/'><o>{document}</o></xsl:template>")));
    folder.run("run two.xsl in.xml").exits(0).says("secondary documents are not written: b.xml");
}

#[test]
fn every_error_is_one_json_line() {
    let folder = with_pair();
    folder.write("faulty.xsl", stylesheet("<xsl:template match='/'><xsl:value-of select='1 +'/></xsl:template>"));
    for words in [
        "check faulty.xsl in.xml good.xml",
        "check rules.xsl absent.xml good.xml",
        "check rules.xsl in.xml",
        "check rules.xsl in.xml good.xml --max-value-bytes lots",
        "explain faulty.xsl",
        "audit --rules faulty.xsl in.xml",
        "hook",
    ] {
        let ran = folder.run(&format!("{words} --format json")).exits(2).gives("-=error");
        fits_schema("report", &ran.lines()[0]).unwrap();
    }
    folder.run("check faulty.xsl in.xml good.xml").exits(2).says("--> faulty.xsl:2:").says("^");
}

#[test]
fn flags_reach_the_engine() {
    let folder = with_pair();
    folder.write("tail.xml", "<out>a=b</out>").run("check rules.xsl in.xml tail.xml --param tail==b").exits(0);
    folder.write("comment.xml", "<out>a<!--c--></out>").run("check rules.xsl in.xml comment.xml").exits(1);
    folder.run("check rules.xsl in.xml comment.xml --ignore-comments").exits(0);
    folder
        .write("deep.xml", "<in><a><b>a</b></a></in>")
        .run("check rules.xsl deep.xml good.xml --max-depth 2")
        .exits(2);
    let then = "<xsl:template match='/out'><xsl:message>seen</xsl:message><end/></xsl:template>";
    folder.write("then.xsl", stylesheet(then)).write("end.xml", "<end/>");
    folder.run("check rules.xsl in.xml end.xml --then then.xsl --messages").exits(0).says("message: seen");
}

#[test]
fn run_prints_outputs_and_explain_the_rules() {
    let folder = with_pair();
    let either = "<v:either><v:option><a/></v:option><v:option><b/></v:option></v:either>";
    folder.write("two.xsl", stylesheet(&format!("<xsl:template match='/'>{either}</xsl:template>")));
    assert_eq!(folder.run("run two.xsl in.xml --all").exits(0).out.lines().count(), 2);
    let printed = folder.run("run rules.xsl in.xml").exits(0).out;
    folder.pipe(printed, "check rules.xsl in.xml -").exits(0);
    assert!(folder.run("explain two.xsl --format json").exits(0).lines()[0].is_object());
    assert!(!folder.run("explain two.xsl").exits(0).out.is_empty());
    let select = "for $a in 1 to 3 return let $b := [$a] return $b?*";
    folder.write(
        "later.xsl",
        stylesheet(&format!("<xsl:template match='/'><xsl:sequence select='{select}'/></xsl:template>"))
            .replace("1.0", "3.0"),
    );
    folder.run("explain later.xsl").exits(0).says("for $v1 in 1 to 3 return let $v2 := [$v1] return $v2?*");
    assert!(!folder.run("explain later.xsl").out.contains("recursion that XPath steers"));
}

#[test]
fn colour_follows_the_environment() {
    let folder = with_pair();
    let has_colour = |variables: &[(&str, &str)]| {
        Ran::of(folder.command("check rules.xsl in.xml bad.xml").envs(variables.iter().copied())).out.contains('\x1b')
    };
    assert!(!has_colour(&[]));
    assert!(has_colour(&[("CLICOLOR_FORCE", "1")]));
    assert!(!has_colour(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
}

#[test]
fn help_completions_and_man_pages() {
    let folder = Folder::new();
    for command in ["", "check", "audit", "hook", "run", "explain", "report"] {
        folder.run(&format!("{command} --help")).exits(0).says("Examples:\n  xvouch");
    }
    folder.run("").exits(2).says("Usage:");
    for shell in ["bash", "zsh", "fish"] {
        folder.run(&format!("completions {shell}")).exits(0).says("save-failures");
    }
    folder.run("man").exits(0).says(".TH xvouch 1");
    folder.run("man pages").exits(0);
    assert!(std::fs::read_to_string(folder.path("pages/xvouch-audit.1")).unwrap().contains(r"save\-failures"));
}

#[test]
fn rule_files_and_documents_as_people_save_them() {
    let folder = with_pair();
    for form in saved_forms(RULES) {
        folder.write("Règles.XSL", form).run("check Règles.XSL in.xml good.xml").exits(0);
    }
    for (rules, term) in saved_forms("// Swaps.\n<q, f(x1)> -> g(e);\n").into_iter().zip(saved_forms("f(\ne)\n")) {
        folder.write("R.MTT", rules).write("IN.TERM", term).write("out.term", "g(e)");
        folder.run("check R.MTT IN.TERM out.term").exits(0);
    }
    for form in saved_forms("<in>a</in>\n") {
        folder.write("in 2.XML", form).run("check rules.xsl 'in 2.XML' good.xml").exits(0);
    }
}

#[test]
fn latin_1_is_named_as_the_cause_in_any_file() {
    let folder = with_pair();
    folder.write("page.xsl", stylesheet("<xsl:template match='/'><html><br/>ë</html></xsl:template>"));
    folder.write("page.html", b"<html><br>\xEB</html>").run("check page.xsl in.xml page.html").exits(1).says("0xEB");
    folder.write("xvouch.toml", b"\n# \xEB\n").run("hook").exits(2).says("0xEB").says("xvouch.toml:2:3");
    folder.write("r.mtt", b"// \xEB\n").run("explain r.mtt").exits(2).says("windows-1252, save it as UTF-8");
}

#[test]
fn nothing_is_fetched_from_the_network() {
    let folder = with_pair();
    for top in [
        "<xsl:import href='http://localhost/r.xsl'/>",
        "<xsl:template match='/'><xsl:copy-of select=\"document('http://localhost/d.xml')\"/></xsl:template>",
    ] {
        folder
            .write("remote.xsl", stylesheet(top))
            .run("check remote.xsl in.xml good.xml")
            .exits(2)
            .says("not a local file");
    }
}

#[test]
fn explain_knows_that_records_in_a_variable_do_not_stream() {
    let body = "<xsl:variable name='all' select='in/i'/><r n='{count($all)}'/>";
    let folder = with_pair();
    folder.write("held.xsl", stylesheet(&format!("<xsl:template match='/'>{body}</xsl:template>")));
    folder.run("explain held.xsl").exits(0).says("held.xsl:2: this variable holds all the records");
}
