//! Documents that are deep, wide or explosive: the stack holds, and the limits name their flags.

use super::*;

fn read(document: String, settings: &Settings) -> Result<(), ReadError> {
    Reader::new(Arc::default()).read(&Source::text("large", document), settings, &mut OnOpen(|| Continue(())))
}

fn numbered(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

#[test]
fn large_shapes_are_read() {
    const N: usize = 50_000;
    let chain = numbered(N, |i| format!("<!ENTITY e{i} '&e{};'>", i + 1));
    let parameters = numbered(N, |i| format!("<!ENTITY % p{i} '&#37;p{};'>", i + 1));
    for document in [
        "<a>".repeat(N) + &"</a>".repeat(N),
        format!("<a><b{}/></a>", numbered(N / 2, |i| format!(" xmlns:p{i}='u{i}' p{i}:x=''"))),
        format!("<!DOCTYPE a [{chain}<!ENTITY e{N} 'x'>]><a x='&e0;'>&e0;</a>"),
        format!("<!DOCTYPE a [{parameters}<!ENTITY % p{N} ''>%p0;]><a/>"),
        format!("<!DOCTYPE a [<!ELEMENT a {}b{}>]><a/>", "(".repeat(N), ")".repeat(N)),
    ] {
        assert_eq!(read(document, &Settings::default()), Ok(()));
    }
    assert_eq!(read("s(".repeat(N) + &")".repeat(N), &syntax(Syntax::Term)), Ok(()));
}

#[test]
fn depth_is_limited() {
    for syntax in [Syntax::Xml, Syntax::Html] {
        let settings = Settings { syntax, max_depth: 2, ..Settings::default() };
        gives(&settings, &[("<a><b></b></a>", "<a><b></></>")]);
        fails(&settings, Fault::Limit, &[("<a><b><c></c></b></a>", "--max-depth")]);
    }
}

#[test]
fn expansion_is_limited() {
    let laughs = |kind: &str, sign: &str, leaf: &str| {
        let levels = numbered(12, |i| format!("<!ENTITY {kind} e{i} '{}'>", format!("{sign}e{};", i + 1).repeat(10)));
        format!("{levels}<!ENTITY {kind} e12 '{leaf}'>")
    };
    let documents = [
        format!("<!DOCTYPE a [{}]><a>&e0;</a>", laughs("", "&", "ha")),
        format!("<!DOCTYPE a [{}]><a>&e0;</a>", laughs("", "&", "")),
        format!("<!DOCTYPE a [{}<!ATTLIST a x CDATA '&e0;'>]><a/>", laughs("", "&", "")),
        format!("<!DOCTYPE a [{}%e0;]><a/>", laughs("%", "&#37;", "")),
        format!("<!DOCTYPE a [<!ATTLIST b x CDATA '{}'>]><a>{}</a>", "x".repeat(200), "<b/>".repeat(200)),
    ];
    let settings = Settings { max_entity_bytes: Some(10_000), ..Settings::default() };
    fails(&settings, Fault::Limit, &documents.map(|document| (document, "--max-entity-bytes")));
    let long_laughs = format!("<!DOCTYPE a [{}]><a>&e0;</a>", laughs("", "&", &"ha".repeat(5000)));
    assert_eq!(read(long_laughs, &Settings::default()).unwrap_err().fault, Fault::Limit);
}
