//! Writes a tree as `xsl:output` says: as XML, as HTML or as text; or as a term.

use std::fmt::Write;

use super::html::{is_boolean_attribute, is_uri_attribute};
use super::{Method, Output};
use crate::read::Encoding;
use crate::read::chars::is_blank;
use crate::read::html::{holds_raw_text, is_void};
use crate::read::{Atom, Name, Names, QName};
use crate::tree::{NodeKind, Tree, with_stack};
use crate::xpath::marks;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// A whole file, in the stated encoding.
    Document,
    /// UTF-8 on one line, with no prolog.
    Line,
    /// As `Line`, but as a term if the tree has only elements.
    Term,
    /// UTF-8, for a reader of our own: with no prolog, no line end, and nothing that only browsers need.
    Bare { is_html: bool },
}

struct Serializer<'a> {
    tree: &'a Tree,
    output: &'a Output,
    names: &'a Names,
    encoding: Encoding,
    is_html: bool,
    style: Style,
    bindings: Vec<(Atom, Atom)>,
    out: String,
}

fn is_term(tree: &Tree, names: &Names) -> bool {
    tree.children(0).count() == 1
        && (1..tree.size()).all(|node| tree.kind(node) == NodeKind::Element && names.uri(tree.name(node)).is_empty())
}

fn write_term(tree: &Tree, node: u32, names: &Names, out: &mut String) {
    out.push_str(names.local(tree.name(node)));
    for (index, child) in tree.children(node).enumerate() {
        out.push_str(if index == 0 { "(" } else { ", " });
        with_stack(|| write_term(tree, child, names, out));
    }
    out.push_str(if tree.end(node) > node + 1 { ")" } else { "" });
}

/// Generated ids get names of our own.
fn named(text: &str) -> std::borrow::Cow<'_, str> {
    if marks::has_marks(text) {
        marks::substitute(text, |mark| Some(mark.sample_id())).unwrap_or_default().into()
    } else {
        text.into()
    }
}

pub fn serialize(tree: &Tree, output: &Output, style: Style, names: &Names) -> Result<Vec<u8>, String> {
    let encoding = Encoding::named(output.encoding.as_deref().filter(|_| style == Style::Document).unwrap_or("UTF-8"))?;
    let mut out = String::new();
    if output.method == Some(Method::Text) {
        tree.write_string(0, &mut out);
        let text = named(&out);
        return encoding.encode(if matches!(style, Style::Line | Style::Term) {
            text.replace('\\', "\\\\").replace('\n', "\\n") + "\n"
        } else {
            text.into_owned()
        });
    }
    if style == Style::Term && is_term(tree, names) {
        write_term(tree, 1, names, &mut out);
        return encoding.encode(out + "\n");
    }
    let first = tree.children(0).find(|&child| {
        tree.kind(child) == NodeKind::Element || tree.kind(child) == NodeKind::Text && !is_blank(tree.value(child))
    });
    let first = first.filter(|&child| tree.kind(child) == NodeKind::Element);
    let starts_as_html = first.is_some_and(|root| {
        names.uri(tree.name(root)).is_empty() && names.local(tree.name(root)).eq_ignore_ascii_case("html")
    });
    let is_html = match style {
        Style::Bare { is_html } => is_html,
        _ => output.method.map_or(starts_as_html, |method| method == Method::Html),
    };
    let bindings = vec![(Atom::EMPTY, Atom::EMPTY), (Atom::XML_PREFIX, Atom::XML_NAMESPACE)];
    let mut serializer = Serializer { tree, output, names, encoding, is_html, style, bindings, out };
    if style == Style::Document {
        serializer.declaration();
    }
    for child in tree.children(0) {
        if Some(child) == first && style == Style::Document {
            serializer.doctype(child);
        }
        serializer.node(child, (style == Style::Document && output.indent == Some(true) && !is_html).then_some(0));
    }
    serializer.out.push_str(if matches!(style, Style::Bare { .. }) { "" } else { "\n" });
    serializer.encoding.encode(serializer.out)
}

impl Serializer<'_> {
    fn declaration(&mut self) {
        let is_unicode = matches!(self.encoding, Encoding::Utf8 | Encoding::Utf16 { .. });
        if !(self.is_html || self.output.omit_declaration && is_unicode) {
            let standalone = self
                .output
                .standalone
                .map_or("", |is_so| if is_so { " standalone=\"yes\"" } else { " standalone=\"no\"" });
            let _ = writeln!(
                self.out,
                "<?xml version=\"1.0\" encoding=\"{}\"{standalone}?>",
                self.output.encoding.as_deref().unwrap_or("UTF-8")
            );
        }
    }

    fn doctype(&mut self, root: u32) {
        let name = if self.is_html { "html".to_owned() } else { self.names.written(self.tree.qname(root)) };
        let _ = match (&self.output.doctype_public, &self.output.doctype_system) {
            (Some(public), Some(system)) => writeln!(self.out, "<!DOCTYPE {name} PUBLIC \"{public}\" \"{system}\">"),
            (Some(public), None) if self.is_html => writeln!(self.out, "<!DOCTYPE {name} PUBLIC \"{public}\">"),
            (_, Some(system)) => writeln!(self.out, "<!DOCTYPE {name} SYSTEM \"{system}\">"),
            _ => Ok(()),
        };
    }

    fn escaped(&mut self, text: &str, is_attribute: bool) {
        let is_one_line = matches!(self.style, Style::Line | Style::Term);
        for c in named(text).chars() {
            match c {
                '&' => self.out.push_str("&amp;"),
                '<' if !(is_attribute && self.is_html) => self.out.push_str("&lt;"),
                '>' if !is_attribute => self.out.push_str("&gt;"),
                '"' if is_attribute => self.out.push_str("&quot;"),
                _ if c == '\r'
                    || c == '\n' && is_one_line
                    || matches!(c, '\n' | '\t') && is_attribute
                    || !self.encoding.holds(c) =>
                {
                    let _ = write!(self.out, "&#{};", u32::from(c));
                }
                _ => self.out.push(c),
            }
        }
    }

    /// `depth` is set where whitespace may be added.
    fn node(&mut self, node: u32, depth: Option<usize>) {
        let tree = self.tree;
        match tree.kind(node) {
            NodeKind::Element => with_stack(|| self.element(node, depth)),
            NodeKind::Comment => self.out.extend(["<!--", &named(tree.value(node)), "-->"]),
            NodeKind::Instruction => {
                let (target, data) = (self.names.local(tree.name(node)), named(tree.value(node)));
                let _ = write!(
                    self.out,
                    "<?{target}{}{data}{}",
                    if data.is_empty() { "" } else { " " },
                    if self.is_html { ">" } else { "?>" }
                );
            }
            _ => {
                let parent = tree.name(tree.parent(node).unwrap_or(0));
                let is_raw = self.is_html_name(parent) && holds_raw_text(self.names.local(parent));
                for (text, is_unescaped) in tree.pieces(node) {
                    let fits_cdata =
                        self.style == Style::Document && text.chars().all(|c| c != '\r' && self.encoding.holds(c));
                    if is_unescaped || is_raw {
                        self.out.push_str(&named(text));
                    } else if !self.is_html
                        && !text.is_empty()
                        && fits_cdata
                        && self.output.cdata_elements.contains(&parent)
                    {
                        let _ = write!(self.out, "<![CDATA[{}]]>", named(text).replace("]]>", "]]]]><![CDATA[>"));
                    } else {
                        self.escaped(text, false);
                    }
                }
            }
        }
    }

    fn is_html_name(&self, name: Name) -> bool {
        self.is_html && self.names.namespace(name) == Atom::EMPTY
    }

    /// Whether the element gets what the HTML method adds and rewrites, all of which a comparison allows for anyway.
    fn is_for_browsers(&self, name: Name) -> bool {
        self.is_html_name(name) && !matches!(self.style, Style::Bare { .. })
    }

    fn bound(&self, prefix: Atom) -> Option<Atom> {
        self.bindings.iter().rfind(|binding| binding.0 == prefix).map(|binding| binding.1)
    }

    /// Binds a prefix on the element whose bindings start at `own`, unless that has bound it already.
    fn bind(&mut self, prefix: Atom, namespace: Atom, own: usize) -> bool {
        let is_reserved = matches!(self.names.text(prefix), "xml" | "xmlns")
            || namespace == Atom::XML_NAMESPACE
            || namespace == Atom::EMPTY && prefix != Atom::EMPTY;
        if !is_reserved && self.bindings[own..].iter().all(|binding| binding.0 != prefix) {
            self.bindings.push((prefix, namespace));
        }
        self.bound(prefix) == Some(namespace)
    }

    /// The name with a prefix that stands for its namespace here.
    fn prefixed(&mut self, name: QName, is_attribute: bool, own: usize) -> QName {
        let namespace = self.names.namespace(name.name);
        let first = match namespace {
            Atom::EMPTY if is_attribute => return QName { prefix: Atom::EMPTY, ..name },
            Atom::EMPTY => Atom::EMPTY,
            Atom::XML_NAMESPACE => Atom::XML_PREFIX,
            _ => name.prefix,
        };
        let names = self.names;
        let mut prefixes = Some(first)
            .filter(|&first| !is_attribute || first != Atom::EMPTY)
            .into_iter()
            .chain((0..).map(|number| names.atom(&format!("ns{number}"))));
        QName { prefix: prefixes.find(|&prefix| self.bind(prefix, namespace, own)).unwrap_or(first), ..name }
    }

    fn start_tag(&mut self, node: u32, own: usize) -> String {
        let tree = self.tree;
        let name = self.prefixed(tree.qname(node), false, own);
        for (prefix, namespace) in tree.declarations(node).collect::<Vec<_>>().into_iter().rev() {
            self.bind(prefix, namespace, own);
        }
        let attributes: Vec<_> = tree
            .attributes(node)
            .map(|attribute| (self.prefixed(tree.qname(attribute), true, own), tree.value(attribute)))
            .collect();
        let written = self.names.written(name);
        self.out.extend(["<", &written]);
        for (prefix, namespace) in self.bindings.split_off(own) {
            if self.bound(prefix) != Some(namespace) {
                self.out.extend([" ", &self.names.declaration(prefix), "=\""]);
                self.escaped(self.names.text(namespace), true);
                self.out.push('"');
                self.bindings.push((prefix, namespace));
            }
        }
        for (attribute, value) in attributes {
            let (shown, is_html) = (self.names.written(attribute), self.is_for_browsers(name.name));
            self.out.extend([" ", &shown]);
            if !(is_html && is_boolean_attribute(&shown) && value.eq_ignore_ascii_case(&shown)) {
                let is_uri = is_html && is_uri_attribute(&shown);
                self.out.push_str("=\"");
                let uri = is_uri.then(|| {
                    percent_encoding::utf8_percent_encode(&named(value), percent_encoding::CONTROLS).to_string()
                });
                self.escaped(uri.as_deref().unwrap_or(value), true);
                self.out.push('"');
            }
        }
        written
    }

    fn element(&mut self, node: u32, depth: Option<usize>) {
        let (tree, own) = (self.tree, self.bindings.len());
        let (written, is_html) = (self.start_tag(node, own), self.is_html_name(tree.name(node)));
        let is_empty = tree.first_child(node) == tree.end(node);
        self.out.push_str(if is_empty && !is_html { "/>" } else { ">" });
        if self.is_for_browsers(tree.name(node)) && written.eq_ignore_ascii_case("head") {
            let encoding = self.output.encoding.as_deref().filter(|_| self.style == Style::Document).unwrap_or("UTF-8");
            let media_type = self.output.media_type.as_deref().unwrap_or("text/html");
            let _ = write!(self.out, "<meta http-equiv=\"Content-Type\" content=\"{media_type}; charset={encoding}\">");
        }
        let is_fixed = tree.attribute(node, Name::XML_SPACE) == Some("preserve")
            || tree.children(node).any(|child| tree.kind(child) == NodeKind::Text);
        let depth = depth.filter(|&depth| !is_fixed && !is_empty && depth < 100);
        for child in tree.children(node) {
            self.out.extend(depth.map(|depth| format!("\n{}", "  ".repeat(depth + 1))));
            self.node(child, depth.map(|depth| depth + 1));
        }
        self.out.extend(depth.map(|depth| format!("\n{}", "  ".repeat(depth))));
        if if is_html { !is_void(&written) } else { !is_empty } {
            self.out.extend(["</", &written, ">"]);
        }
        self.bindings.truncate(own);
    }
}
