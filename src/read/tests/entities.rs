//! The DTD: entities, attribute lists, external files and where they may lie.

use std::fs;

use super::*;

fn with_subset<'a>(cases: &[(&str, &str, &'a str)]) -> Vec<(String, &'a str)> {
    cases.iter().map(|(subset, body, expected)| (format!("<!DOCTYPE a [{subset}]>{body}"), *expected)).collect()
}

#[test]
fn the_internal_subset_applies() {
    let cases = with_subset(&[
        ("<!ENTITY e 'x<b>&f;</b>'><!ENTITY f 'y'><!ENTITY f 'z'>", "<a>1&e;2</a>", "<a>[1x]<b>[y]</>[2]</>"),
        ("<!ENTITY e '&#38;#60;&#13;\r\n\"'>", "<a x=\"&e;\">&e;</a>", "<a x=\"<  \"\">[<\r\n\"]</>"),
        ("<!ENTITY % p '<!ENTITY e \"x\">'> %p;", "<a>&e;</a>", "<a>[x]</>"),
        ("<!ATTLIST b x CDATA ' 1 ' y (p|q) ' p '>", "<a><b/></a>", "<a><b x=\" 1 \" y=\"p\"></></>"),
        ("<!ATTLIST b i ID #IMPLIED i CDATA 'no'>", "<a><b i=' k  l '/></a>", "<a><b i#=\"k l\"></></>"),
        ("<!ATTLIST a xmlns CDATA #FIXED 'u'>", "<a/>", "<{u}a></>"),
        ("<!NOTATION n PUBLIC 'n'><!ENTITY u SYSTEM 'u.png' NDATA n>", "<a/>", "<!u u.png><a></>"),
        ("<!ELEMENT a ((b|c)*,d?)+><!ELEMENT b (#PCDATA|c)*><!--]>--><?p ]>?>", "<a/>", "<a></>"),
    ]);
    gives(&Settings::default(), &cases);
}

#[test]
fn faults_of_the_internal_subset() {
    let cases = with_subset(&[
        ("<!ENTITY e '&f;'><!ENTITY f '&e;'>", "<a>&e;</a>", "itself"),
        ("<!ENTITY e '&e;'>", "<a x='&e;'/>", "itself"),
        ("<!ENTITY % p '&#37;p;'>%p;", "<a/>", "itself"),
        ("<!ENTITY e '<b>'>", "<a>&e;</b></a>", "not closed (in the entity &e;)"),
        ("<!ENTITY e '</a><a>'>", "<a>&e;</a>", "no start tag"),
        ("<!ENTITY e '&#60;'>", "<a x='&e;'/>", "&lt;"),
        ("<!ENTITY e SYSTEM 'e'>", "<a x='&e;'/>", "external"),
        ("<!ENTITY u SYSTEM 'u' NDATA n>", "<a>&u;</a>", "unparsed"),
        ("<!ATTLIST a x CDATA '&e;'><!ENTITY e ''>", "<a/>", "not declared"),
        ("<!ENTITY % p 'ANY'><!ELEMENT a %p;>", "<a/>", "between declarations"),
        ("<!ENTITY % p '<!ELEMENT a'>%p; ANY>", "<a/>", "entity ends"),
        ("<!ELEMENT a (b|c,d)>", "<a/>", "`|`"),
        ("<![INCLUDE[]]>", "<a/>", "external DTD"),
    ]);
    fails(&Settings::default(), Fault::Malformed, &cases);
}

#[test]
fn nothing_external_is_read_unless_asked() {
    gives(&Settings::default(), &[("<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY e SYSTEM 'e'>]><a/>", "<a></>")]);
    fails(
        &Settings::default(),
        Fault::Unreadable,
        &[
            ("<!DOCTYPE a SYSTEM 'a.dtd'><a>&nbsp;</a>", "--load-dtd"),
            ("<!DOCTYPE a [<!ENTITY e SYSTEM 'e'>]><a>&e;</a>", "--load-dtd"),
            ("<!DOCTYPE a [<!ENTITY % p SYSTEM 'p'>%p;]><a/>", "--load-dtd"),
        ],
    );
}

#[test]
fn external_files_are_read_within_the_permitted_folders() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("in side");
    fs::create_dir_all(folder.join("dtd")).unwrap();
    fs::write(root.path().join("secret"), "s").unwrap();
    fs::write(folder.join("dtd/e"), b"<?xml encoding='ISO-8859-1'?>\xE9\r\n<b/>").unwrap();
    let dtd = "<!ENTITY % on 'INCLUDE'><!ENTITY % type 'CDATA'><!ENTITY e SYSTEM 'e'><!ENTITY t '%type;!'>
               <![%on;[<!ATTLIST a x %type; '&t;'>]]><![IGNORE[<![ ]]> <!ATTLIST a y CDATA ''>]]>";
    fs::write(folder.join("dtd/a.dtd"), dtd).unwrap();
    let settings = Settings { load_dtd: Some(Access::Within(vec![folder.clone()])), ..Settings::default() };
    let read = |document: &str, settings: &Settings| {
        transcript(&source(document).with_folder(folder.clone()), settings).unwrap_or_else(|error| error.message)
    };

    assert_eq!(read("<!DOCTYPE a SYSTEM 'dtd/a%2Edtd'><a>&e;</a>", &settings), "<a x=\"CDATA!\">[é\n]<b></></>");
    assert_eq!(read("<!DOCTYPE a SYSTEM 'dtd/a.dtd' [<!ENTITY % on 'IGNORE'>]><a/>", &settings), "<a></>");
    let standalone = "<?xml version='1.0' standalone='yes'?><!DOCTYPE a SYSTEM 'dtd/a.dtd'><a>&t;</a>";
    assert!(read(standalone, &settings).contains("standalone"));
    assert!(read("<!DOCTYPE a [<!ENTITY e SYSTEM '../secret'>]><a>&e;</a>", &settings).contains("--allow-read"));
    assert!(read("<!DOCTYPE a SYSTEM 'absent'><a/>", &settings).contains("no file"));
    assert!(read("<!DOCTYPE a SYSTEM 'http://a.invalid/d'><a/>", &settings).contains("network"));
    let trusting = Settings { skip_missing_dtd: true, ..settings };
    assert_eq!(read("<!DOCTYPE a SYSTEM 'http://a.invalid/d'><a/>", &trusting), "<a></>");
    assert!(read("<!DOCTYPE a SYSTEM 'absent'><a>&e;</a>", &trusting).contains("not declared"));
}

#[test]
fn references_resolve_to_local_paths_only() {
    let resolve = |reference| Access::Anywhere.resolve(Some("/base".as_ref()), reference).ok();
    for (reference, path) in [("a%20b", "/base/a b"), ("/a", "/a"), ("file:/a", "/a"), ("FILE://localhost/a", "/a")] {
        assert_eq!(resolve(reference), Some(path.into()));
    }
    for reference in ["https://a.invalid/a", "file://a.invalid/a", "//a.invalid/a", "urn:a"] {
        assert_eq!(resolve(reference), None);
    }
}

#[cfg(unix)]
#[test]
fn a_link_does_not_lead_out_of_a_permitted_folder() {
    let (inside, outside) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    std::os::unix::fs::symlink(outside.path(), inside.path().join("link")).unwrap();
    let access = Access::Within(vec![inside.path().into()]);
    assert!(access.resolve(Some(inside.path()), "absent/file").is_ok());
    for reference in ["link/file", "absent/../link/file", ".."] {
        assert!(access.resolve(Some(inside.path()), reference).is_err(), "{reference}");
    }
}

#[test]
fn the_entities_of_xhtml_and_mathml_need_no_dtd() {
    let under = |title: &str, content: &str| {
        format!("<!DOCTYPE a PUBLIC '-//W3C//DTD {title}//EN' 'a.dtd' [<!ENTITY copy 'own'>]>{content}")
    };
    let with_set =
        "<!DOCTYPE a [<!ENTITY % s PUBLIC '-//W3C//ENTITIES Latin 1 for XHTML//EN' 's'>%s;<!ENTITY yen 'late'>]>";
    gives(
        &Settings::default(),
        &[
            (under("XHTML 1.0 Strict", "<a b='&eacute;'>&euro;&lang;&copy;</a>"), "<a b=\"é\">[€\u{2329}own]</>"),
            (under("MathML 2.0", "<a>&phi;&nvlt;&tdot;&semi;</a>"), "<a>[\u{3D5}<\u{20D2} \u{20DB};]</>"),
            (under("MathML 3.0", "<a>&phi;&lang;</a>"), "<a>[\u{3C6}\u{27E8}]</>"),
            (under("XHTML 1.1 plus MathML 2.0", "<a>&phi;&varphi;&Alpha;</a>"), "<a>[\u{3C6}\u{3C6}\u{391}]</>"),
            (format!("{with_set}<a>&yen;</a>"), "<a>[¥]</>"),
        ],
    );
    let unknown = [
        under("XHTML 1.1", "<a>&check;</a>"),
        under("MathML 3.0", "<a>&notit;</a>"),
        under("SVG 1.1", "<a>&nbsp;</a>"),
    ];
    fails(&Settings::default(), Fault::Unreadable, &unknown.map(|document| (document, "--load-dtd")));
    fails(&Settings::default(), Fault::Malformed, &[(format!("{with_set}<a>&euro;</a>"), "not declared")]);
}
