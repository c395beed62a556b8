//! The syntax of types, and of the signatures that built-in functions are declared with.

use std::sync::Arc;

use crate::atomic::AtomicType;
use crate::read::Name;
use crate::read::chars::is_ncname;
use crate::tree::{NodeKind, NodeTest};
use crate::xpath::forms::{CastTarget, CastType};
use crate::xpath::lexer::Token;
use crate::xpath::library::Omitted;
use crate::xpath::parser::{Parsed, Parser};
use crate::xpath::types::{ItemType, Occurrence, SCHEMA_NAMESPACE, SequenceType, Signature};
use crate::xpath::{Scope, SyntaxError};

pub const KIND_TESTS: [&str; 10] = [
    "node",
    "text",
    "comment",
    "processing-instruction",
    "element",
    "attribute",
    "document-node",
    "namespace-node",
    "schema-element",
    "schema-attribute",
];

pub fn parse_sequence_type(text: &str, scope: &mut dyn Scope) -> Parsed<SequenceType> {
    Parser::whole(text, scope, Parser::sequence_type)
}

/// `name($a as TYPE, $b as TYPE := DEFAULT) as TYPE`, with what stands in for each argument that may be left out.
pub fn parse_signature(text: &str, scope: &mut dyn Scope) -> Parsed<(Signature, Vec<Omitted>)> {
    Parser::whole(text, scope, |parser| {
        parser.next += 2;
        let mut omitted = Vec::new();
        let parameters = parser.listed(")", |parser| {
            parser.variable_name()?;
            parser.expect_word("as")?;
            let parameter = parser.sequence_type()?;
            if parser.eat(":=") {
                omitted.push(match parser.peek(0) {
                    Token::Symbol(".") => Omitted::ContextItem,
                    Token::Name("string") => Omitted::ContextString,
                    _ => Omitted::Nothing,
                });
                parser.single()?;
            }
            Ok(parameter)
        })?;
        parser.expect_word("as")?;
        Ok((Signature { parameters, result: parser.sequence_type()? }, omitted))
    })
}

impl Parser<'_> {
    /// SequenceType ::= 'empty-sequence' '(' ')' | ItemType ('?' | '*' | '+')?
    pub(super) fn sequence_type(&mut self) -> Parsed<SequenceType> {
        if (self.peek(0), self.peek(1)) == (Token::Name("empty-sequence"), Token::Symbol("(")) {
            self.next += 2;
            return self.expect(")").map(|()| SequenceType { item: ItemType::Item, occurs: Occurrence::Never });
        }
        let item = self.nested(Self::item_type)?;
        let occurs = match self.peek(0) {
            Token::Symbol("?") => Occurrence::Optional,
            Token::Name("*") => Occurrence::Any,
            Token::Symbol("+") => Occurrence::AtLeastOnce,
            _ => return Ok(SequenceType::one(item)),
        };
        self.next += 1;
        Ok(SequenceType { item, occurs })
    }

    /// ItemType ::= KindTest | 'item' '(' ')' | FunctionTest | MapTest | ArrayTest | EQName | '(' ItemType ')'
    fn item_type(&mut self) -> Parsed<ItemType> {
        let word = match (self.peek(0), self.peek(1)) {
            (Token::Symbol("("), _) => "",
            (Token::Name(word), Token::Symbol("(")) if KIND_TESTS.contains(&word) => return self.kind_test(),
            (Token::Name(word @ ("item" | "function" | "map" | "array")), Token::Symbol("(")) => word,
            _ => return self.atomic_type().map(ItemType::Atomic),
        };
        self.next += if word.is_empty() { 1 } else { 2 };
        let item = match word {
            "" => self.nested(Self::item_type)?,
            "item" => ItemType::Item,
            "function" if self.eat_word("*") => ItemType::Function(None),
            "function" => {
                let parameters = self.listed(")", Self::sequence_type)?;
                self.expect_word("as")?;
                return Ok(ItemType::Function(Some(Arc::new(Signature { parameters, result: self.sequence_type()? }))));
            }
            "map" if self.eat_word("*") => ItemType::Map(AtomicType::Any, Arc::new(SequenceType::ANY)),
            "map" => {
                let key = self.atomic_type()?;
                self.expect(",")?;
                ItemType::Map(key, Arc::new(self.sequence_type()?))
            }
            _ if self.eat_word("*") => ItemType::Array(Arc::new(SequenceType::ANY)),
            _ => ItemType::Array(Arc::new(self.sequence_type()?)),
        };
        self.expect(")").map(|()| item)
    }

    /// The local name of a type of XML Schema. For any other type it is an error with this code.
    fn schema_type(&mut self, code: &'static str) -> Parsed<(String, SyntaxError)> {
        let (Token::Name(written), at) = (self.peek(0), self.offset()) else { return Err(self.unexpected("a type")) };
        self.next += 1;
        let (name, names) = (self.element_name(written, at)?, self.scope.names());
        let unknown = SyntaxError::coded(code, format!("there is no type `{written}` that may stand here"), at);
        if names.uri(name) == SCHEMA_NAMESPACE { Ok((names.local(name).to_owned(), unknown)) } else { Err(unknown) }
    }

    fn atomic_type(&mut self) -> Parsed<AtomicType> {
        let (local, unknown) = self.schema_type("XPST0051")?;
        AtomicType::named(&local).ok_or(unknown)
    }

    /// SingleType ::= EQName '?'?
    pub(super) fn single_type(&mut self) -> Parsed<CastTarget> {
        let (local, unknown) = self.schema_type("XQST0052")?;
        let is_abstract = matches!(local.as_str(), "anyAtomicType" | "anySimpleType" | "NOTATION");
        let to = CastType::named(&local).ok_or(if is_abstract {
            SyntaxError { code: "XPST0080", ..unknown }
        } else {
            unknown
        })?;
        let (prefixes, dialect) = (self.scope.prefixes().clone(), self.dialect.clone());
        Ok(CastTarget { to, allows_empty: self.eat("?"), prefixes, dialect })
    }

    /// KindTest ::= DocumentTest | ElementTest | AttributeTest | PITest | CommentTest | TextTest | ...
    pub(super) fn kind_test(&mut self) -> Parsed<ItemType> {
        let (word, at) = (self.peek(0), self.offset());
        self.next += 2;
        let is_bare = self.peek(0) == Token::Symbol(")");
        let item = ItemType::Node(match word {
            Token::Name("node") => NodeTest::Any,
            Token::Name("text") => NodeTest::Kind(NodeKind::Text),
            Token::Name("comment") => NodeTest::Kind(NodeKind::Comment),
            Token::Name("namespace-node") => NodeTest::Kind(NodeKind::Namespace),
            Token::Name("element") => self.named_kind(NodeKind::Element)?,
            Token::Name("attribute") => self.named_kind(NodeKind::Attribute)?,
            Token::Name("processing-instruction") if is_bare => NodeTest::Kind(NodeKind::Instruction),
            Token::Name("processing-instruction") => NodeTest::Named(NodeKind::Instruction, self.target()?),
            Token::Name("document-node") if is_bare => NodeTest::Kind(NodeKind::Root),
            Token::Name("document-node") => {
                if !matches!(
                    (self.peek(0), self.peek(1)),
                    (Token::Name("element" | "schema-element"), Token::Symbol("("))
                ) {
                    return Err(self.unexpected("`element(`"));
                }
                let ItemType::Node(element) = self.kind_test()? else { return Err(self.unexpected("`)`")) };
                return self.expect(")").map(|()| ItemType::Document(element));
            }
            _ => return Err(SyntaxError::coded("XPST0008", "this test needs a schema, and xvouch reads none", at)),
        });
        self.expect(")").map(|()| item)
    }

    fn target(&mut self) -> Parsed<Name> {
        let target = match self.peek(0) {
            Token::Name(target) if is_ncname(target) => target,
            Token::Literal(target) if is_ncname(target.trim_ascii()) => target.trim_ascii(),
            Token::Literal(target) => {
                return Err(SyntaxError::coded("XPTY0004", format!("`{target}` is not a valid name"), self.offset()));
            }
            _ => return Err(self.unexpected("a name")),
        };
        self.next += 1;
        Ok(self.scope.names().intern("", target))
    }

    /// What stands in `element(…)` or `attribute(…)`: ((EQName | '*') (',' TypeName '?'?)?)?
    fn named_kind(&mut self, kind: NodeKind) -> Parsed<NodeTest> {
        let test = match self.peek(0) {
            Token::Symbol(")") => return Ok(NodeTest::Kind(kind)),
            Token::Name(name) if name != "*" && name.contains('*') => return Err(self.unexpected("a name or `*`")),
            _ => self.name_test(kind)?,
        };
        if !self.eat(",") {
            return Ok(test);
        }
        let (local, unknown) = self.schema_type("XPST0008")?;
        if kind == NodeKind::Element {
            self.eat("?");
        }
        // No node has been validated, so only the types above the untyped ones match.
        let passes = match local.as_str() {
            "anyType" => true,
            "untyped" => kind == NodeKind::Element,
            "anySimpleType" | "anyAtomicType" | "untypedAtomic" => kind == NodeKind::Attribute,
            "NOTATION" => false,
            other => CastType::named(other).map(|_| false).ok_or(unknown)?,
        };
        Ok(if passes { test } else { NodeTest::Named(kind, Name::NONE) })
    }
}
