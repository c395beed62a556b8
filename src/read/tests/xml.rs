//! Well-formedness, normalisation and namespaces.

use super::*;

#[test]
fn well_formed_documents() {
    gives(
        &Settings::default(),
        &[
            ("<a/>", "<a></>"),
            ("<?xml version='1.0' standalone='no' ?>\n<!--c--> <a\n/>\n<?p  d ?>\n", "<!--c--><a></><?p d ?>"),
            ("<?xml-stylesheet x?><a><?p?></a >", "<?xml-stylesheet x?><a><?p ?></>"),
            ("<a>x&amp;<![CDATA[<&]]]>&#x41;&#66;]]<b/>></a>", "<a>[x&<&]AB]]]<b></>[>]</>"),
            ("<a><![CDATA[]]></a>", "<a></>"),
            ("<a>1\r\n2\r3&#13;<!--\r\n--></a>", "<a>[1\n2\n3\r]<!--\n--></>"),
            ("<a><b x = '1\r\n\t2&#10;' y=\"'>\"/></a>", "<a><b x=\"1  2\n\" y=\"'>\"></></>"),
            ("<a>\u{FEFF}<größe é='😀'/></a>", "<a>[\u{FEFF}]<größe é=\"😀\"></></>"),
            ("<a><b xml:id='i'/></a>", "<a><b {http://www.w3.org/XML/1998/namespace}id#=\"i\"></></>"),
            ("<a xmlns='u'><b x='1'/><b xmlns=''/><b/></a>", "<{u}a><{u}b x=\"1\"></><b></><{u}b></></>"),
            ("<r><p:a p:x='1' x='2' xmlns:p='u&amp;'/></r>", "<r><{u&}a {u&}x=\"1\" x=\"2\"></></>"),
            (
                "<p:a\n xmlns:p='u' xmlns=\"v\" p:x='1' xmlnsx='2'><b xmlns=''/><b xmlns:p='w' y='3' xmlns='x'/><p:b/></p:a>",
                "<{u}a {u}x=\"1\" xmlnsx=\"2\"><b></><{x}b y=\"3\"></><{u}b></></>",
            ),
            ("<xmlns><xmlns/></xmlns>", "<xmlns><xmlns></></>"),
        ],
    );
}

#[test]
fn malformed_documents() {
    fails(
        &Settings::default(),
        Fault::Malformed,
        &[
            ("", "empty"),
            ("<!--c-->", "no root"),
            ("\n<?xml version='1.0'?><a/>", "blank line"),
            ("<?XML version='1.0'?><a/>", "lower case"),
            ("<?xml encoding='UTF-8'?><a/>", "version"),
            ("<?xml version='2.0'?><a/>", "version"),
            ("<a/><b/>", "--fragment"),
            ("<a/>x", "text after"),
            ("&#32;<a/>", "text before"),
            ("<![CDATA[]]><a/>", "text before"),
            ("<a><b></a>", "does not match"),
            ("<a><b></bb></a>", "does not match"),
            ("<a><a-name-of-many-bytes-1></a-name-of-many-bytes-2></a>", "does not match"),
            ("<a/></a>", "no start tag"),
            ("<a><1/></a>", "element name"),
            ("<a><b×/></a>", "U+00D7"),
            ("<a><b x='1'y='2'/></a>", "a space"),
            ("<a><b x=1/></a>", "quotes"),
            ("<a><b x='1' x='2'/></a>", "twice"),
            ("<a><b x='<'/></a>", "&lt;"),
            ("<a><b x='1></b></a>", "close the quote"),
            ("<a>]]></a>", "]]>"),
            ("<a>R&D</a>", "&amp;"),
            ("<a>&nbsp;</a>", "not declared"),
            ("<a>&#1;</a>", "not allowed"),
            ("<a>&#xD800;</a>", "not allowed"),
            ("<a>&#99999999999999999999;</a>", "not allowed"),
            ("<a>\u{2}</a>", "U+0002"),
            ("<a/><!--\u{FFFF}-->", "U+FFFF"),
            ("<a><!-- -- --></a>", "`--`"),
            ("<a><!-- ---></a>", "`--`"),
            ("<!doctype a><a/>", "<!DOCTYPE"),
            ("<a/><!DOCTYPE a>", "before the root"),
            ("<a><p:b/></a>", "not declared"),
            ("<a><b xmlns:p='u'/><b p:x='1'/></a>", "not declared"),
            ("<a><b:c:d/></a>", "prefix:name"),
            ("<a xmlns:p='u' xmlns:q='u'><b p:x='1' q:x='2'/></a>", "same name"),
            ("<a xmlns='u' xmlns='u'/>", "twice"),
            ("<a xmlns:p='u' x='1' xmlns:p='v'/>", "twice"),
            ("<a xmlns:p='u'xmlns:q='v'/>", "a space"),
            ("<a xmlns:p='u'x='1'/>", "a space"),
            ("<a xmlns:p='<'/>", "`<`"),
            ("<a xmlns='u'/><a xmlns='u'/>", "more than one root"),
            ("<a><b xmlns:p='u' x='&amp;'/><p:b/></a>", "not declared"),
            ("<a xmlns:p=''/>", "empty namespace"),
            ("<a xmlns:xml='u'/>", "`xml`"),
            ("<a xmlns:xmlns='u'/>", "`xmlns`"),
        ],
    );
}

#[test]
fn a_file_cut_off_anywhere_says_so() {
    let document = "<a x='1&amp;'><p:b xmlns:p='u'>t&#65;</p:b><!--c--><![CDATA[d]]><?p d?></a>";
    let cuts: Vec<_> = (1..document.len()).map(|end| (&document[..end], "cut off")).collect();
    fails(&Settings::default(), Fault::Malformed, &cuts);
}

#[test]
fn fragments() {
    gives(
        &syntax(Syntax::Fragment),
        &[
            ("", ""),
            ("\n<a/>x<b/> ", "[\n]<a></>[x]<b></>[ ]"),
            ("<?xml version='1.0'?>\r\n\nx", "[\nx]"),
            ("<?xml encoding='UTF-8'?>\n", ""),
            ("<?xml version='1.0'?>\n<!DOCTYPE a [<!ENTITY e 'x'>]>\n&e;<a/>", "[x]<a></>"),
        ],
    );
    fails(&syntax(Syntax::Fragment), Fault::Malformed, &[("<a>", "cut off"), ("x<!DOCTYPE a>", "DOCTYPE")]);
}

#[test]
fn text_merges_around_dropped_nodes() {
    let settings = Settings { drop_comments: true, drop_instructions: true, ..Settings::default() };
    gives(&settings, &[("<a>x<!--c-->y<?p?>z</a>", "<a>[xyz]</>")]);
}

#[test]
fn events_carry_their_places() {
    let found = events(&source("<!DOCTYPE a [<!ENTITY e '<c/>'>]><a><b x='1'/>t&e;</a>"), &Settings::default());
    let places: Vec<_> = found.unwrap().into_iter().map(|(_, at)| at - 33).collect();
    assert_eq!(places, [0, 0, 3, 6, 3, 3, 13, 14, 14, 14, 17]);
}

#[test]
fn a_reader_forgets_a_failed_document() {
    let names = Arc::new(Names::default());
    let (mut reader, mut sink) = (Reader::new(names.clone()), Transcript { names, events: Vec::new(), doctype: None });
    assert!(reader.read(&source("<a xmlns='u'>x&amp;"), &Settings::default(), &mut sink).is_err());
    sink.events.clear();
    reader.read(&source("<a></a>"), &Settings::default(), &mut sink).unwrap();
    assert_eq!(Ok(sink.events), events(&source("<a></a>"), &Settings::default()));
}
