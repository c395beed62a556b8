//! What `xsl:output`, an instruction that writes a secondary document, or `fn:serialize` says of the serialization.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::atomic::{Decimal, NormalForm};
use crate::read::{Name, Names};
use crate::xpath::Prefixes;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Method {
    Xml,
    Xhtml,
    Html,
    Text,
    /// These two write values, not documents. Only `fn:serialize` has them.
    Json,
    Adaptive,
}

/// What is written, unescaped, in place of each character.
pub type CharacterMap = BTreeMap<char, String>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Output {
    /// The rules and defaults are those of XSLT 3.0.
    pub is_later_version: bool,
    pub method: Option<Method>,
    pub version: Option<String>,
    pub indent: Option<bool>,
    pub encoding: Option<String>,
    pub omit_declaration: bool,
    pub standalone: Option<bool>,
    pub doctype_public: Option<String>,
    pub doctype_system: Option<String>,
    pub media_type: Option<String>,
    pub cdata_elements: Vec<Name>,
    pub unindented_elements: Vec<Name>,
    pub character_map: Arc<CharacterMap>,
    pub normal_form: Option<NormalForm>,
    pub item_separator: Option<String>,
    pub has_byte_order_mark: bool,
    pub allows_duplicate_names: bool,
    /// How the JSON method writes a node.
    pub node_method: Option<Method>,
    pub(super) omits_meta: bool,
    pub(super) keeps_uris: bool,
    pub(super) html_version: Option<String>,
}

fn method_named(word: &str) -> Result<Method, String> {
    Ok(match word.strip_prefix("Q{}").unwrap_or(word) {
        "xml" => Method::Xml,
        "html" => Method::Html,
        "text" => Method::Text,
        "json" => Method::Json,
        "adaptive" => Method::Adaptive,
        // Processors of XSLT 1.0 have it under a prefix of their own.
        word if word.rsplit(':').next() == Some("xhtml") => Method::Xhtml,
        _ => return Err(format!("the output method `{word}` is not supported")),
    })
}

impl Output {
    /// The attributes of XSLT 1.0 that [`Self::set`] takes.
    pub const ATTRIBUTES: [&str; 9] = [
        "method",
        "version",
        "indent",
        "encoding",
        "omit-xml-declaration",
        "standalone",
        "doctype-public",
        "doctype-system",
        "media-type",
    ];

    /// The further attributes that it takes from XSLT 2.0 on.
    pub const LATER_ATTRIBUTES: [&str; 10] = [
        "allow-duplicate-names",
        "build-tree",
        "byte-order-mark",
        "escape-uri-attributes",
        "html-version",
        "include-content-type",
        "item-separator",
        "json-node-output-method",
        "normalization-form",
        "undeclare-prefixes",
    ];

    /// The attributes that list elements, for [`Self::elements`].
    pub const LISTS: [&str; 2] = ["cdata-section-elements", "suppress-indentation"];

    /// With the defaults of XSLT 3.0.
    pub fn later() -> Output {
        Output { is_later_version: true, ..Output::default() }
    }

    /// Takes one attribute, in place of what was said before.
    pub fn set(&mut self, attribute: &str, value: &str) -> Result<(), String> {
        let (word, is_later) = (value.trim_ascii(), self.is_later_version);
        let is_yes = || match word {
            "yes" | "no" => Ok(word == "yes"),
            "true" | "1" | "false" | "0" if is_later => Ok(matches!(word, "true" | "1")),
            _ => Err(format!("`{attribute}` must be `yes` or `no`, not `{word}`")),
        };
        let identifier = || Some(value.to_owned()).filter(|value| !(is_later && value.is_empty()));
        match attribute {
            "method" => self.method = Some(method_named(word)?),
            "json-node-output-method" => self.node_method = Some(method_named(word)?),
            "indent" => self.indent = Some(is_yes()?),
            "standalone" if is_later && word == "omit" => self.standalone = None,
            "standalone" => self.standalone = Some(is_yes()?),
            "omit-xml-declaration" => self.omit_declaration = is_yes()?,
            "byte-order-mark" => self.has_byte_order_mark = is_yes()?,
            "allow-duplicate-names" => self.allows_duplicate_names = is_yes()?,
            "include-content-type" => self.omits_meta = !is_yes()?,
            "escape-uri-attributes" => self.keeps_uris = !is_yes()?,
            // Neither changes what a reader of XML 1.0 finds.
            "build-tree" | "undeclare-prefixes" => _ = is_yes()?,
            "version" | "output-version" => self.version = Some(word.to_owned()),
            "html-version" if matches!(Decimal::parse(word), Ok(Some(_))) => self.html_version = Some(word.to_owned()),
            "html-version" => return Err(format!("`html-version` must be a number, not `{word}`")),
            "normalization-form" if word == "none" => self.normal_form = None,
            "normalization-form" => {
                let unknown = || format!("the normalization form `{word}` is not supported");
                self.normal_form = Some(NormalForm::named(word).ok_or_else(unknown)?);
            }
            "item-separator" => self.item_separator = Some(value.to_owned()).filter(|value| value != "#absent"),
            "encoding" => self.encoding = Some(value.to_owned()),
            "doctype-public" => self.doctype_public = identifier(),
            "doctype-system" => self.doctype_system = identifier(),
            _ => self.media_type = Some(value.to_owned()),
        }
        Ok(())
    }

    /// The list that one of [`Self::LISTS`] adds to.
    pub fn elements(&mut self, attribute: &str) -> &mut Vec<Name> {
        if attribute == Output::LISTS[0] { &mut self.cdata_elements } else { &mut self.unindented_elements }
    }

    /// As [`Self::set`], but also for [`Self::LISTS`], whose names are written under `prefixes`.
    pub fn set_or_list(
        &mut self,
        attribute: &str,
        value: &str,
        prefixes: &Prefixes,
        names: &Names,
    ) -> Result<(), String> {
        if !Output::LISTS.contains(&attribute) {
            return self.set(attribute, value);
        }
        for written in value.split_ascii_whitespace() {
            let (uri, local) = prefixes.expand(written)?;
            let uri = if local == written { prefixes.uri("").unwrap_or_default() } else { uri };
            self.elements(attribute).push(names.intern(uri, local));
        }
        Ok(())
    }

    /// Fails for a method whose output cannot be checked.
    pub fn require_document_method(&self) -> Result<(), String> {
        match self.method {
            Some(Method::Json) => Err("the output method `json` is not supported".into()),
            Some(Method::Adaptive) => Err("the output method `adaptive` is not supported".into()),
            _ => Ok(()),
        }
    }

    /// Whether serializers treat it as XHTML: by the method's name, or as libxml2 does by the DOCTYPE.
    pub fn is_xhtml(&self) -> bool {
        let is_public = self.doctype_public.as_ref().is_some_and(|id| id.starts_with("-//W3C//DTD XHTML 1.0 "));
        let is_system =
            self.doctype_system.as_ref().is_some_and(|id| id.starts_with("http://www.w3.org/TR/xhtml1/DTD/"));
        self.method == Some(Method::Xhtml) || !self.is_later_version && (is_public || is_system)
    }

    /// The version of HTML that is asked for, if it is written by `method`.
    pub(super) fn html_version(&self, method: Method) -> Option<&str> {
        self.html_version.as_deref().or(self.version.as_deref().filter(|_| method == Method::Html))
    }

    /// Whether `method` writes it by the rules of HTML 5.
    pub(super) fn is_html5(&self, method: Method) -> bool {
        let is_stated = self.html_version(method).map(|version| version.starts_with('5'));
        self.is_later_version && is_stated.unwrap_or(method == Method::Html)
    }

    /// Whether characters may read back as others than the rules give.
    pub fn rewrites_text(&self) -> bool {
        !self.character_map.is_empty() || self.normal_form.is_some()
    }
}
