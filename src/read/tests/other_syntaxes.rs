//! Terms, plain text and HTML.

use super::*;

#[test]
fn terms() {
    gives(
        &Settings { max_depth: 1, ..syntax(Syntax::Term) },
        &[
            ("e", "<e></>"),
            ("f(a, g(b))", "<f><a></><g><b></></></>"),
            ("// note\r\n f ( ) // end", "<f></>"),
            ("größe(0,1st)\n", "<größe><0></><1st></></>"),
        ],
    );
    fails(
        &syntax(Syntax::Term),
        Fault::Malformed,
        &[
            (" ", "no term"),
            ("f(a", "cut off"),
            ("f(a,)", "a symbol"),
            ("f(a b)", "`,` or `)`"),
            ("f(a))", "end of the file"),
            ("a, b", "end of the file"),
            ("f(a)(b)", "end of the file"),
            ("-a", "a symbol"),
        ],
    );
}

#[test]
fn plain_text() {
    let cases = [("", ""), ("\u{FEFF}<a\r\n&\r", "[<a\n&\n]"), ("\u{1}\u{2}", "[\u{FFFF}␁\u{FFFF}␂]")];
    gives(&syntax(Syntax::Text), &cases);
}

#[test]
fn html() {
    gives(
        &syntax(Syntax::Html),
        &[
            ("<!DOCTYPE html>\r\n<P Class=A>x<BR>y</p>\n", "<p class=\"A\">[x]<br></>[y]</>[\n]"),
            ("<input\r\nchecked\r\nÉ='a\r\nb'/>t<i></i>", "<input checked=\"\" É=\"a\nb\"></>[t]<i></>"),
            ("&nbsp;&eacute;&#150;&#8211;&#13; & &lang;&#x27E8;", "[\u{A0}é\u{96}–\r & \u{2329}\u{27E8}]"),
            ("<a b='&#128;&rang;<&{x}'></a>", "<a b=\"\u{80}\u{232A}<&{x}\"></>"),
            ("<script>a<b&amp;</i></SCRIPT><style>></style>", "<script>[a<b&amp;</i>]</><style>[>]</>"),
            ("<script><!--a<b--></script><script><!--</script>", "<script>[<!--a<b-->]</><script>[<!--]</>"),
            ("<title>&lt;<b></b></title>", "<title>[<]<b></></>"),
            ("<?pi  a?><!--?c-->", "<?pi a??><!--?c-->"),
            ("<Svg xmlns='u' viewBox='1'><br></br><G/></Svg>", "<{u}Svg viewBox=\"1\"><{u}br></><{u}G></></>"),
            ("<p xmlns:X='u' X:A='1' o:B='2'><X:Y><![CDATA[<]]></X:Y></p>", "<p {u}A=\"1\" o:b=\"2\"><{u}Y>[<]</></>"),
            ("<wbr>a<wbr></wbr><source>b</source>", "<wbr></>[a]<wbr></><source>[b]</>"),
            ("<ul><li><li>a</li><li></li><li></ul>", "<ul><li></><li>[a]</><li></><li></></>"),
            ("<a b='\u{1}'>&#2;</a>", "<a b=\"\u{FFFF}␁\">[\u{FFFF}␂]</>"),
        ],
    );
}

#[test]
fn html_is_not_repaired() {
    fails(
        &syntax(Syntax::Html),
        Fault::Malformed,
        &[
            ("<p>a", "not closed"),
            ("<b><i></b></i>", "does not match"),
            ("<ul><li>a</ul>", "does not match"),
            ("</p>", "no start tag"),
            ("<br></br>", "void"),
            ("<div/>", "does not close"),
            ("<a x=1 X=2></a>", "twice"),
            ("<A xmlns='u'></a>", "does not match"),
            ("<a href='x", "cut off"),
            ("<?pi data", "<?target data>"),
            ("a < b", "faulty"),
            ("&nothing;", "faulty"),
            ("<p></p><!DOCTYPE html>", "DOCTYPE"),
        ],
    );
}

#[test]
fn html_events_carry_their_places() {
    let found = events(&source("a\r\n<b c=d>&lt;<!--e--></b>"), &syntax(Syntax::Html)).unwrap();
    assert_eq!(found.iter().map(|(_, at)| *at).collect::<Vec<_>>(), [0, 3, 6, 3, 10, 14, 22]);
}

#[test]
fn the_doctype_is_reported() {
    for (syntax_used, document, name, public, system, at) in [
        (Syntax::Xml, " <!DOCTYPE a:B PUBLIC ' p\n q' 's' []><a/>", "a:B", Some("p q"), Some("s"), 1),
        (Syntax::Fragment, "<!DOCTYPE a SYSTEM ''>", "a", None, Some(""), 0),
        (Syntax::Html, "\n<!doctype HTML public ' P  q'><br>", "html", Some("P q"), None, 1),
        (Syntax::Html, "<!DOCTYPE html SYSTEM 'about:legacy-compat'>", "html", None, Some("about:legacy-compat"), 0),
    ] {
        let mut sink = Transcript { names: Arc::default(), events: Vec::new(), doctype: None };
        Reader::new(sink.names.clone()).read(&source(document), &syntax(syntax_used), &mut sink).unwrap();
        let (public, system) = (public.map(String::from), system.map(String::from));
        assert_eq!(sink.doctype, Some(Doctype { name: name.into(), public, system, at }));
    }
}

#[test]
fn plain_text_can_keep_its_line_ends() {
    let settings = Settings { keep_line_ends: true, ..syntax(Syntax::Text) };
    gives(&settings, &[("a\r\nb\rc\n", "[a\r\nb\rc\n]")]);
    let place = excerpt(&source("a\r\nbc"), &settings, 0, 4).unwrap();
    assert_eq!((place.line, place.column), (2, 2));
}
