//! Parts to the elements of XSLT that stand for them.

use super::layout::Xml;
use crate::learn::corpus::Corpus;
use crate::learn::plan::{Head, Part};

pub struct Markup<'a> {
    corpus: &'a Corpus,
    /// Templates that were found within others, and go after them.
    later: Vec<Xml>,
    modes: usize,
}

/// What holds for a part by where it stands.
#[derive(Clone, Copy, Default)]
struct Around<'a> {
    default_namespace: &'a str,
    mode: Option<&'a str>,
    is_choice: bool,
}

fn with_mode<'a>(mut attributes: Vec<(&'a str, &'a str)>, mode: Option<&'a str>) -> Vec<(&'a str, &'a str)> {
    attributes.extend(mode.map(|mode| ("mode", mode)));
    attributes
}

fn apply(select: &str, mode: Option<&str>) -> Xml {
    let attributes = Vec::from_iter((select != "node()").then_some(("select", select)));
    Xml::new("xsl:apply-templates", &with_mode(attributes, mode), Vec::new())
}

impl Markup<'_> {
    /// The top-level elements.
    pub fn of(corpus: &Corpus, mut parts: Vec<Part>) -> Vec<Xml> {
        let mut markup = Markup { corpus, later: Vec::new(), modes: 0 };
        // A template that does nothing but apply others need not be there, and they need no mode.
        let is_alone = parts.iter().filter(|part| matches!(part.head, Head::Template(_))).count() == 1;
        let only_applies = |part: &mut Part| {
            is_alone
                && matches!(&part.content[..], [Part { head: Head::Templates { select, .. }, .. }] if select == ".")
        };
        let applied = parts.pop_if(only_applies);
        let mut tops = markup.all(&parts, Around::default());
        if let Some(part) = applied {
            // The identity template would copy the comments and instructions around the root element.
            if corpus.pairs.iter().any(|pair| corpus.inputs[corpus.inputs[pair.input].parent].children.len() > 1) {
                tops.push(Xml::new("xsl:template", &[("match", "/")], vec![apply("*", None)]));
            }
            markup.templates(&part.content[0].content, None);
        }
        tops.append(&mut markup.later);
        tops
    }

    fn templates(&mut self, templates: &[Part], mode: Option<&str>) {
        let copy = Xml::new("xsl:copy", &[], vec![apply("@*|node()", mode)]);
        self.later.push(Xml::new("xsl:template", &with_mode(vec![("match", "@*|node()")], mode), vec![copy]));
        let own = self.all(templates, Around { mode, ..Around::default() });
        self.later.extend(own);
    }

    fn all(&mut self, parts: &[Part], around: Around<'_>) -> Vec<Xml> {
        parts.iter().map(|part| self.one(part, around).with_gap(part.gap.as_deref())).collect()
    }

    fn one(&mut self, part: &Part, around: Around<'_>) -> Xml {
        let inside = Around { is_choice: matches!(part.head, Head::Choose), ..around };
        let (name, attributes) = match &part.head {
            Head::Element { name, namespace } => {
                return self.element(name, namespace.as_deref(), &part.content, inside);
            }
            Head::Text(text) => return Xml::text(text),
            Head::Apply(select) => return apply(select, around.mode),
            Head::Templates { select, name } => {
                self.modes += 1;
                let mode = self.corpus.variable(&format!("mode {}", self.modes), name);
                self.templates(&part.content, Some(&mode));
                return apply(select, Some(&mode));
            }
            Head::Attribute(name) => ("xsl:attribute", vec![("name", name.as_str())]),
            Head::ValueOf(xpath) => ("xsl:value-of", vec![("select", xpath.as_str())]),
            Head::Free(free) => {
                ("v:text", free.constraints.iter().map(|(name, value)| (*name, value.as_str())).collect())
            }
            Head::ForEach(xpath) => ("xsl:for-each", vec![("select", xpath.as_str())]),
            Head::Choose => ("xsl:choose", Vec::new()),
            Head::When(test) => {
                (if around.is_choice { "xsl:when" } else { "xsl:if" }, vec![("test", test.holds.as_str())])
            }
            Head::Otherwise => ("xsl:otherwise", Vec::new()),
            Head::Variable(name) => ("xsl:variable", vec![("name", name.as_str())]),
            Head::Template(pattern) => {
                let mut attributes = with_mode(vec![("match", pattern.as_str())], around.mode);
                // These patterns rank no higher by themselves than that of the identity template.
                attributes.extend(matches!(pattern.as_str(), "text()" | "comment()").then_some(("priority", "0")));
                ("xsl:template", attributes)
            }
            Head::Other(name, attributes) => {
                let is_needless = |name: &str, value: &str| {
                    name == "namespace" && value == around.default_namespace && !attributes[0].1.contains(':')
                };
                let needed = attributes.iter().filter(|(name, value)| !is_needless(name, value));
                (*name, needed.map(|(name, value)| (*name, value.as_str())).collect())
            }
        };
        Xml::new(name, &attributes, self.all(&part.content, inside))
    }

    fn element(&mut self, name: &str, namespace: Option<&str>, content: &[Part], around: Around<'_>) -> Xml {
        let declared = namespace.filter(|&namespace| namespace != around.default_namespace);
        let mut attributes = Vec::from_iter(declared.map(|namespace| ("xmlns", namespace.to_owned())));
        let mut rest = Vec::new();
        for part in content {
            let value = part.content.iter().map(Part::in_value_template).collect::<Option<String>>();
            match (&part.head, value) {
                // On a literal element these would speak to the processor.
                (Head::Attribute(name), Some(value))
                    if !["xml:space", "xsl:", "v:"].iter().any(|own| name.starts_with(own)) =>
                {
                    attributes.push((name, value))
                }
                _ => rest.push(part.clone()),
            }
        }
        if let [Part { head: Head::Apply(first), .. }, Part { head: Head::Apply(second), .. }, ..] = &mut rest[..]
            && (first.as_str(), second.as_str()) == ("@*", "node()")
        {
            "@*|node()".clone_into(second);
            rest.remove(0);
        }
        let attributes = Vec::from_iter(attributes.iter().map(|(name, value)| (*name, value.as_str())));
        Xml::new(
            name,
            &attributes,
            self.all(&rest, Around { default_namespace: declared.unwrap_or(around.default_namespace), ..around }),
        )
    }
}
