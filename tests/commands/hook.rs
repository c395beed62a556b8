//! `hook`, `init` and the project file.

use crate::support::{Folder, RULES, Ran, command_in, fits_schema, project_file, saved_forms, stylesheet};

const PROJECT: &str = r#"[[check]]
rules = "main.xsl"
input = "in/{name}.xml"
output = "out/{name}.xml"

[[check]]
rules = ["rules.xsl"]
input = "one é.xml"
output = "one.out"
ignore-comments = true
max-value-bytes = "1M"
params = { tail = "é" }
"#;
const FIRST_CHECK: &str = "out/a.xml=accepted out/sub/b.XML=rejected";

fn project() -> Folder {
    let folder = Folder::new();
    folder.write("xvouch.toml", PROJECT).write("main.xsl", stylesheet("<xsl:import href='lib/common.xsl'/>"));
    folder.write("lib/common.xsl", RULES).write("one é.xml", "<in/>").write("one.out", "<out>é<!--c--></out>");
    folder.write("in/a.xml", "<in>a</in>").write("out/a.xml", "<out>a</out>");
    folder.write("in/sub/b.xml", "<in>b</in>").write("out/sub/b.XML", "<out>c</out>");
    folder
}

#[test]
fn a_change_rechecks_just_the_pairs_that_it_touches() {
    let folder = project();
    let all = format!("{FIRST_CHECK} one.out=accepted");
    for (files, code, verdicts) in [
        ("", 1, all.as_str()),
        ("xvouch.toml", 1, &all),
        ("in/a.xml ./out/a.xml", 0, "out/a.xml=accepted"),
        (&format!("'{}'", folder.path("out/sub/b.XML").display()), 1, "out/sub/b.XML=rejected"),
        ("in/sub", 1, "out/sub/b.XML=rejected"),
        ("main.xsl", 1, FIRST_CHECK),
        ("lib/common.xsl", 1, FIRST_CHECK),
        ("rules.xsl", 0, "one.out=accepted"),
        ("README.md in/a.txt", 0, ""),
    ] {
        folder.run(&format!("hook --format json {files}")).exits(code).gives(verdicts);
    }
    Ran::of(&mut command_in(&folder.path("in"), "hook a.xml --format json")).exits(0).gives("../out/a.xml=accepted");
    Ran::of(&mut command_in(&folder.path(".."), &format!("hook --config '{}'", folder.path("xvouch.toml").display())))
        .exits(1);
}

#[test]
fn half_a_pair_fails() {
    let folder = project();
    folder.write("out/new.xml", "<out/>").run("hook out/new.xml").exits(2).says("there is no in/new.xml");
    std::fs::remove_file(folder.path("out/a.xml")).unwrap();
    folder.run("hook out/a.xml").exits(2).says("in/a.xml has no output");
    std::fs::remove_file(folder.path("in/a.xml")).unwrap();
    folder.run("hook in/a.xml out/a.xml").exits(0);
    std::fs::remove_file(folder.path("lib/common.xsl")).unwrap();
    folder.run("hook lib/common.xsl").exits(2).says("common.xsl");
}

#[test]
fn patterns_may_overlap() {
    let folder = Folder::new();
    folder.write("xvouch.toml", "[[check]]\nrules='rules.xsl'\ninput='{name}.xml'\noutput='{name}.out.xml'");
    folder.run("hook").exits(2).says("no file fits {name}.xml");
    folder
        .write("a.xml", "<in/>")
        .write("a.out.xml", "<out/>")
        .run("hook --format json")
        .exits(0)
        .gives("a.out.xml=accepted");
}

#[test]
fn the_project_file_as_people_save_it_gives_the_same_result() {
    let folder = project();
    for form in saved_forms(PROJECT) {
        folder.write("xvouch.toml", form).run("hook").exits(1).says("3 pairs: 2 accepted, 1 rejected");
    }
}

#[test]
fn a_fault_in_the_project_file_gets_a_caret() {
    let folder = project();
    for (right, wrong, said, line) in [
        ("ignore-comments", "ignore-coments", "unknown field `ignore-coments`", 10),
        ("\"1M\"", "\"much\"", "suffix", 11),
        ("in/{name}.xml", "in/*.xml", "only placeholder", 3),
        ("out/{name}.xml", "out/all.xml", "in both", 4),
        ("rules = \"main.xsl\"", "", "has no `rules`", 1),
        ("[\"rules.xsl\"]", "[]", "empty", 7),
        ("one.out\"", "one.out", "string", 9),
    ] {
        let ran = folder.write("xvouch.toml", PROJECT.replace(right, wrong)).run("hook").exits(2);
        ran.says(said).says(&format!("--> xvouch.toml:{line}:")).says("^");
    }
}

#[test]
fn init_writes_a_project_that_passes_and_overwrites_nothing() {
    let folder = Folder::new();
    folder.run("init").exits(2).says("rules.xsl exists");
    assert!(!folder.path("xvouch.toml").exists());
    folder.run("init new").exits(0);
    Ran::of(&mut command_in(&folder.path("new"), "hook")).exits(0).says("1 accepted");

    let files = [folder.path("new/xvouch.toml"), project_file("samples/logs/xvouch.toml")];
    for text in files.map(|path| std::fs::read_to_string(path).unwrap()).into_iter().chain([PROJECT.to_owned()]) {
        fits_schema("project", &toml::from_str(&text).unwrap()).unwrap();
    }
    assert!(fits_schema("project", &toml::from_str(&PROJECT.replace("-comments", "")).unwrap()).is_err());
}

#[test]
fn a_change_to_an_entity_of_the_rules_touches_their_pairs() {
    let folder = Folder::new();
    let rules = crate::support::stylesheet("<xsl:template match='/'><out>&word;</out></xsl:template>");
    folder.write("rules.xsl", format!("<!DOCTYPE xsl:stylesheet SYSTEM 'words.ent'>{rules}"));
    folder.write("xvouch.toml", "[[check]]\nrules = 'rules.xsl'\ninput = 'in.xml'\noutput = 'out.xml'");
    folder.write("in.xml", "<in/>").write("out.xml", "<out>old</out>").write("words.ent", "<!ENTITY word 'new'>");
    folder.run("hook words.ent --format json").exits(1).gives("out.xml=rejected");
}

#[test]
fn a_pair_that_may_have_read_a_changed_file_is_checked() {
    let value_of =
        |select: &str| format!("<xsl:template match='/'><out><xsl:value-of select=\"{select}\"/></out></xsl:template>");
    let entity = "<!DOCTYPE in [<!ENTITY e SYSTEM 'word.xml'>]><in>&e;</in>";
    for (top, input, option) in [
        (format!("<xsl:param name='p' select=\"'word.xml'\"/>{}", value_of("document($p)")), "<in/>", ""),
        (value_of("document (in/@href)"), "<in href='word.xml'/>", ""),
        (value_of("docu&#109;ent(in)"), "<in>word.xml</in>", ""),
        (value_of("document('word.xml#top')"), "<in/>", ""),
        (value_of("document('lookup.xml')"), "<in/>", ""),
        (value_of("."), entity, "load-dtd = true"),
        (
            value_of("."),
            "<in><i:include xmlns:i='http://www.w3.org/2001/XInclude' href='word.xml'/></in>",
            "xinclude = true",
        ),
    ] {
        let folder = Folder::new();
        folder
            .write("xvouch.toml", format!("[[check]]\nrules='rules.xsl'\ninput='in.xml'\noutput='out.xml'\n{option}"));
        folder.write("rules.xsl", stylesheet(&top)).write("in.xml", input).write("lookup.xml", entity);
        folder.write("out.xml", "<out>old</out>").write("word.xml", "<w>old</w>").run("hook word.xml").exits(0);
        folder.write("word.xml", "<w>new</w>").run("hook word.xml --format json").exits(1).gives("out.xml=rejected");
    }
}

#[test]
fn rules_that_name_their_files_are_not_touched_by_others() {
    let folder = project();
    folder.write(
        "main.xsl",
        stylesheet("<xsl:import href='lib/common.xsl'/><xsl:variable name='v' select=\"document('a.xml')\"/>"),
    );
    folder.write("a.xml", "<a/>").run("hook README.md --format json").exits(0).gives("");
    folder.run("hook a.xml --format json").gives(FIRST_CHECK);
}

#[test]
fn a_file_named_like_the_help_flag_is_a_file() {
    let folder = project();
    folder.run("hook -h").exits(0).says("Usage");
    folder.write("-h", "").run("hook -h in/sub/b.xml").exits(1);
}
