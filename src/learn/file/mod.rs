//! From a plan to the text of a rule file, as a careful person would have written it.

mod layout;
mod markup;
mod tidy;
mod variables;

use layout::{Page, Xml};
use markup::Markup;

use super::corpus::Corpus;
use super::plan::{Gap, Head, Part};
use super::tally::Set;
use super::values::other_case;
use crate::read::Syntax;

pub struct RuleFile {
    pub text: String,
    /// Each with the line of its comment.
    pub gaps: Vec<(usize, Gap)>,
    /// The places of the values that are taken to be made afresh, each with its constraint.
    pub fresh: Vec<(String, String)>,
}

/// The letters that change case: those of ASCII, and of Latin-1 and the log if it has any others.
fn alphabets(corpus: &Corpus) -> [String; 2] {
    let texts = (0..corpus.inputs.len()).map(|node| corpus.inputs.text(node)).filter(|text| !text.is_ascii());
    let seen = Set::from_iter(texts.flat_map(str::chars).filter(|c| !c.is_ascii() && c.is_alphabetic()));
    let latin = ('à'..='þ').filter(|_| !seen.is_empty());
    let small = ('a'..='z').chain(latin).chain(seen.iter().map(|&c| other_case(c, false).unwrap_or(c)));
    let letters = small.filter_map(|c| Some((c, other_case(c, true)?))).collect::<std::collections::BTreeSet<_>>();
    let (small, capital) = letters.into_iter().unzip();
    [small, capital]
}

/// What the file says before its templates.
fn declarations(corpus: &Corpus, parts: &[Part]) -> Vec<Xml> {
    let has = |test: &dyn Fn(&Part) -> bool| parts.iter().any(|part| part.any(&test));
    let copies = has(&|part| matches!(part.head, Head::Templates { .. } | Head::Other("xsl:copy-of", _)));
    let strips = copies && corpus.layout.input_is_indented;
    let is_indented = corpus.layout.output_is_indented;
    let is_html_by_name =
        has(&|part| matches!(&part.head, Head::Element { name, .. } if name.eq_ignore_ascii_case("html")));
    let output = match corpus.syntax {
        Syntax::Text => vec![("method", "text")],
        Syntax::Html => vec![("method", "html")],
        _ => [is_html_by_name.then_some(("method", "xml")), is_indented.then_some(("indent", "yes"))]
            .into_iter()
            .flatten()
            .collect(),
    };
    let mut all = Vec::from_iter((!output.is_empty()).then(|| Xml::new("xsl:output", &output, Vec::new())));
    if strips {
        all.push(Xml::new("xsl:strip-space", &[("elements", "*")], Vec::new()));
        let mixed = Vec::from_iter(corpus.layout.mixed.iter().map(|&name| corpus.qualified(name))).join(" ");
        all.extend((!mixed.is_empty()).then(|| Xml::new("xsl:preserve-space", &[("elements", &mixed)], Vec::new())));
    }
    let is_used = |name: &str| has(&|part| part.mentions(&format!("${name}")));
    all.extend(
        corpus
            .params
            .iter()
            .filter(|name| is_used(name))
            .map(|name| Xml::new("xsl:param", &[("name", name)], Vec::new())),
    );
    if is_used(&corpus.alphabets()[0]) {
        for (name, letters) in corpus.alphabets().iter().zip(alphabets(corpus)) {
            all.push(Xml::new("xsl:variable", &[("name", name), ("select", &format!("'{letters}'"))], Vec::new()));
        }
    }
    all
}

pub fn write(corpus: &Corpus, templates: Vec<Part>) -> RuleFile {
    let mut parts = tidy::tidied(templates);
    let fresh = variables::fresh_places(&parts);
    variables::bind(corpus, &mut parts);
    let mut sections = vec![declarations(corpus, &parts)];
    for top in Markup::of(corpus, parts) {
        match sections.last_mut() {
            Some(section) if !top.is("xsl:template") => section.push(top),
            _ => sections.push(vec![top]),
        }
    }

    let mut page = Page::default();
    let uses = |prefix: &str| prefix == "xsl" || sections.iter().flatten().any(|xml| xml.has(&format!("{prefix}:")));
    let namespaces = corpus.prefixes.declarable().filter(|(prefix, _)| uses(prefix));
    page.open_stylesheet(corpus.pairs.len(), namespaces);
    sections.iter().filter(|section| !section.is_empty()).for_each(|section| page.section(section));
    let (text, gaps) = page.close_stylesheet();
    RuleFile { text, gaps, fresh }
}
