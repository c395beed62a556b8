//! The functions of version 1.0: XPath's core, XSLT's additions, EXSLT, and `v:same`. This file is the table of them.

mod availability;
mod dates;
mod dynamic;
mod exslt;
mod indexes;
mod nodes;
mod replace;
mod scalars;
mod strings;

use std::ops::RangeInclusive;

pub use availability::{having_element, no_such_function, offering_function, running_function};
pub use dates::{DateMath, DateTime, Part, is_instant};
pub use indexes::Indexes;
pub use scalars::{FIXED_PROPERTIES, VENDORS_PROPERTIES};

use super::Type;
use super::library::Declaration;
use crate::processor::Profiles;
use crate::processor::namespaces::{self, LIBXSLT, MICROSOFT, SAXON_6, XALAN, XALAN_1, XT};
use crate::read::Name;

pub const XSLT_NAMESPACE: &str = namespaces::XSLT;
pub const RULES_NAMESPACE: &str = "urn:xvouch:rules";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Math {
    Abs,
    Sqrt,
    Log,
    Exp,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Power,
    Constant,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    // Nodes.
    Id,
    /// With the key's name, if it is a constant.
    Key(Option<Name>),
    Document,
    Current,
    NodeSet,
    Difference,
    Intersection,
    Distinct,
    Leading,
    Trailing,
    Highest,
    Lowest,
    Tokenize,
    Split,
    Replace,
    /// With the index of the variables in scope, as for `Evaluate`.
    Map(u32),
    // Booleans.
    Boolean,
    Not,
    True,
    False,
    Lang,
    StartsWith,
    Contains,
    IsFunctionAvailable,
    IsElementAvailable,
    HasSameNode,
    /// `generate-id(a) = generate-id(b)`.
    SameNode,
    SameSubtree,
    /// Whether the processor under judgement is one of these.
    ProcessorIsAmong(Profiles),
    // Numbers.
    Last,
    Position,
    Count,
    StringLength,
    Number,
    Sum,
    Floor,
    Ceiling,
    Round,
    Math(Math),
    // Strings.
    String,
    Concat,
    LocalName,
    NamespaceUri,
    Name,
    SubstringBefore,
    SubstringAfter,
    Substring,
    NormalizeSpace,
    Translate,
    FormatNumber,
    GenerateId,
    UnparsedEntityUri,
    ObjectType,
    ConcatNodes,
    Padding,
    Align,
    EncodeUri,
    DecodeUri,
    DateMath(DateMath),
    Clock,
    /// The clock as XPath 2.0 has it: one instant for the whole run.
    Instant,
    SystemId,
    Opaque(u32),
    // Of a type that depends on the argument.
    SystemProperty,
    Random,
    LineNumber,
    Date(Part),
    /// With the index under which the host knows the variables in scope. They follow the arguments proper.
    Evaluate(u32),
    /// A `func:function`, by its state.
    Defined(u32),
    /// An `xsl:function`, by its state.
    Stylesheet(u32),
    /// One of XPath 3.1 or XSLT 3.0.
    Library(&'static Declaration),
    /// One that xvouch does not implement.
    Missing,
}

type Entry = (Function, RangeInclusive<usize>);

fn core(local: &str) -> Option<Entry> {
    use Function::*;
    Some(match local {
        "last" => (Last, 0..=0),
        "position" => (Position, 0..=0),
        "count" => (Count, 1..=1),
        "id" => (Id, 1..=1),
        "local-name" => (LocalName, 0..=1),
        "namespace-uri" => (NamespaceUri, 0..=1),
        "name" => (Name, 0..=1),
        "string" => (String, 0..=1),
        "concat" => (Concat, 2..=usize::MAX),
        "starts-with" => (StartsWith, 2..=2),
        "contains" => (Contains, 2..=2),
        "substring-before" => (SubstringBefore, 2..=2),
        "substring-after" => (SubstringAfter, 2..=2),
        "substring" => (Substring, 2..=3),
        "string-length" => (StringLength, 0..=1),
        "normalize-space" => (NormalizeSpace, 0..=1),
        "translate" => (Translate, 3..=3),
        "boolean" => (Boolean, 1..=1),
        "not" => (Not, 1..=1),
        "true" => (True, 0..=0),
        "false" => (False, 0..=0),
        "lang" => (Lang, 1..=1),
        "number" => (Number, 0..=1),
        "sum" => (Sum, 1..=1),
        "floor" => (Floor, 1..=1),
        "ceiling" => (Ceiling, 1..=1),
        "round" => (Round, 1..=1),
        "document" => (Document, 1..=2),
        "key" => (Key(None), 2..=2),
        "format-number" => (FormatNumber, 2..=3),
        "current" => (Current, 0..=0),
        "unparsed-entity-uri" => (UnparsedEntityUri, 1..=1),
        "generate-id" => (GenerateId, 0..=1),
        "system-property" => (SystemProperty, 1..=1),
        "element-available" => (IsElementAvailable, 1..=1),
        "function-available" => (IsFunctionAvailable, 1..=1),
        "current-dateTime" => (Instant, 0..=0),
        _ => return None,
    })
}

fn exslt(module: &str, local: &str) -> Option<Entry> {
    let math = |function, arguments| (Function::Math(function), arguments..=arguments);
    Some(match (module, local) {
        ("common", "node-set" | "nodeSet") => (Function::NodeSet, 1..=1),
        ("common", "object-type") => (Function::ObjectType, 1..=1),
        ("sets", "difference") => (Function::Difference, 2..=2),
        ("sets", "intersection") => (Function::Intersection, 2..=2),
        ("sets", "distinct") => (Function::Distinct, 1..=1),
        ("sets", "has-same-node") => (Function::HasSameNode, 2..=2),
        ("sets", "leading") => (Function::Leading, 2..=2),
        ("sets", "trailing") => (Function::Trailing, 2..=2),
        ("strings", "tokenize") => (Function::Tokenize, 1..=2),
        ("strings", "split") => (Function::Split, 1..=2),
        ("strings", "concat") => (Function::ConcatNodes, 1..=1),
        ("strings", "padding") => (Function::Padding, 1..=2),
        ("strings", "align") => (Function::Align, 2..=3),
        ("strings", "replace") => (Function::Replace, 3..=3),
        ("strings", "encode-uri") => (Function::EncodeUri, 2..=3),
        ("strings", "decode-uri") => (Function::DecodeUri, 1..=2),
        ("math", "highest") => (Function::Highest, 1..=1),
        ("math", "lowest") => (Function::Lowest, 1..=1),
        ("math", "random") => (Function::Random, 0..=0),
        ("math", "min") => math(Math::Min, 1),
        ("math", "max") => math(Math::Max, 1),
        ("math", "abs") => math(Math::Abs, 1),
        ("math", "sqrt") => math(Math::Sqrt, 1),
        ("math", "log") => math(Math::Log, 1),
        ("math", "exp") => math(Math::Exp, 1),
        ("math", "sin") => math(Math::Sin, 1),
        ("math", "cos") => math(Math::Cos, 1),
        ("math", "tan") => math(Math::Tan, 1),
        ("math", "asin") => math(Math::Asin, 1),
        ("math", "acos") => math(Math::Acos, 1),
        ("math", "atan") => math(Math::Atan, 1),
        ("math", "atan2") => math(Math::Atan2, 2),
        ("math", "power") => math(Math::Power, 2),
        ("math", "constant") => math(Math::Constant, 2),
        ("dates-and-times", "date-time") => (Function::Clock, 0..=0),
        ("dates-and-times", "add") => (Function::DateMath(DateMath::Add), 2..=2),
        ("dates-and-times", "add-duration") => (Function::DateMath(DateMath::AddDuration), 2..=2),
        ("dates-and-times", "difference") => (Function::DateMath(DateMath::Difference), 2..=2),
        ("dates-and-times", "sum") => (Function::DateMath(DateMath::Sum), 1..=1),
        ("dates-and-times", "format-date") => (Function::DateMath(DateMath::Format), 2..=2),
        ("dates-and-times", "parse-date") => (Function::DateMath(DateMath::Parse), 2..=2),
        ("dynamic", "evaluate") => (Function::Evaluate(0), 1..=1),
        ("dynamic", "map") => (Function::Map(0), 2..=2),
        ("dates-and-times", _) => (Function::Date(Part::named(local)?), 0..=1),
        _ => return None,
    })
}

impl Function {
    /// The function of this name, and how many arguments it takes.
    pub fn named(namespace: &str, local: &str) -> Option<Entry> {
        match (namespace, local) {
            ("", _) => core(local),
            (RULES_NAMESPACE, "same") => Some((Function::SameSubtree, 2..=2)),
            (XALAN | XALAN_1, "nodeset" | "nodeSet") | (MICROSOFT | LIBXSLT | SAXON_6 | XT, "node-set") => {
                exslt("common", "node-set")
            }
            (XALAN | XALAN_1 | SAXON_6, "evaluate") => exslt("dynamic", local),
            (XALAN | XALAN_1, "difference" | "intersection" | "distinct") => exslt("sets", local),
            (XALAN | XALAN_1, "tokenize") => exslt("strings", local),
            (SAXON_6, "line-number") => Some((Function::LineNumber, 0..=1)),
            (SAXON_6, "systemId") => Some((Function::SystemId, 0..=0)),
            _ => exslt(namespace.strip_prefix("http://exslt.org/")?, local),
        }
    }

    #[inline]
    pub fn result(self) -> Type {
        use Function::*;
        match self {
            Id | Key(_) | Document | Current | NodeSet | Difference | Intersection | Distinct | Leading | Trailing
            | Highest | Lowest | Tokenize | Split | Replace | Map(_) => Type::Nodes,
            Boolean | Not | True | False | Lang | StartsWith | Contains | IsFunctionAvailable | IsElementAvailable
            | HasSameNode | SameNode | SameSubtree | ProcessorIsAmong(_) => Type::Boolean,
            Last | Position | Count | StringLength | Number | Sum | Floor | Ceiling | Round | Math(_) => Type::Number,
            SystemProperty | Random | Date(_) | Evaluate(_) | Defined(_) | Missing | LineNumber => Type::Any,
            Stylesheet(_) => Type::Any,
            Library(declaration) => declaration.result(),
            _ => Type::String,
        }
    }

    /// Whether it runs code that the expression does not show, which may read the focus and call any function.
    pub fn is_black_box(self) -> bool {
        matches!(self, Function::Evaluate(_) | Function::Map(_) | Function::Defined(_))
    }
}

/// Whether a call without arguments is about the context node.
pub fn defaults_to_context(function: Function) -> bool {
    use Function::*;
    matches!(
        function,
        LocalName | NamespaceUri | Name | String | StringLength | NormalizeSpace | Number | GenerateId | LineNumber
    )
}
