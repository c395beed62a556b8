//! Rules before they are written down, and what a draft of them leaves unexplained.

use smallvec::SmallVec;

use super::bits::Bits;

/// The input nodes at which the loops around a place stand, from the document inwards.
pub type Trail = SmallVec<[usize; 4]>;

/// An instruction with its content.
#[derive(Clone, Debug)]
pub struct Part {
    pub head: Head,
    pub content: Vec<Part>,
    pub gap: Option<Box<Gap>>,
}

#[derive(Clone, Debug)]
pub enum Head {
    /// `namespace` is given for a name without a prefix.
    Element {
        name: String,
        namespace: Option<String>,
    },
    Attribute(String),
    Text(String),
    ValueOf(String),
    Free(Box<Free>),
    ForEach(String),
    Choose,
    /// Also stands outside a `Choose`, as `xsl:if`.
    When(Test),
    Otherwise,
    Variable(String),
    /// Applies the templates that are its content. `name` suits their mode.
    Templates {
        select: String,
        name: String,
    },
    Template(String),
    /// Applies the templates among which it stands.
    Apply(String),
    /// An instruction that no later step needs to understand.
    Other(&'static str, Vec<(&'static str, String)>),
}

/// A condition in XPath, and its negation as a person would write it.
#[derive(Clone, Debug, PartialEq)]
pub struct Test {
    pub holds: String,
    pub fails: String,
}

impl Test {
    pub fn of(holds: String) -> Test {
        Test { fails: format!("not({holds})"), holds }
    }

    pub fn negated(self) -> Test {
        Test { holds: self.fails, fails: self.holds }
    }
}

/// Text that the input does not determine.
#[derive(Clone, Debug)]
pub struct Free {
    /// The attributes of its `v:text`.
    pub constraints: Vec<(&'static str, String)>,
    pub place: Place,
    pub seen: Vec<(Trail, String)>,
}

/// A place in the outputs.
#[derive(Clone, Debug)]
pub struct Place {
    pub path: String,
    /// Of the nearest element or attribute.
    pub name: String,
}

/// A place for which no rule was found.
#[derive(Clone, Debug)]
pub struct Gap {
    pub path: String,
    /// Completes "no rule was found for".
    pub lacks: String,
}

impl Part {
    pub fn new(head: Head, content: Vec<Part>) -> Part {
        Part { head, content, gap: None }
    }

    pub fn leaf(head: Head) -> Part {
        Part::new(head, Vec::new())
    }

    pub fn other(name: &'static str, attributes: &[(&'static str, &str)], content: Vec<Part>) -> Part {
        Part::new(
            Head::Other(name, attributes.iter().map(|&(name, value)| (name, value.to_owned())).collect()),
            content,
        )
    }

    pub fn with_gap(self, path: String, lacks: impl Into<String>) -> Part {
        Part { gap: Some(Box::new(Gap { path, lacks: lacks.into() })), ..self }
    }

    /// This part or one within it.
    pub fn any(&self, test: &impl Fn(&Part) -> bool) -> bool {
        test(self) || self.content.iter().any(|part| part.any(test))
    }

    /// Whether its own XPath has this text.
    pub fn mentions(&self, text: &str) -> bool {
        match &self.head {
            Head::ValueOf(xpath) | Head::ForEach(xpath) | Head::When(Test { holds: xpath, .. }) => xpath.contains(text),
            Head::Other(_, attributes) => attributes.iter().any(|(_, value)| value.contains(text)),
            _ => false,
        }
    }

    /// The part as it is written in an attribute value template, if it can be.
    pub fn in_value_template(&self) -> Option<String> {
        match &self.head {
            Head::Text(text) => Some(text.replace('{', "{{").replace('}', "}}")),
            Head::ValueOf(xpath) => Some(format!("{{{xpath}}}")),
            _ => None,
        }
    }

    /// In instructions, of which one with a long XPath counts for several.
    fn size(&self) -> f64 {
        let length = match &self.head {
            Head::ValueOf(xpath) | Head::ForEach(xpath) | Head::When(Test { holds: xpath, .. }) => xpath.len(),
            // The identity template.
            Head::Templates { .. } => 60,
            _ => 0,
        };
        1.0 + length as f64 / 30.0 + self.content.iter().map(Part::size).sum::<f64>()
    }
}

/// Rules for one place, with all that is needed to compare them with other rules for it.
#[derive(Clone, Debug, Default)]
pub struct Draft {
    pub parts: Vec<Part>,
    /// How many nodes of the outputs fall into gaps.
    pub unchecked: usize,
    /// How often the rules allow a fresh value or any order, where other rules may know better.
    pub freedoms: usize,
    /// The pairs that these rules take to be faulty.
    pub missed: Bits,
}

impl Draft {
    pub fn of(part: Part) -> Draft {
        Draft { parts: vec![part], ..Draft::default() }
    }

    pub fn missing(mut self, pairs: &Bits) -> Draft {
        self.missed = self.missed.or(pairs);
        self
    }

    pub fn append(&mut self, other: Draft) {
        self.parts.extend(other.parts);
        self.unchecked += other.unchecked;
        self.freedoms += other.freedoms;
        self.missed = self.missed.or(&other.missed);
    }

    pub fn within(self, head: Head) -> Draft {
        Draft { parts: vec![Part::new(head, self.parts)], ..self }
    }

    pub fn within_other(self, name: &'static str) -> Draft {
        self.within(Head::Other(name, Vec::new()))
    }

    /// Marks the outermost part as a gap that leaves so many nodes unchecked.
    pub fn with_gap(mut self, path: String, lacks: &str, nodes: usize) -> Draft {
        if let Some(part) = self.parts.pop() {
            self.parts.push(part.with_gap(path, lacks));
        }
        self.unchecked += nodes;
        self
    }

    /// These rules where the test holds, and the others elsewhere.
    pub fn or_else(self, test: Test, otherwise: Draft) -> Draft {
        let mut arms = self.within(Head::When(test));
        arms.append(otherwise.within(Head::Otherwise));
        arms.within(Head::Choose)
    }

    /// Whether nothing is left that other rules could explain.
    pub fn is_tight(&self) -> bool {
        self.unchecked == 0 && self.freedoms == 0
    }

    /// Lower is better. Each instruction must pay for itself by what it explains.
    pub fn cost(&self) -> f64 {
        let size: f64 = self.parts.iter().map(Part::size).sum();
        self.unchecked as f64 + 0.3 * self.freedoms as f64 + 2.0 * self.missed.len() as f64 + 0.5 * size
    }

    pub fn or_cheaper(self, other: Option<Draft>) -> Draft {
        other.filter(|other| other.cost() < self.cost()).unwrap_or(self)
    }
}

impl FromIterator<Draft> for Draft {
    fn from_iter<I: IntoIterator<Item = Draft>>(drafts: I) -> Draft {
        let mut all = Draft::default();
        drafts.into_iter().for_each(|draft| all.append(draft));
        all
    }
}

/// Text as an XPath string, whatever quotes it holds.
pub fn literal(text: &str) -> String {
    match (text.contains('\''), text.contains('"')) {
        (false, _) => format!("'{text}'"),
        (true, false) => format!("\"{text}\""),
        (true, true) => format!("concat('{}')", text.replace('\'', "', \"'\", '")),
    }
}
