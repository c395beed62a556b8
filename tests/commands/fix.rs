//! `hook --fix`, and checks whose input is their output.

use std::fs::read_to_string;

use crate::support::{Folder, stylesheet};

fn project(input: &str, output: &str) -> Folder {
    let folder = Folder::new();
    folder.write("xvouch.toml", format!("[[check]]\nrules='rules.xsl'\ninput='{input}'\noutput='{output}'"));
    folder
}

#[test]
fn wrong_and_missing_outputs_are_written_and_right_ones_left() {
    let folder = project("in/{name}.xml", "out/{name}.xml");
    for name in ["right", "wrong", "torn", "new/missing"] {
        folder.write(&format!("in/{name}.xml"), "<in>a</in>");
    }
    folder.write("out/right.xml", "<out>&#97;</out>").write("out/wrong.xml", "<out/>").write("out/torn.xml", "<ou");
    let ran = folder.run("hook --fix").exits(1).says("fixed out/wrong.xml").says("fixed out/new/missing.xml");
    assert_eq!(ran.err.matches("fixed").count(), 3);
    folder.run("hook --fix").exits(0).says("4 accepted");
    assert_eq!(read_to_string(folder.path("out/right.xml")).unwrap(), "<out>&#97;</out>");
    assert_eq!(std::fs::read_dir(folder.path("out")).unwrap().count(), 4);

    folder.write("in/right.xml", "<in").write("out/stray.xml", "<out/>").run("hook --fix").exits(2);
    assert_eq!(read_to_string(folder.path("out/right.xml")).unwrap(), "<out>&#97;</out>");
}

#[test]
fn nothing_is_written_where_the_rules_allow_several_outputs() {
    let folder = project("in.xml", "out.xml");
    folder.write("in.xml", "<in/>");
    for (body, is_fixed) in [
        ("<v:optional><a/></v:optional>", false),
        ("<v:text/>", false),
        ("<v:any-order><a/><b/></v:any-order>", false),
        ("<xsl:value-of select='generate-id()'/>", false),
        ("<xsl:message terminate='yes'/>", false),
        ("<xsl:if test='other'><v:text/></xsl:if>", true),
        ("<xsl:if test='generate-id() = generate-id(/)'>a</xsl:if>", true),
    ] {
        folder.write("rules.xsl", stylesheet(&format!("<xsl:template match='/'><out>{body}</out></xsl:template>")));
        let said = if is_fixed { "fixed out.xml" } else { "--fix leaves this output alone" };
        folder.write("out.xml", "<wrong/>").run("hook --fix").exits(1).says(said);
        assert_eq!(read_to_string(folder.path("out.xml")).unwrap() != "<wrong/>", is_fixed, "{body}");
    }
}

#[test]
fn a_normaliser_s_files_are_their_own_outputs() {
    let folder = project("./docs/{name}.xml", "docs/{name}.xml");
    folder.write(
        "rules.xsl",
        stylesheet("<xsl:template match='/'><doc><xsl:value-of select='normalize-space()'/></doc></xsl:template>"),
    );
    folder.write("docs/a.xml", "<doc>a b</doc>").write("docs/b.xml", "<doc> a  b</doc>");
    folder.run("hook docs/a.xml docs/b.xml --format json").exits(1).gives("docs/a.xml=accepted docs/b.xml=rejected");
    folder.run("hook --fix").exits(1);
    folder.run("hook").exits(0);
}

#[cfg(unix)]
#[test]
fn a_link_stays_a_link_a_file_keeps_its_mode_and_gzip_stays_gzip() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = project("in.xml", "out.xml.gz");
    folder.write("in.xml", "<in/>").write("real", crate::support::gzip("<wrong/>"));
    std::fs::set_permissions(folder.path("real"), PermissionsExt::from_mode(0o751)).unwrap();
    symlink("real", folder.path("out.xml.gz")).unwrap();
    folder.run("hook --fix").exits(1);
    folder.run("hook").exits(0);
    assert!(
        folder.path("out.xml.gz").is_symlink() && std::fs::read(folder.path("real")).unwrap().starts_with(b"\x1F\x8B")
    );
    assert_eq!(folder.path("real").metadata().unwrap().permissions().mode() & 0o777, 0o751);
}
