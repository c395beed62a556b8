//! What an element of a stylesheet takes over from those around it: namespaces, the version, and the defaults that
//! XSLT's standard attributes set.

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use super::syntax::Element;
use crate::atomic::Collation;
use crate::read::{Atom, Name, Names, XML_NAMESPACE, uri};
use crate::rules::Compiled;
use crate::xpath::{Dialect, Prefixes, Version};

/// Any element of XSLT 3.0 may have these; a literal one with XSLT's prefix.
pub const STANDARD_ATTRIBUTES: &str = "default-collation default-mode default-validation exclude-result-prefixes \
    expand-text extension-element-prefixes use-when version xpath-default-namespace";

#[derive(Clone, Default)]
pub struct Lexical {
    /// The stylesheet is read as a processor of XSLT 3.0 reads it, whatever version it states.
    pub is_3_0: bool,
    /// The rule file that is the base of `document()`.
    pub file: u32,
    pub prefixes: Arc<Prefixes>,
    pub dialect: Arc<Dialect>,
    /// The namespaces that literal elements do not copy.
    pub excluded: Vec<String>,
    pub extensions: Vec<String>,
    /// The version that is stated is later than the one that it is read as.
    pub forwards_compatible: bool,
    /// The version that is stated is 2.0 or later.
    pub is_later_version: bool,
    pub preserves_space: bool,
    pub expands_text: bool,
    /// `None` is the unnamed mode.
    pub default_mode: Option<Name>,
    pub literal_namespaces: OnceCell<Arc<[(Atom, Atom)]>>,
}

/// A truth value as XSLT 3.0 spells it.
pub fn boolean(written: &str) -> Option<bool> {
    match written.trim_ascii() {
        "yes" | "true" | "1" => Some(true),
        "no" | "false" | "0" => Some(false),
        _ => None,
    }
}

impl<'a> Element<'a> {
    /// One of the [`STANDARD_ATTRIBUTES`]. In XSLT 1.0 only a stylesheet's own element has them without a prefix.
    pub fn setting(self, name: &str, is_3_0: bool) -> Option<&'a str> {
        match self.is_stylesheet() || is_3_0 && self.is_in_xslt() {
            true if name == "version" && matches!(self.local(), "output") => None,
            true => self.attribute(name),
            false => self.xslt_attribute(name),
        }
    }

    /// Whether the outermost element of a module states version 2.0 or later.
    pub fn states_later_version(self) -> bool {
        self.setting("version", false).map_or(self.attribute("_version").is_some(), |version| {
            version.trim().parse().is_ok_and(|version: f64| version >= 2.0)
        })
    }
}

impl Lexical {
    /// What holds inside `element`, if that is anything new.
    pub fn inside(&self, element: Element<'_>, names: &Names) -> Compiled<Option<Lexical>> {
        let node = element.node;
        let is_standard =
            |name: &str| self.is_3_0 && element.is_in_xslt() && STANDARD_ATTRIBUTES.split(' ').any(|own| own == name);
        let is_plain = !node.declares_namespaces()
            && !element.is_stylesheet()
            && node.base().map_or(element.file, |(_, file)| file) == self.file
            && node.attributes().all(|attribute| attribute.namespace().is_none() && !is_standard(attribute.name()));
        if is_plain { Ok(None) } else { self.changed_by(element, node.declares_namespaces(), names).map(Some) }
    }

    /// What holds inside a stylesheet's own element.
    pub fn of_root(root: Element<'_>, is_3_0: bool, names: &Names) -> Compiled<Rc<Lexical>> {
        Lexical { is_3_0, ..Lexical::default() }.changed_by(root, true, names).map(Rc::new)
    }

    fn changed_by(&self, element: Element<'_>, declares: bool, names: &Names) -> Compiled<Lexical> {
        let node = element.node;
        let file = node.base().map_or(element.file, |(_, file)| file);
        let mut inner = Lexical { file, literal_namespaces: OnceCell::new(), ..self.clone() };
        if declares {
            let bindings = node.namespaces().map(|(prefix, namespace)| (prefix.to_owned(), namespace.to_owned()));
            inner.prefixes = Arc::new(Prefixes(bindings.collect()));
        }
        if let Some(written) = element.setting("version", self.is_3_0) {
            let version = written.trim().parse().unwrap_or(f64::NAN);
            if self.is_3_0 && !written.trim().bytes().all(|byte| byte.is_ascii_digit() || b".+-".contains(&byte)) {
                return element.fault_in("version", 0, format!("the version `{written}` is not a number [XTSE0110]"));
            }
            inner.forwards_compatible = if self.is_3_0 { version > 3.0 } else { version != 1.0 };
            inner.is_later_version = version >= 2.0;
        }
        match node.attribute((XML_NAMESPACE, "space")) {
            Some("preserve") => inner.preserves_space = true,
            Some("default") => inner.preserves_space = false,
            _ => {}
        }
        inner.exclude_prefixes(element)?;
        if self.is_3_0 {
            inner.set_defaults(element, names)?;
        }
        Ok(inner)
    }

    fn exclude_prefixes(&mut self, element: Element<'_>) -> Compiled<()> {
        for name in ["exclude-result-prefixes", "extension-element-prefixes"] {
            let is_extension = name.starts_with("extension");
            for prefix in element.setting(name, self.is_3_0).unwrap_or_default().split_ascii_whitespace() {
                let uris = match self.prefixes.uri(if prefix == "#default" { "" } else { prefix }) {
                    Some(uri) => vec![uri.to_owned()],
                    None if prefix == "#all" => self.prefixes.0.iter().map(|binding| binding.1.clone()).collect(),
                    None if !self.is_3_0 && (prefix == "#default" || !is_extension) => Vec::new(),
                    None => return element.fault_in(name, 0, format!("the prefix `{prefix}` is not declared")),
                };
                self.extensions.extend(uris.iter().filter(|_| is_extension).cloned());
                self.excluded.extend(uris);
            }
        }
        Ok(())
    }

    fn set_defaults(&mut self, element: Element<'_>, names: &Names) -> Compiled<()> {
        let setting = |name| element.setting(name, true).map(str::trim_ascii);
        let dialect = Arc::make_mut(&mut self.dialect);
        dialect.prefixes = self.prefixes.clone();
        dialect.version = if self.is_later_version { Version::Three } else { Version::Compatible };
        dialect.base_uri =
            uri::join(&uri::of_path(&element.module.file.path), element.node.base().map_or("", |base| base.0));
        if let Some(namespace) = setting("xpath-default-namespace") {
            namespace.clone_into(&mut dialect.element_namespace);
        }
        if let Some(uris) = setting("default-collation") {
            let resolved = uris.split_ascii_whitespace().map(|own| uri::join(&dialect.base_uri, own));
            let Some((collation, uri)) = resolved.filter_map(|own| Some((Collation::named(&own).ok()?, own))).next()
            else {
                return element.fault_in("default-collation", 0, "xvouch knows none of these collations [XTSE0125]");
            };
            (dialect.collation, dialect.stated_collation) = (collation, Some(uri));
        }
        if let Some(written) = setting("expand-text") {
            let wrong = || {
                element.fault_in(
                    "expand-text",
                    0,
                    format!("`expand-text` must be `yes` or `no`, not `{written}` [XTSE0020]"),
                )
            };
            self.expands_text = boolean(written).map_or_else(wrong, Ok)?;
        }
        match setting("default-mode").map(|written| (written, self.prefixes.expand(written))) {
            None => {}
            Some(("#unnamed", _)) => self.default_mode = None,
            Some((_, Ok((uri, local)))) => self.default_mode = Some(names.intern(uri, local)),
            Some((_, Err(why))) => return element.fault_in("default-mode", 0, why),
        }
        Ok(())
    }
}
