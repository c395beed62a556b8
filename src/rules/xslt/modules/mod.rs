//! Loads a stylesheet with all that it imports and includes, and lists its top-level elements by import precedence.

mod markup;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::markup::{Attribute, Node};
use self::markup::{Builder, Markup, Strings};
use super::statics::Statics;
use super::syntax::Element;
use super::vocabulary_3::refuse_unsupported;
use crate::processor::Processor;
use crate::read::{Access, Names, Reader, Settings, Source, Syntax, XML_NAMESPACE, uri};
use crate::rules::{Compiled, Origin, Reading, load, unreadable};
use crate::transducer::RuleFile;
use crate::tree::with_stack;
use crate::{Kind, Options};

/// Includes can double a stylesheet at each level.
const MAX_MODULES: usize = 20_000;

/// One rule file. One without text stands for a base that `xml:base` or an external entity gives a part of the file
/// of its name: `document()` resolves against its path.
pub struct Module {
    pub file: RuleFile,
    strings: Strings,
}

impl Module {
    /// The text that the ranges of nodes and attributes index.
    pub fn parsed(&self) -> &str {
        &self.strings.text
    }

    /// The offset in the file that an offset of that text came from.
    pub fn origin(&self, parsed: usize) -> usize {
        self.strings.origin(parsed)
    }

    fn for_base(file: &RuleFile, base: &str) -> Module {
        // Such a path always ends in a file's name, so a folder gets a made-up one.
        let is_folder = !base.is_empty() && matches!(base.rsplit('/').next(), Some("" | "." | ".."));
        let base = if is_folder { uri::join(base, "(base)") } else { base.to_owned() };
        let path = match Access::Anywhere.resolve(file.path.parent(), &base) {
            _ if base.is_empty() => file.path.clone(),
            Ok(path) => path,
            Err(_) => base.into(),
        };
        let file = RuleFile { name: file.name.clone(), path, text: String::new(), entity_files: Vec::new() };
        Module { file, strings: Strings::default() }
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
    documents: &'d boxcar::Vec<Markup<'t>>,
    names: &'t Arc<Names>,
    reader: Reader,
    options: &'t Options,
    access: &'t Access,
    /// The files that are being loaded, each by way of the one before.
    loading: Vec<PathBuf>,
    next_precedence: u32,
    /// Set if the stylesheet is read as XSLT 3.0.
    statics: Option<Statics<'t>>,
}

impl<'t: 'd, 'd> Shelf<'t, 'd> {
    pub fn new(
        texts: &'t boxcar::Vec<Module>,
        documents: &'d boxcar::Vec<Markup<'t>>,
        names: &'t Arc<Names>,
        options: &'t Options,
        access: &'t Access,
    ) -> Self {
        let reader = Reader::new(names.clone());
        // Precedence 0 is that of the built-in rules.
        Shelf {
            texts,
            documents,
            names,
            reader,
            options,
            access,
            loading: Vec::new(),
            next_precedence: 1,
            statics: None,
        }
    }

    pub fn is_3_0(&self) -> bool {
        self.statics.is_some()
    }

    /// The files that static expressions have read.
    pub fn static_files(&self) -> Vec<PathBuf> {
        self.statics.as_ref().map(Statics::files_read).unwrap_or_default()
    }

    /// The declarations from the lowest precedence up, and the main stylesheet's element.
    pub fn load_stylesheet(
        &mut self,
        origin: &Origin<'_>,
        reading: Reading,
    ) -> Compiled<(Vec<Declaration<'d>>, Element<'d>)> {
        let file = match origin.text {
            Some(text) => RuleFile {
                name: "the stylesheet given to transform()".into(),
                path: origin.path.to_owned(),
                text: text.to_owned(),
                entity_files: Vec::new(),
            },
            None => load(origin.path, Syntax::Xml)?,
        };
        let root = self.open(file, None)?;
        let as_stated = root.states_later_version() && !self.options.processor.is_some_and(Processor::knows_only_1_0);
        let is_3_0 = match reading {
            Reading::AsStated => as_stated,
            Reading::Otherwise => !as_stated,
            Reading::As1_0 => false,
            Reading::As3_0 => true,
        };
        self.statics = is_3_0.then(|| Statics::new(self.names, self.options, self.access));
        let mut declarations = Vec::new();
        self.import(root, &mut declarations)?;
        Ok((declarations, root))
    }

    fn import(&mut self, root: Element<'d>, out: &mut Vec<Declaration<'d>>) -> Compiled<()> {
        let lowest = self.next_precedence;
        let mut elements = Vec::new();
        self.statics.iter_mut().for_each(|statics| statics.import_depth += 1);
        self.include(root, &mut elements, out)?;
        self.statics.iter_mut().for_each(|statics| statics.import_depth -= 1);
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
        let lexical = match self.statics.as_mut().map(|statics| statics.enter_module(root)).transpose()? {
            Some(None) => return Ok(()),
            entered => entered.flatten(),
        };
        if !root.is_stylesheet() {
            if let Some((statics, lexical)) = self.statics.as_mut().zip(lexical.as_ref()) {
                statics.visit_children(root, lexical)?;
            }
            elements.push(root);
            return Ok(());
        }
        let path = &root.module.file.path;
        self.loading.push(path.canonicalize().unwrap_or_else(|_| path.clone()));
        let mut past_imports = false;
        for child in root.only_elements()? {
            if let Some((statics, lexical)) = self.statics.as_mut().zip(lexical.as_ref())
                && !statics.visit(child, lexical)?
            {
                continue;
            }
            let is_import = child.is_xslt("import");
            if is_import && past_imports && !self.is_3_0() {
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
        let based = link.node.base().map(|(base, _)| uri::join(base, reference));
        let locate = |reference: &str| match reference {
            "" => Ok(own.clone()),
            _ => self.access.locate(own.parent(), reference),
        };
        let resolved = Access::based_or_plain(based.as_deref().map(locate), || locate(reference));
        let path = resolved.or_else(|message| link.fault_in("href", 0, message))?;
        match path.canonicalize() {
            Err(error) => return link.fault_in("href", 0, format!("cannot read {}: {error}", path.display())),
            Ok(path) if self.loading.contains(&path) => {
                return link.fault_in("href", 0, format!("`{href}` imports or includes itself"));
            }
            Ok(_) if self.documents.count() >= MAX_MODULES => {
                return link.fault(format!("the stylesheet has over {MAX_MODULES} modules"));
            }
            Ok(_) => {}
        }
        self.open(load(&path, Syntax::Xml)?, id)
    }

    fn open(&mut self, mut file: RuleFile, id: Option<&str>) -> Compiled<Element<'d>> {
        let mut builder = self.read(&file)?;
        file.entity_files = std::mem::take(&mut builder.entity_files);
        let index = self.texts.push(Module { file, strings: std::mem::take(&mut builder.strings) });
        let module = &self.texts[index];
        let base_files = builder.bases.iter().map(|base| self.texts.push(Module::for_base(&module.file, base)) as u32);
        let base_files = base_files.collect();
        let document = &self.documents[self.documents.push(builder.finish(module.parsed(), base_files))];
        let element = |node| Element { node, module, file: index as u32 };
        let root = element(document.root_element());
        refuse_unsupported(root)?;
        let is_wanted = |inner: &Element<'_>| {
            inner.is_stylesheet()
                && id.is_none_or(|id| inner.attribute("id").or(inner.node.attribute((XML_NAMESPACE, "id"))) == Some(id))
        };
        if id.is_none() && (root.is_stylesheet() || root.xslt_attribute("version").is_some()) {
            return Ok(root);
        }
        // A stylesheet may be embedded in another document.
        root.node.descendants().filter(|node| node.is_element()).map(element).find(is_wanted).map_or_else(
            || root.fault("this is no XSLT stylesheet: its root is not xsl:stylesheet or xsl:transform, and has no xsl:version"),
            Ok,
        )
    }

    fn read(&mut self, file: &RuleFile) -> Compiled<Builder<'t>> {
        let source = Source::text(&file.name, file.text.clone())
            .with_folder(file.path.parent().unwrap_or(Path::new("")).to_owned());
        let settings = Settings {
            load_dtd: Some(self.access.clone()),
            skip_missing_dtd: true,
            max_depth: self.options.max_depth,
            max_entity_bytes: self.options.max_entity_bytes,
            ..Settings::default()
        };
        let mut builder = Builder::new(self.names);
        let read = self.reader.read(&source, &settings, &mut builder);
        read.map(|()| builder).map_err(|error| unreadable(&source, Syntax::Xml, error, Kind::FaultyRules))
    }
}
