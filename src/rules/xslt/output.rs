//! `xsl:output` and `xsl:character-map`.

use std::sync::Arc;

use indexmap::IndexMap;

use super::Compiler;
use super::modules::Declaration;
use super::syntax::Element;
use crate::Diagnostic;
use crate::hashing::{HashMap, Keyed};
use crate::output::{CharacterMap, Output, is_parameter_list};
use crate::read::{Access, Name, Reader, Settings, Source, uri};
use crate::rules::Compiled;
use crate::transducer::Site;
use crate::tree::{Forest, Node, NodeTest, TreeBuilder, with_stack};

/// What the declarations so far have said of outputs and decimal formats.
#[derive(Default)]
pub struct Formats {
    character_maps: IndexMap<Name, DeclaredMap, Keyed>,
    /// By the kind of declaration, its name and an attribute.
    stated: IndexMap<(String, Option<Name>, &'static str), Stated, Keyed>,
    /// The maps that have been put together. `None` while that is under way.
    whole_maps: HashMap<Name, Option<Arc<CharacterMap>>>,
    /// The parameter documents that have been read.
    pub files: Vec<std::path::PathBuf>,
}

#[derive(Clone)]
struct DeclaredMap {
    precedence: u32,
    site: Site,
    used: Vec<Name>,
    own: CharacterMap,
}

struct Stated {
    precedence: u32,
    value: String,
    /// Another declaration of that precedence disagrees. One of a higher precedence would settle it.
    conflict: Option<Box<Diagnostic>>,
}

impl Compiler<'_> {
    /// The value of an attribute that all declarations of one name and precedence must agree on.
    pub(super) fn agreed<'e>(
        &mut self,
        Declaration { element, precedence, .. }: &Declaration<'e>,
        name: Option<Name>,
        attribute: &'static str,
        code: &str,
    ) -> Option<&'e str> {
        let value = element.attribute(attribute)?;
        let meant = match value.trim_ascii() {
            "true" | "1" if element.is_xslt("output") => "yes",
            "false" | "0" if element.is_xslt("output") => "no",
            word => word,
        };
        let mut stated = Stated { precedence: *precedence, value: meant.to_owned(), conflict: None };
        let key = (element.local().to_owned(), name, attribute);
        if let Some(earlier) = self.formats.stated.get_mut(&key).filter(|earlier| earlier.precedence == *precedence) {
            let message =
                format!("{code}: another {} gives `{attribute}` the value `{}`", element.written(), earlier.value);
            let conflict = (earlier.value != meant).then(|| element.fault_in::<()>(attribute, 0, message).err());
            stated.conflict = earlier.conflict.take().or(conflict.flatten());
        }
        if self.means_later_version() {
            self.formats.stated.insert(key, stated);
        }
        Some(value)
    }

    /// Declarations come in order of precedence, so each overrides those before.
    pub(super) fn output(&mut self, declaration: &Declaration<'_>) -> Compiled<()> {
        let (element, is_later) = (declaration.element, self.out.output.is_later_version);
        let name = if is_later { self.optional_name_in(element, "name")? } else { None };
        let mut output = match name {
            Some(name) => self.out.named_outputs.remove(&name).unwrap_or_else(Output::later),
            None => self.out.output.clone(),
        };
        for attribute in Output::ATTRIBUTES.into_iter().chain(Output::LATER_ATTRIBUTES.into_iter().filter(|_| is_later))
        {
            match self.agreed(declaration, name, attribute, "XTSE1560").map(|value| output.set(attribute, value)) {
                Some(Err(why)) if is_later => return element.fault_in(attribute, 0, format!("XTSE0020: {why}")),
                Some(Err(why)) if attribute == "method" || !self.lexical.forwards_compatible => {
                    return element.fault_in(attribute, 0, why);
                }
                _ => {}
            }
        }
        for attribute in Output::LISTS.into_iter().take(if is_later { 2 } else { 1 }) {
            for written in element.attribute(attribute).unwrap_or_default().split_ascii_whitespace() {
                if let NodeTest::Named(_, name) = self.name_test(element, attribute, written, !written.contains('{'))? {
                    output.elements(attribute).push(name);
                }
            }
        }
        if is_later {
            let used = self.used_character_maps(element)?;
            Arc::make_mut(&mut output.character_map).extend(used);
            self.read_parameter_document(element, &mut output)?;
        }
        match name {
            Some(name) => _ = self.out.named_outputs.insert(name, output),
            None => self.out.output = output,
        }
        Ok(())
    }

    /// What it says overrides the attributes.
    fn read_parameter_document(&mut self, element: Element<'_>, output: &mut Output) -> Compiled<()> {
        const ATTRIBUTE: &str = "parameter-document";
        let Some(reference) = element.attribute(ATTRIBUTE) else { return Ok(()) };
        let mut read = || {
            let path = Access::Anywhere.locate(None, &uri::join(&self.lexical.dialect.base_uri, reference))?;
            let (mut builder, mut reader) = (TreeBuilder::default(), Reader::new(self.names.clone()));
            reader.read(&Source::file(&path), &Settings::default(), &mut builder).map_err(|error| error.message)?;
            self.formats.files.push(path);
            let forest = Forest::new(Arc::new(builder.finish()), Vec::new());
            let mut children = forest.tree(Node::INPUT_ROOT).children(0).map(|child| Node::INPUT_ROOT.at(child));
            let list = children.find(|&child| is_parameter_list(&forest, child, self.names));
            output.read_parameters(&forest, list.ok_or("it is no list of serialization parameters")?, self.names)
        };
        read().or_else(|why| element.fault_in(ATTRIBUTE, 0, format!("cannot use {reference}: {why}")))
    }

    fn map_names(&self, element: Element<'_>) -> Compiled<Vec<Name>> {
        let listed = element.attribute("use-character-maps").unwrap_or_default().split_ascii_whitespace();
        listed.map(|written| self.expand(element, "use-character-maps", written)).collect()
    }

    pub(super) fn character_map(&mut self, &Declaration { element, precedence, .. }: &Declaration<'_>) -> Compiled<()> {
        let (name, used, mut own) = (self.name_in(element, "name")?, self.map_names(element)?, CharacterMap::new());
        for child in element.only_elements()? {
            if !child.is_xslt("output-character") {
                return child.fault("XTSE0010: xsl:character-map may hold only xsl:output-character");
            }
            let character = child.required("character")?.parse();
            let character =
                character.or_else(|_| child.fault_in("character", 0, "XTSE0020: `character` must be one character"))?;
            own.insert(character, child.required("string")?.to_owned());
        }
        let declared = DeclaredMap { precedence, site: self.site(element), used, own };
        match self.formats.character_maps.insert(name, declared) {
            Some(earlier) if earlier.precedence == precedence => {
                element.fault_in("name", 0, "XTSE1580: there is another character map of this name")
            }
            _ => Ok(()),
        }
    }

    /// All that the element's `use-character-maps` names, as one map.
    pub(super) fn used_character_maps(&mut self, element: Element<'_>) -> Compiled<CharacterMap> {
        let (names, site) = (self.map_names(element)?, self.site(element));
        self.joined_maps(&names, site)
    }

    fn joined_maps(&mut self, names: &[Name], site: Site) -> Compiled<CharacterMap> {
        let mut joined = CharacterMap::new();
        for &name in names {
            let local = self.names.local(name);
            let whole = match (self.formats.whole_maps.get(&name), self.formats.character_maps.get(&name).cloned()) {
                (Some(Some(whole)), _) => whole.clone(),
                (Some(None), _) => {
                    return self.fault_at_site(site, format!("XTSE1600: the character map `{local}` uses itself"));
                }
                (None, None) => {
                    return self.fault_at_site(site, format!("XTSE1590: there is no character map named `{local}`"));
                }
                (None, Some(DeclaredMap { site, used, own, .. })) => {
                    self.formats.whole_maps.insert(name, None);
                    let whole =
                        Arc::new(with_stack(|| self.joined_maps(&used, site))?.into_iter().chain(own).collect());
                    self.formats.whole_maps.insert(name, Some(Arc::clone(&whole)));
                    whole
                }
            };
            joined.extend(whole.iter().map(|(&c, replacement)| (c, replacement.clone())));
        }
        Ok(joined)
    }

    /// Reports what is wrong only if no later declaration has put it right.
    pub(super) fn check_formats(&mut self, root: Element<'_>) -> Compiled<()> {
        if let Some(conflict) = self.formats.stated.values_mut().find_map(|stated| stated.conflict.take()) {
            return Err(conflict);
        }
        let (names, site) = (Vec::from_iter(self.formats.character_maps.keys().copied()), self.site(root));
        self.joined_maps(&names, site)?;
        self.check_decimal_formats(root)?;
        self.out.output.require_document_method().or_else(|why| root.fault(why))
    }
}
