//! Attribute-list declarations: types, which decide normalisation, and defaults.

use std::collections::hash_map::Entry;

use super::Dtd;
use crate::hashing::HashMap;
use crate::read::ReadError;
use crate::read::lexicon::SpellingId;
use crate::read::xml::reference::{attribute_value, collapse_spaces};
use crate::read::xml::tag;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum AttributeType {
    #[default]
    Text,
    Id,
    References,
    Tokens,
}

impl AttributeType {
    pub fn is_tokenized(self) -> bool {
        self != AttributeType::Text
    }

    pub fn is_reference(self) -> bool {
        self == AttributeType::References
    }

    pub fn is_id(self) -> bool {
        self == AttributeType::Id
    }
}

#[derive(Default)]
pub struct AttributeList {
    types: HashMap<SpellingId, AttributeType>,
    pub defaults: Vec<(SpellingId, String)>,
}

impl AttributeList {
    pub fn type_of(&self, attribute: SpellingId) -> AttributeType {
        self.types.get(&attribute).copied().unwrap_or_default()
    }
}

#[derive(Default)]
pub struct AttributeLists {
    /// `None` keeps a document without any from setting up a table.
    by_element: Option<HashMap<SpellingId, AttributeList>>,
    /// The elements that may hold only elements, if blanks in those are to be dropped.
    pub containers: std::collections::BTreeSet<String>,
}

impl AttributeLists {
    #[inline]
    pub fn of(&self, element: SpellingId) -> Option<&AttributeList> {
        self.by_element.as_ref()?.get(&element)
    }

    /// The first declaration of an attribute holds.
    fn declare(&mut self, element: SpellingId, attribute: SpellingId, kind: AttributeType, default: Option<String>) {
        let list = self.by_element.get_or_insert_default().entry(element).or_default();
        if let Entry::Vacant(entry) = list.types.entry(attribute) {
            entry.insert(kind);
            list.defaults.extend(default.map(|value| (attribute, value)));
        }
    }
}

impl Dtd<'_, '_> {
    /// `AttlistDecl ::= '<!ATTLIST' S QName (S QName S AttType S DefaultDecl)* S? '>'`
    pub(super) fn attribute_list(&mut self) -> Result<(), ReadError> {
        let element = self.qualified_name("an element name")?;
        while self.input.skip_space()? && !self.input.is_at(">") {
            let attribute = self.qualified_name("an attribute name or `>`")?;
            self.input.require_space()?;
            let kind = self.attribute_type()?;
            self.input.require_space()?;
            let default = self.default_value(kind)?;
            if self.input.entities.settings.external_attribute_lists || !self.input.is_external() {
                self.lists.declare(element, attribute, kind, default);
            }
        }
        Ok(())
    }

    fn qualified_name(&mut self, what: &str) -> Result<SpellingId, ReadError> {
        self.input.scan(|cursor, _| tag::qualified_name(cursor, self.lexicon, what))
    }

    fn attribute_type(&mut self) -> Result<AttributeType, ReadError> {
        const TOKENIZED: [&str; 4] = ["ENTITY", "ENTITIES", "NMTOKENS", "NMTOKEN"];
        let input = &mut self.input;
        if input.eat("CDATA") {
            Ok(AttributeType::Text)
        } else if input.eat("IDREFS") || input.eat("IDREF") {
            Ok(AttributeType::References)
        } else if TOKENIZED.iter().any(|word| input.eat(word)) {
            Ok(AttributeType::Tokens)
        } else if input.eat("ID") {
            Ok(AttributeType::Id)
        } else {
            self.enumeration().map(|()| AttributeType::Tokens)
        }
    }

    /// `'NOTATION' S '(' Name ('|' Name)* ')' | '(' Nmtoken ('|' Nmtoken)* ')'`
    fn enumeration(&mut self) -> Result<(), ReadError> {
        let input = &mut self.input;
        let of_notations = input.eat("NOTATION");
        if of_notations {
            input.require_space()?;
        }
        if !input.eat("(") {
            return Err(input.expected("an attribute type"));
        }
        loop {
            input.skip_space()?;
            if of_notations {
                input.name("the name of a notation")?;
            } else if input.scan(|cursor, _| cursor.token().is_empty()) {
                return Err(input.expected("a name token"));
            }
            input.skip_space()?;
            if !input.eat("|") {
                return input.expect(")");
            }
        }
    }

    /// `DefaultDecl ::= '#REQUIRED' | '#IMPLIED' | ('#FIXED' S)? AttValue`
    fn default_value(&mut self, kind: AttributeType) -> Result<Option<String>, ReadError> {
        let input = &mut self.input;
        if input.eat("#REQUIRED") || input.eat("#IMPLIED") {
            return Ok(None);
        }
        if input.eat("#FIXED") {
            input.require_space()?;
        }
        let mut value = String::new();
        input.scan(|cursor, entities| attribute_value(cursor, entities, &mut value))?;
        if kind.is_tokenized() {
            collapse_spaces(&mut value, 0);
        }
        Ok(Some(value))
    }
}
