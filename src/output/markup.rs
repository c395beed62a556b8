//! The characters that our own serializer writes for the nodes of a tree. Where it may choose, it does as Saxon.

use std::borrow::Cow;
use std::fmt::Write;

use super::html::{is_boolean_attribute, is_uri_attribute, is_uri_in_html};
use super::meta::states_encoding;
use super::{Method, Output, Style};
use crate::atomic::NormalForm;
use crate::read::chars::is_blank;
use crate::read::html::{XHTML_NAMESPACE, holds_raw_text, is_void};
use crate::read::{Atom, Encoding, Name, Names, QName};
use crate::tree::{NodeKind, Tree, with_stack};
use crate::xpath::marks;

/// HTML 5 has the elements of these without a prefix.
const UNPREFIXED_IN_HTML_5: [&str; 3] =
    [XHTML_NAMESPACE, "http://www.w3.org/2000/svg", "http://www.w3.org/1998/Math/MathML"];
const DEEPEST_INDENTATION: usize = 100;

pub struct Serializer<'a> {
    tree: &'a Tree,
    output: &'a Output,
    names: &'a Names,
    encoding: Encoding,
    method: Method,
    style: Style,
    bindings: Vec<(Atom, Atom)>,
    out: String,
}

/// Generated ids get names of our own.
pub fn named(text: &str) -> Cow<'_, str> {
    if marks::has_marks(text) {
        marks::substitute(text, |mark| Some(mark.sample_id())).unwrap_or_default().into()
    } else {
        text.into()
    }
}

impl<'a> Serializer<'a> {
    pub fn new(
        tree: &'a Tree,
        output: &'a Output,
        names: &'a Names,
        (method, style): (Method, Style),
        encoding: Encoding,
    ) -> Self {
        let bindings = vec![(Atom::EMPTY, Atom::EMPTY), (Atom::XML_PREFIX, Atom::XML_NAMESPACE)];
        Serializer { tree, output, names, encoding, method, style, bindings, out: String::new() }
    }

    /// The DOCTYPE goes before `root`.
    pub fn document(mut self, root: Option<u32>) -> String {
        let tree = self.tree;
        if self.method == Method::Text {
            let mut text = String::new();
            tree.write_string(0, &mut text);
            self.mapped(&text, Self::verbatim);
            return self.out;
        }
        let indents = self.is_whole() && self.output.indent == Some(true) && self.method == Method::Xml;
        let line_end = if self.style == Style::Document || indents { "\n" } else { "" };
        if self.is_whole() {
            self.declaration(line_end);
        }
        for child in tree.children(0) {
            if Some(child) == root && self.is_whole() {
                self.doctype(child);
            }
            self.node(child, indents.then_some(0));
            if indents && self.style == Style::Value && tree.kind(child) != NodeKind::Text {
                self.out.push('\n');
            }
        }
        self.out
    }

    fn is_whole(&self) -> bool {
        matches!(self.style, Style::Document | Style::Value)
    }

    fn stated_encoding(&self) -> &'a str {
        self.output.encoding.as_deref().filter(|_| self.is_whole()).unwrap_or("UTF-8")
    }

    fn declaration(&mut self, line_end: &str) {
        let is_unicode = self.style == Style::Value || matches!(self.encoding, Encoding::Utf8 | Encoding::Utf16 { .. });
        if !(self.method == Method::Html || self.output.omit_declaration && is_unicode) {
            let standalone = self
                .output
                .standalone
                .map_or("", |is_so| if is_so { " standalone=\"yes\"" } else { " standalone=\"no\"" });
            let version = self.output.version.as_deref().filter(|_| self.style == Style::Value).unwrap_or("1.0");
            let encoding = self.stated_encoding();
            _ = write!(self.out, "<?xml version=\"{version}\" encoding=\"{encoding}\"{standalone}?>{line_end}");
        }
    }

    fn doctype(&mut self, root: u32) {
        let is_html = self.method == Method::Html;
        let name = if is_html { "html".to_owned() } else { self.names.written(self.tree.qname(root)) };
        let is_page = self.is_html_name(self.tree.name(root))
            && self.names.local(self.tree.name(root)).eq_ignore_ascii_case("html");
        _ = match (&self.output.doctype_public, &self.output.doctype_system) {
            (Some(public), Some(system)) => writeln!(self.out, "<!DOCTYPE {name} PUBLIC \"{public}\" \"{system}\">"),
            (Some(public), None) if is_html => writeln!(self.out, "<!DOCTYPE {name} PUBLIC \"{public}\">"),
            (_, Some(system)) => writeln!(self.out, "<!DOCTYPE {name} SYSTEM \"{system}\">"),
            _ if is_page && self.is_html5() => write!(self.out, "<!DOCTYPE {}>", if is_html { "HTML" } else { "html" }),
            _ => Ok(()),
        };
    }

    fn verbatim(&mut self, text: &str) {
        self.out.push_str(&if self.style == Style::Value { text.into() } else { named(text) });
    }

    /// Writes what the character map has for each of its characters, and the text between them with `write`.
    fn mapped(&mut self, text: &str, write: impl Fn(&mut Self, &str)) {
        let Output { character_map, normal_form, .. } = self.output;
        for part in text.split_inclusive(|c| character_map.contains_key(&c)) {
            let last = part.chars().next_back().and_then(|c| Some((c.len_utf8(), character_map.get(&c)?.as_str())));
            let (length, replacement) = last.unwrap_or_default();
            let plain = &part[..part.len() - length];
            write(self, &normal_form.map_or(Cow::from(plain), |form| form.apply(plain).into()));
            self.out.push_str(replacement);
        }
    }

    /// `quote` is that of the attribute that the text stands in.
    fn escaped(&mut self, text: &str, quote: Option<char>) {
        let (is_one_line, is_attribute) = (matches!(self.style, Style::Line | Style::Term), quote.is_some());
        let is_html_attribute = is_attribute && self.method == Method::Html;
        let is_value = self.style == Style::Value;
        for c in if is_value { text.into() } else { named(text) }.chars() {
            match c {
                '&' => self.out.push_str("&amp;"),
                '<' if !is_html_attribute => self.out.push_str("&lt;"),
                '>' if !is_attribute || is_value && !is_html_attribute => self.out.push_str("&gt;"),
                '"' if Some(c) == quote && !is_value => self.out.push_str("&quot;"),
                _ if Some(c) == quote => _ = write!(self.out, "&#{};", u32::from(c)),
                '\u{A0}' if is_value && self.method == Method::Html => self.out.push_str("&nbsp;"),
                '\r' | '\n' | '\t' if is_value && (is_attribute || c == '\r') => {
                    _ = write!(self.out, "&#x{:X};", u32::from(c));
                }
                _ if is_value && (!self.encoding.holds(c) || matches!(c, '\u{7F}'..='\u{9F}' | '\u{2028}')) => {
                    _ = write!(self.out, "&#x{:x};", u32::from(c));
                }
                _ if c == '\r'
                    || c == '\n' && is_one_line
                    || matches!(c, '\n' | '\t') && is_attribute
                    || !self.encoding.holds(c) =>
                {
                    _ = write!(self.out, "&#{};", u32::from(c));
                }
                _ => self.out.push(c),
            }
        }
    }

    /// `depth` is set where whitespace may be added.
    fn node(&mut self, node: u32, depth: Option<usize>) {
        let (tree, normal_form) = (self.tree, self.output.normal_form);
        let normalized = |text: &'a str| normal_form.map_or(Cow::from(text), |form| form.apply(text).into());
        match tree.kind(node) {
            NodeKind::Element => with_stack(|| self.element(node, depth)),
            NodeKind::Comment => self.verbatim(&format!("<!--{}-->", tree.value(node))),
            NodeKind::Instruction => {
                let (target, data) = (self.names.local(tree.name(node)), tree.value(node));
                let end = if self.method == Method::Html { ">" } else { "?>" };
                self.verbatim(&format!("<?{target}{}{data}{end}", if data.is_empty() { "" } else { " " }));
            }
            _ => {
                let parent = tree.name(tree.parent(node).unwrap_or(0));
                let is_html = self.method == Method::Html;
                let is_raw = is_html && self.is_html_name(parent) && holds_raw_text(self.names.local(parent));
                let is_cdata = !is_html && self.output.cdata_elements.contains(&parent);
                for (text, is_unescaped) in tree.pieces(node).into_iter().filter(|piece| !piece.0.is_empty()) {
                    if is_unescaped {
                        self.verbatim(text);
                    } else if is_raw {
                        self.mapped(text, Self::verbatim);
                    } else if !is_cdata {
                        self.mapped(text, |serializer, plain| serializer.escaped(plain, None));
                    } else if self.is_whole() && text.chars().all(|c| c != '\r' && self.encoding.holds(c)) {
                        self.verbatim(&format!("<![CDATA[{}]]>", normalized(text).replace("]]>", "]]]]><![CDATA[>")));
                    } else {
                        self.escaped(&normalized(text), None);
                    }
                }
            }
        }
    }

    fn is_html5(&self) -> bool {
        self.output.is_html5(self.method)
    }

    /// Whether the method treats the element as one of HTML.
    fn is_html_name(&self, name: Name) -> bool {
        match (self.method, self.names.uri(name)) {
            (Method::Html, "") => true,
            (Method::Xhtml, XHTML_NAMESPACE) => self.output.is_later_version,
            (Method::Html | Method::Xhtml, "" | XHTML_NAMESPACE) => self.is_html5(),
            _ => false,
        }
    }

    /// Whether the element gets what the HTML method adds and rewrites, all of which a comparison allows for anyway.
    fn is_for_browsers(&self, name: Name) -> bool {
        self.is_html_name(name) && !matches!(self.style, Style::Bare { .. })
    }

    fn loses_prefix(&self, namespace: Atom) -> bool {
        self.method != Method::Xml && self.is_html5() && UNPREFIXED_IN_HTML_5.contains(&self.names.text(namespace))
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
            _ if !is_attribute && self.loses_prefix(namespace) => Atom::EMPTY,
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
            // XML 1.0 cannot take a prefix back.
            if !self.loses_prefix(namespace) && (namespace != Atom::EMPTY || prefix == Atom::EMPTY) {
                self.bind(prefix, namespace, own);
            }
        }
        let attributes: Vec<_> = tree
            .attributes(node)
            .map(|attribute| (self.prefixed(tree.qname(attribute), true, own), tree.value(attribute)))
            .collect();
        let written = self.names.written(name);
        self.out.extend(["<", &written]);
        if self.style == Style::Value {
            self.bindings[own..].sort_by_key(|binding| self.names.text(binding.0));
        }
        for (prefix, namespace) in self.bindings.split_off(own) {
            if self.bound(prefix) != Some(namespace) {
                self.out.extend([" ", &self.names.declaration(prefix), "=\""]);
                self.escaped(self.names.text(namespace), Some('"'));
                self.out.push('"');
                self.bindings.push((prefix, namespace));
            }
        }
        attributes.into_iter().for_each(|(attribute, value)| self.attribute(name.name, attribute, value));
        written
    }

    fn attribute(&mut self, element: Name, attribute: QName, value: &str) {
        let (shown, is_for_browsers) = (self.names.written(attribute), self.is_for_browsers(element));
        self.out.extend([" ", &shown]);
        if is_for_browsers
            && self.method == Method::Html
            && is_boolean_attribute(&shown)
            && value.eq_ignore_ascii_case(&shown)
        {
            return;
        }
        let map = &self.output.character_map;
        let maps_to_quote = value.chars().any(|c| map.get(&c).is_some_and(|replacement| replacement.contains('"')));
        let quote = if maps_to_quote { '\'' } else { '"' };
        self.out.extend(['=', quote]);
        let is_uri = match self.output.is_later_version {
            true => {
                self.method != Method::Xml
                    && !self.output.keeps_uris
                    && is_uri_in_html(self.names.local(element), &shown)
            }
            false => is_for_browsers && is_uri_attribute(&shown),
        };
        if is_uri && !marks::has_marks(value) {
            let composed = if self.output.is_later_version { NormalForm::Composed.apply(value) } else { value.into() };
            let uri = percent_encoding::utf8_percent_encode(&composed, percent_encoding::CONTROLS).to_string();
            self.escaped(&uri, Some(quote));
        } else {
            self.mapped(value, |serializer, plain| serializer.escaped(plain, Some(quote)));
        }
        self.out.push(quote);
    }

    fn own_meta(&mut self) {
        let (encoding, media_type) = (self.stated_encoding(), self.output.media_type.as_deref().unwrap_or("text/html"));
        let end = if self.method == Method::Html { ">" } else { " />" };
        _ = write!(self.out, "<meta http-equiv=\"Content-Type\" content=\"{media_type}; charset={encoding}\"{end}");
    }

    /// A file gets new whitespace only in an element without text. A value gets it as Saxon has it: before each tag
    /// that does not follow solid text, in place of any blank there.
    fn children(&mut self, node: u32, depth: Option<usize>, has_own_meta: bool) {
        let (tree, is_value) = (self.tree, self.style == Style::Value);
        let is_text = |child: u32| tree.kind(child) == NodeKind::Text;
        let is_fixed = tree.attribute(node, Name::XML_SPACE) == Some("preserve")
            || self.output.unindented_elements.contains(&tree.name(node))
            || tree.children(node).all(is_text)
            || !is_value && tree.children(node).any(is_text);
        let depth = depth.filter(|&depth| !is_fixed && depth < DEEPEST_INDENTATION);
        let line = |depth: usize| format!("\n{}", if is_value { "   " } else { "  " }.repeat(depth));
        let (mut is_after_text, mut is_first) = (false, true);
        for child in tree.children(node) {
            let is_replaced = has_own_meta && self.output.is_later_version && states_encoding(tree, child, self.names);
            if is_replaced || depth.is_some() && is_text(child) && is_blank(tree.value(child)) {
                continue;
            }
            let is_first_remark = is_value && std::mem::take(&mut is_first) && tree.kind(child) != NodeKind::Element;
            self.out.extend(
                depth.filter(|_| !is_after_text && !is_text(child) && !is_first_remark).map(|depth| line(depth + 1)),
            );
            self.node(child, depth.map(|depth| depth + 1));
            is_after_text = is_text(child);
        }
        self.out.extend(depth.filter(|_| !is_after_text).map(line));
    }

    fn element(&mut self, node: u32, depth: Option<usize>) {
        let (tree, own, name) = (self.tree, self.bindings.len(), self.tree.name(node));
        let (written, is_html) = (self.start_tag(node, own), self.is_html_name(name));
        let (is_empty, is_void) =
            (tree.first_child(node) == tree.end(node), is_html && is_void(self.names.local(name)));
        let tag_end = match self.method {
            Method::Xhtml if is_empty && is_void => " />",
            _ if is_empty && !is_html => "/>",
            _ => ">",
        };
        self.out.push_str(tag_end);
        let gets_meta = self.is_for_browsers(name) && written.eq_ignore_ascii_case("head") && !self.output.omits_meta;
        if gets_meta {
            self.own_meta();
        }
        self.children(node, depth, gets_meta);
        if tag_end == ">" && !(is_void && self.method == Method::Html) {
            self.out.extend(["</", &written, ">"]);
        }
        self.bindings.truncate(own);
    }
}
