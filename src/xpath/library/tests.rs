//! Tests of all the declarations together.

use std::path::Path;

use super::DECLARATIONS;
use crate::atomic::AtomicType;
use crate::xpath::{ItemType, SequenceType};
use crate::{Document, Options, Rules, Verdict};

#[test]
fn each_signature_parses_and_no_two_take_the_same_call() {
    for declaration in DECLARATIONS.iter() {
        assert_eq!(declaration.parse().err().map(|error| error.message), None, "{declaration:?}");
        let namesakes = || DECLARATIONS.iter().filter(|other| other.name() == declaration.name());
        assert!((0..8).all(|arity| namesakes().filter(|other| other.takes(arity)).count() <= 1), "{declaration:?}");
    }
}

/// Pairs of texts that a function with this parameter may well tell apart.
fn texts(parameter: &SequenceType) -> &'static [[&'static str; 2]] {
    match parameter.item {
        ItemType::Atomic(AtomicType::Boolean) => &[["true", "false"]],
        ItemType::Atomic(AtomicType::Date) => &[["2001-02-03Z", "2004-05-06+01:00"]],
        ItemType::Atomic(AtomicType::Time) => &[["01:02:03Z", "04:05:06+01:00"]],
        ItemType::Atomic(AtomicType::DateTime) => &[["2001-02-03T01:02:03Z", "2004-05-06T04:05:06+01:00"]],
        ItemType::Atomic(AtomicType::Duration | AtomicType::DayTimeDuration) => &[["PT1H", "P1Y1M1DT2H1M1S"]],
        ItemType::Atomic(kind) if kind.is_numeric() => &[["1", "2"]],
        _ => &[["ab", "B á"], ["1", ""], ["&lt;a/>", "&lt;b/>"]],
    }
}

/// An argument of this type that holds the text of the expression `text`.
fn argument(parameter: &SequenceType, text: &str) -> String {
    let several = |one: String, other: &str| if parameter.occurs.allows(2) { format!("({one}, {other})") } else { one };
    match &parameter.item {
        ItemType::Atomic(AtomicType::QName) => format!("QName('u', {text})"),
        ItemType::Atomic(AtomicType::Any) | ItemType::Item => several(format!("string({text})"), "'ab'"),
        ItemType::Atomic(_) => format!("xs:untypedAtomic({text})"),
        ItemType::Node(_) | ItemType::Document(_) => format!("f:element({text})"),
        ItemType::Map(..) => format!("map {{ string({text}): 1, 'k': string({text}) }}"),
        ItemType::Array(_) => format!("[string({text}), 'ab']"),
        ItemType::Function(signature) => {
            let arity = signature.as_ref().map_or(2, |signature| signature.parameters.len());
            let parameters: Vec<String> = (0..arity).map(|place| format!("$p{place}")).collect();
            format!("function({}) {{ $p0 = string({text}) }}", parameters.join(", "))
        }
    }
}

/// Rules that show the result of a call, and the text `$u` that it reads.
fn rules(folder: &Path, call: &str, content: &str, shows_text_first: bool) -> Option<Rules> {
    let result = format!(r#"<f><xsl:value-of select="serialize({call}, map {{ 'method': 'adaptive' }})"/></f>"#);
    let text = r#"<u><xsl:value-of select="$u"/></u>"#;
    let body = if shows_text_first { [text, &result] } else { [&result, text] }.concat();
    let prefixes: String = super::PREFIXES.map(|(prefix, uri)| format!(" xmlns:{prefix}='{uri}'")).concat();
    let stylesheet = format!(
        "<xsl:stylesheet version='3.0' xmlns:xsl='http://www.w3.org/1999/XSL/Transform' xmlns:v='urn:xvouch:rules'
           xmlns:f='f' exclude-result-prefixes='#all'{prefixes}>
           <xsl:function name='f:element'><xsl:param name='t'/>
             <a xml:lang='{{$t}}' xml:base='{{$t}}'><xsl:value-of select='$t'/></a></xsl:function>
           <xsl:template match='/'><xsl:variable name='u'>{content}</xsl:variable><r>{body}</r></xsl:template>
         </xsl:stylesheet>"
    );
    std::fs::write(folder.join("rules.xsl"), stylesheet).unwrap();
    Rules::compile(folder.join("rules.xsl")).ok()
}

/// Holds the verdicts on an open text against runs on two known ones. Gives whether those two differ in their result.
fn tells_apart(folder: &Path, call: &str, known: [&str; 2], faults: &mut Vec<String>) -> bool {
    let (input, clock) = (Document::text("in", "<in/>"), Some("2020-01-01T00:00:00Z".into()));
    let options = Options { max_steps: Some(3_000), clock, ..Options::default() };
    let parts = |text| {
        let printed = rules(folder, call, text, true)?.run(&input, false, &options).0.pop()?;
        let printed = String::from_utf8(printed).ok()?;
        let (start, middle, end) = (printed.find("<u")?, printed.find("<f")?, printed.rfind("</r>")?);
        Some((printed[start..middle].to_owned(), printed[middle..end].to_owned()))
    };
    let [Some((text, right)), Some((_, wrong))] = known.map(parts) else { return false };
    for shows_text_first in [true, false] {
        let open = rules(folder, call, "<v:text/>", shows_text_first).unwrap();
        for result in [&right, &wrong] {
            let body = if shows_text_first { [&*text, result] } else { [&**result, &text] }.concat();
            let verdict = open.check(&input, &Document::text("out", format!("<r>{body}</r>")), &options).verdict;
            let is_right = match verdict {
                Verdict::Accepted => *result == right,
                Verdict::Rejected(_) => *result != right,
                Verdict::Undecided(_) => true,
                Verdict::Error(_) => false,
            };
            faults.extend((!is_right).then(|| format!("{call} on {body}: {}", verdict.name())));
        }
    }
    right != wrong
}

#[test]
fn no_function_gives_a_wrong_verdict_on_an_unknown_text() {
    let (folder, mut faults, mut telling) = (tempfile::tempdir().unwrap(), Vec::new(), 0);
    for declaration in DECLARATIONS.iter() {
        let parameters = &declaration.signature().parameters;
        for (place, parameter) in parameters.iter().enumerate() {
            let arity = (place + 1..).find(|&arity| declaration.takes(arity)).unwrap();
            let arguments = parameters[..arity].iter().enumerate().map(|(index, own)| match index == place {
                true => argument(own, "$u"),
                false => argument(own, &format!("'{}'", texts(own)[0][0])),
            });
            let call = format!("{}({})", declaration.name(), arguments.collect::<Vec<_>>().join(", "));
            telling += usize::from(
                texts(parameter).iter().any(|&known| tells_apart(folder.path(), &call, known, &mut faults)),
            );
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(telling > 150, "only {telling} arguments made a difference");
}
