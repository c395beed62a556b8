//! Elements to indented lines. Text from the log is escaped here, so that it stays text.

use crate::learn::plan::Gap;
use crate::read::chars::is_blank;

const WIDTH: usize = 120;
const INDENT: &str = "  ";

/// An element, or with no name a text.
pub struct Xml {
    name: String,
    /// As written, each after a space. For a text, the text.
    attributes: String,
    children: Vec<Xml>,
    gap: Option<Gap>,
}

fn escaped(text: &str, is_attribute: bool) -> String {
    let mut out = String::new();
    for c in text.chars() {
        match c {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' if !is_attribute => out.push_str("&gt;"),
            '"' if is_attribute => out.push_str("&quot;"),
            // What cannot be seen, or would end the line, is spelt out.
            _ if c.is_control() || c.is_whitespace() && c != ' ' => out.push_str(&format!("&#{};", u32::from(c))),
            _ => out.push(c),
        }
    }
    out
}

impl Xml {
    pub fn new(name: &str, attributes: &[(&str, &str)], children: Vec<Xml>) -> Xml {
        let attributes =
            attributes.iter().map(|(name, value)| format!(" {name}=\"{}\"", escaped(value, true))).collect();
        Xml { name: name.to_owned(), attributes, children, gap: None }
    }

    pub fn text(text: &str) -> Xml {
        let plain = Xml { name: String::new(), attributes: escaped(text, false), children: Vec::new(), gap: None };
        if is_blank(text) { Xml::new("xsl:text", &[], vec![plain]) } else { plain }
    }

    pub fn with_gap(self, gap: Option<&Gap>) -> Xml {
        Xml { gap: gap.cloned(), ..self }
    }

    pub fn is(&self, name: &str) -> bool {
        self.name == name
    }

    /// Whether this text is anywhere in it.
    pub fn has(&self, text: &str) -> bool {
        let starts_a_word =
            |own: &str| own.match_indices(text).any(|(at, _)| !own[..at].ends_with(char::is_alphanumeric));
        starts_a_word(&self.name)
            || starts_a_word(&self.attributes)
            || self.children.iter().any(|child| child.has(text))
    }

    fn is_atom(&self) -> bool {
        self.is("xsl:text")
            || self.children.is_empty()
                && (self.name.is_empty() || self.name.starts_with("v:") || self.name.starts_with("xsl:"))
    }

    /// How many levels of elements it has around its text, if no level has more than one.
    fn levels(&self) -> Option<usize> {
        match &self.children[..] {
            children if children.iter().all(Xml::is_atom) && !children.iter().any(|child| child.is("xsl:sort")) => {
                Some(usize::from(!children.is_empty()))
            }
            [only] if !self.is("xsl:template") && !self.is("xsl:for-each") => Some(only.levels()? + 1),
            _ => None,
        }
    }

    fn line(&self) -> String {
        let Xml { name, attributes, children, .. } = self;
        match (name.is_empty(), children.is_empty()) {
            (true, _) => attributes.clone(),
            (_, true) => format!("<{name}{attributes}/>"),
            _ => format!("<{name}{attributes}>{}</{name}>", String::from_iter(children.iter().map(Xml::line))),
        }
    }

    fn gaps(&self) -> Vec<&Gap> {
        self.gap.iter().chain(self.children.iter().flat_map(Xml::gaps)).collect()
    }
}

#[derive(Default)]
pub struct Page {
    lines: Vec<String>,
    gaps: Vec<(usize, Gap)>,
}

impl Page {
    pub fn open_stylesheet<'n>(&mut self, pairs: usize, namespaces: impl Iterator<Item = (&'n str, &'n str)>) {
        let plural = if pairs == 1 { "" } else { "s" };
        self.add(0, format!("<!-- Learnt by xvouch from {pairs} pair{plural}. It says what the program does, which may not be what it should. -->"));
        let mut line = "<xsl:stylesheet version=\"1.0\"".to_owned();
        for (prefix, namespace) in namespaces {
            let declaration = format!(" xmlns:{prefix}=\"{}\"", escaped(namespace, true));
            if line.len() + declaration.len() >= WIDTH {
                self.add(0, std::mem::replace(&mut line, " ".repeat(3)));
            }
            line.push_str(&declaration);
        }
        self.add(0, line + ">");
    }

    pub fn section(&mut self, section: &[Xml]) {
        self.add(0, String::new());
        section.iter().for_each(|xml| self.write(xml, 1));
    }

    pub fn close_stylesheet(mut self) -> (String, Vec<(usize, Gap)>) {
        self.add(0, "</xsl:stylesheet>\n".to_owned());
        (self.lines.join("\n"), self.gaps)
    }

    fn add(&mut self, depth: usize, line: String) {
        self.lines.push(INDENT.repeat(depth) + &line);
    }

    fn note(&mut self, depth: usize, gap: &Gap) {
        // Names may hold the two hyphens that a comment may not.
        let path = gap.path.replace("--", "- -").replace("--", "- -");
        self.add(depth, format!("<!-- Not checked at {path}: no rule was found for {}. -->", gap.lacks));
        self.gaps.push((self.lines.len(), gap.clone()));
    }

    fn write(&mut self, xml: &Xml, depth: usize) {
        let is_plain = xml.children.is_empty()
            || xml.is("xsl:text")
            || matches!(&xml.children[..], [only] if only.name.is_empty());
        let line = xml.levels().filter(|&levels| levels <= 2).map(|_| xml.line());
        match line.filter(|line| is_plain || depth * INDENT.len() + line.chars().count() <= WIDTH) {
            Some(line) => {
                xml.gaps().into_iter().for_each(|gap| self.note(depth, gap));
                self.add(depth, if xml.name.is_empty() { format!("<xsl:text>{line}</xsl:text>") } else { line });
            }
            None => {
                xml.gap.iter().for_each(|gap| self.note(depth, gap));
                self.add(depth, format!("<{}{}>", xml.name, xml.attributes));
                xml.children.iter().for_each(|child| self.write(child, depth + 1));
                self.add(depth, format!("</{}>", xml.name));
            }
        }
    }
}
