//! Loads a stylesheet with all that it imports and includes, and lists its top-level elements by import precedence.

use std::fmt::Write;
use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use roxmltree::Document;

use super::syntax::Element;
use crate::read::{Access, Flow, Name, Names, Offset, Reader, Settings, Sink, Source, Syntax, Tag};
use crate::rules::{Compiled, fault_at, load, unreadable};
use crate::transducer::RuleFile;
use crate::tree::with_stack;
use crate::{Kind, Options};

/// Includes can double a stylesheet at each level.
const MAX_MODULES: usize = 20_000;

/// One rule file.
pub struct Module {
    pub file: RuleFile,
    /// For a file with a DTD: its text with entities and defaults applied, since roxmltree cannot do all of that.
    expanded: Option<Expanded>,
}

#[derive(Default)]
struct Expanded {
    text: String,
    /// Offsets here and in the file, of each tag and attribute.
    origins: Vec<(usize, usize)>,
    entity_files: Vec<PathBuf>,
}

impl Module {
    /// The text that was parsed.
    pub fn parsed(&self) -> &str {
        self.expanded.as_ref().map_or(&self.file.text, |expanded| &expanded.text)
    }

    /// The offset in the file that an offset of the parsed text came from.
    pub fn origin(&self, parsed: usize) -> usize {
        let Some(Expanded { origins, .. }) = &self.expanded else { return parsed };
        origins[..origins.partition_point(|origin| origin.0 <= parsed)].last().map_or(0, |origin| origin.1)
    }
}

struct Expander<'a> {
    expanded: Expanded,
    names: &'a Names,
    open: Vec<String>,
}

impl Expander<'_> {
    fn note(&mut self, at: Offset) {
        self.expanded.origins.push((self.expanded.text.len(), at as usize));
    }

    fn write_escaped(&mut self, text: &str) {
        for c in text.chars() {
            match c {
                '<' | '>' | '&' | '"' | '\t' | '\n' | '\r' => drop(write!(self.expanded.text, "&#{};", u32::from(c))),
                _ => self.expanded.text.push(c),
            }
        }
    }

    fn write_attribute(&mut self, name: &str, value: &str) {
        self.expanded.text.extend([name, "=\""]);
        self.write_escaped(value);
        self.expanded.text.push_str("\" ");
    }
}

impl Sink for Expander<'_> {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        self.note(tag.at);
        let name = self.names.written(tag.name);
        self.expanded.text.extend(["<", &name, " "]);
        self.open.push(name);
        for &(prefix, namespace) in tag.declarations {
            self.write_attribute(&self.names.declaration(prefix), self.names.text(namespace));
        }
        for attribute in tag.attributes {
            self.note(attribute.at);
            self.write_attribute(&self.names.written(attribute.name), tag.value(attribute));
        }
        self.expanded.text.push('>');
        ControlFlow::Continue(())
    }

    fn close(&mut self, _: Offset) -> Flow {
        self.expanded.text.extend(["</", &self.open.pop().unwrap_or_default(), ">"]);
        ControlFlow::Continue(())
    }

    fn text(&mut self, text: &str, at: Offset) -> Flow {
        self.note(at);
        self.write_escaped(text);
        ControlFlow::Continue(())
    }

    fn comment(&mut self, _: &str, _: Offset) -> Flow {
        ControlFlow::Continue(())
    }

    fn instruction(&mut self, _: Name, _: &str, _: Offset) -> Flow {
        ControlFlow::Continue(())
    }

    fn external_file(&mut self, path: &Path) {
        self.expanded.entity_files.push(path.to_owned());
    }
}

/// A top-level element, or the root of a simplified stylesheet.
pub struct Declaration<'a> {
    pub element: Element<'a>,
    pub precedence: u32,
    /// The precedences of what its stylesheet imports.
    pub imports: Range<u32>,
}

pub struct Shelf<'t, 'd> {
    texts: &'t boxcar::Vec<Module>,
    documents: &'d boxcar::Vec<Document<'t>>,
    names: &'t Arc<Names>,
    options: &'t Options,
    /// The files that are being loaded, each by way of the one before.
    loading: Vec<PathBuf>,
    next_precedence: u32,
}

impl<'t: 'd, 'd> Shelf<'t, 'd> {
    pub fn new(
        texts: &'t boxcar::Vec<Module>,
        documents: &'d boxcar::Vec<Document<'t>>,
        names: &'t Arc<Names>,
        options: &'t Options,
    ) -> Self {
        // Precedence 0 is that of the built-in rules.
        Shelf { texts, documents, names, options, loading: Vec::new(), next_precedence: 1 }
    }

    /// The declarations from the lowest precedence up, and the main stylesheet's element.
    pub fn load_stylesheet(&mut self, path: &Path) -> Compiled<(Vec<Declaration<'d>>, Element<'d>)> {
        let root = self.open(path, None)?;
        let mut declarations = Vec::new();
        self.import(root, &mut declarations)?;
        Ok((declarations, root))
    }

    fn import(&mut self, root: Element<'d>, out: &mut Vec<Declaration<'d>>) -> Compiled<()> {
        let lowest = self.next_precedence;
        let mut elements = Vec::new();
        self.include(root, &mut elements, out)?;
        let precedence = self.next_precedence;
        self.next_precedence += 1;
        out.extend(elements.into_iter().map(|element| Declaration {
            element,
            precedence,
            imports: lowest..precedence,
        }));
        Ok(())
    }

    fn include(
        &mut self,
        root: Element<'d>,
        elements: &mut Vec<Element<'d>>,
        out: &mut Vec<Declaration<'d>>,
    ) -> Compiled<()> {
        if !root.is_stylesheet() {
            elements.push(root);
            return Ok(());
        }
        let path = &root.module.file.path;
        self.loading.push(path.canonicalize().unwrap_or_else(|_| path.clone()));
        let mut past_imports = false;
        for child in root.only_elements()? {
            let is_import = child.is_xslt("import");
            if is_import && past_imports {
                return child.fault("xsl:import must come before every other top-level element");
            }
            past_imports |= !is_import && child.is_in_xslt();
            if is_import || child.is_xslt("include") {
                let other = self.follow(child)?;
                with_stack(|| if is_import { self.import(other, out) } else { self.include(other, elements, out) })?;
            } else {
                elements.push(child);
            }
        }
        self.loading.pop();
        Ok(())
    }

    fn follow(&mut self, link: Element<'d>) -> Compiled<Element<'d>> {
        let href = link.required("href")?;
        let (reference, id) = href.split_once('#').map_or((href, None), |(reference, id)| (reference, Some(id)));
        let own = &link.module.file.path;
        let resolved =
            if reference.is_empty() { Ok(own.clone()) } else { Access::Anywhere.resolve(own.parent(), reference) };
        let path = resolved.or_else(|message| link.fault_in("href", 0, message))?;
        match path.canonicalize() {
            Err(error) => return link.fault_in("href", 0, format!("cannot read {}: {error}", path.display())),
            Ok(path) if self.loading.contains(&path) => {
                return link.fault_in("href", 0, format!("`{href}` imports or includes itself"));
            }
            Ok(_) if self.texts.count() >= MAX_MODULES => {
                return link.fault(format!("the stylesheet has over {MAX_MODULES} modules"));
            }
            Ok(_) => {}
        }
        self.open(&path, id)
    }

    fn open(&mut self, path: &Path, id: Option<&str>) -> Compiled<Element<'d>> {
        let mut file = load(path, Syntax::Xml)?;
        let has_doctype = memchr::memmem::find(file.text.as_bytes(), b"<!DOCTYPE").is_some();
        let expanded = if has_doctype { Some(self.expand(&file)?) } else { None };
        file.entity_files.extend(expanded.iter().flat_map(|expanded| expanded.entity_files.iter().cloned()));
        let index = self.texts.push(Module { file, expanded });
        let module = &self.texts[index];
        let document = match Document::parse(module.parsed()) {
            Ok(document) => &self.documents[self.documents.push(document)],
            // Our own reader names causes better.
            Err(error) => {
                return Err(self
                    .expand(&module.file)
                    .err()
                    .unwrap_or_else(|| fault_at(&module.file, 0, error.to_string())));
            }
        };
        let element = |node| Element { node, module, file: index as u32 };
        let root = element(document.root_element());
        let is_wanted =
            |inner: &Element<'_>| inner.is_stylesheet() && id.is_none_or(|id| inner.attribute("id") == Some(id));
        if id.is_none() && (root.is_stylesheet() || root.xslt_attribute("version").is_some()) {
            return Ok(root);
        }
        // A stylesheet may be embedded in another document.
        document.descendants().filter(|node| node.is_element()).map(element).find(is_wanted).map_or_else(
            || root.fault("this is no XSLT stylesheet: its root is not xsl:stylesheet or xsl:transform, and has no xsl:version"),
            Ok,
        )
    }

    fn expand(&self, file: &RuleFile) -> Compiled<Expanded> {
        let source = Source::text(&file.name, file.text.clone())
            .with_folder(file.path.parent().unwrap_or(Path::new("")).to_owned());
        let settings = Settings {
            load_dtd: Some(Access::Anywhere),
            skip_missing_dtd: true,
            drop_comments: true,
            drop_instructions: true,
            max_depth: self.options.max_depth,
            max_entity_bytes: self.options.max_entity_bytes,
            ..Settings::default()
        };
        let mut expander = Expander { expanded: Expanded::default(), names: self.names, open: Vec::new() };
        let read = Reader::new(self.names.clone()).read(&source, &settings, &mut expander);
        read.map(|()| expander.expanded).map_err(|error| unreadable(&source, Syntax::Xml, error, Kind::FaultyRules))
    }
}
