//! What makes an inclusion fail. Those that succeed are cases in `tests/cases/reading.toml`.

use super::*;

#[test]
fn faulty_inclusions_say_why() {
    let outer = tempfile::tempdir().unwrap();
    let folder = outer.path().join("work");
    std::fs::create_dir(&folder).unwrap();
    // The first space of a file becomes the declaration of the prefix.
    let write = |name: &str, text: &str| {
        std::fs::write(folder.join(name), text.replacen(' ', " xmlns:xi='http://www.w3.org/2001/XInclude' ", 1))
            .unwrap();
    };
    write("../secret.xml", "<a/>");
    write("broken.xml", "<a>\n</b>");
    write("control.txt", "a\u{1}");
    write("back.xml", "<xi:include href='in.xml'/>");
    write("0.xml", "<a b='c'/>");
    for level in 1..=45 {
        write(
            &format!("{level}.xml"),
            &format!("<a >{}</a>", format!("<xi:include href='{}.xml'/>", level - 1).repeat(2)),
        );
    }
    let options = Options::default();
    let inclusion = Inclusion::new(&Transducer::default(), Access::Within(vec![folder.clone()]), &options);
    let settings = Settings { max_entity_bytes: Some(50_000), max_depth: 42, ..Settings::default() };
    let deep = format!("<a >{}<xi:include href='2.xml'/>", "<a>".repeat(40));
    for (document, fault, words) in [
        ("<xi:include href='none.xml'/>", Fault::Unreadable, "no fallback"),
        ("<xi:include href='0.xml' xpointer='none'/>", Fault::Unreadable, "nothing in"),
        (
            "<xi:include href='../secret.xml'><xi:fallback><a/></xi:fallback></xi:include>",
            Fault::Unreadable,
            "--allow-read",
        ),
        ("<xi:include href='urn:far'><xi:fallback><a/></xi:fallback></xi:include>", Fault::Unreadable, "network"),
        ("<xi:include href='broken.xml'/>", Fault::Malformed, "broken.xml:2:1"),
        ("<xi:include href='control.txt' parse='text'/>", Fault::Malformed, "control.txt:1:2"),
        ("<xi:include href='back.xml'/>", Fault::Malformed, "includes itself"),
        ("<a ><xi:include xpointer='/1'/></a>", Fault::Malformed, "includes itself"),
        ("<xi:include href='0.xml' parse='text'/>", Fault::Malformed, "one element"),
        ("<xi:include href='1.xml' xpointer='xpointer(/a/a)'/>", Fault::Malformed, "one element"),
        ("<xi:include href='none.xml'><xi:fallback/></xi:include>", Fault::Malformed, "one element"),
        ("<xi:include href='0.xml' xpointer='xpointer(//@b)'/>", Fault::Malformed, "an attribute"),
        ("<xi:include href='0.xml' xpointer='xpointer(/a'/>", Fault::Malformed, "parentheses"),
        ("<xi:include href='0.xml' xpointer='xpointer(range(/a))'/>", Fault::Malformed, "range"),
        ("<xi:include href='0.xml' xpointer='xpointer(document(/a))'/>", Fault::Malformed, "document()"),
        ("<xi:include href='0.xml#a' xpointer='a'/>", Fault::Malformed, "`xpointer`"),
        ("<xi:include href='0.xml'><xi:fallback/><xi:fallback/></xi:include>", Fault::Malformed, "two fallbacks"),
        ("<xi:fallback />", Fault::Malformed, "only in xi:include"),
        ("<xi:include href='30.xml'/>", Fault::Limit, "--max-entity-bytes"),
        ("<xi:include href='45.xml'/>", Fault::Limit, "inclusions nest"),
        (&deep, Fault::Limit, "--max-depth"),
    ] {
        write("in.xml", document);
        let (source, mut reader) = (Source::file(folder.join("in.xml")), Reader::new(Arc::default()));
        let error = inclusion.read(&mut reader, &source, &settings, &mut TreeBuilder::default()).unwrap_err();
        assert!(error.fault == fault && error.message.contains(words), "{document}: {error:?}");
    }
}
