//! Compiled expressions. Names are interned, variables are slots, and functions are resolved.

use std::sync::Arc;

use super::forms::{Form, Operation};
use super::{Dialect, Function};
pub use crate::atomic::{Comparison, Operator};
use crate::processor::Profiles;
use crate::read::Name;
use crate::tree::{NodeKind, NodeTest};

/// A local variable's index in its rule's frame.
pub type Slot = u32;

/// The namespace declarations in scope at a place in a rule file, for names that are computed.
#[derive(Debug, Default)]
pub struct Prefixes(pub Vec<(String, String)>);

impl Prefixes {
    pub fn uri(&self, prefix: &str) -> Option<&str> {
        if prefix == "xml" {
            return Some(crate::read::XML_NAMESPACE);
        }
        self.0.iter().find(|binding| binding.0 == prefix).map(|binding| binding.1.as_str())
    }

    /// The namespace and local part of a qualified name. Without a prefix it is in no namespace.
    pub fn expand<'a>(&'a self, name: &'a str) -> Result<(&'a str, &'a str), String> {
        if let Some((uri, local)) = name.strip_prefix("Q{").and_then(|rest| rest.split_once('}'))
            && crate::read::chars::is_ncname(local)
        {
            return Ok((uri.trim_ascii(), local));
        }
        let (prefix, local) = Prefixes::split(name)?;
        match prefix {
            "" => Ok(("", local)),
            _ => {
                self.uri(prefix).map(|uri| (uri, local)).ok_or_else(|| format!("the prefix `{prefix}` is not declared"))
            }
        }
    }

    pub fn split(name: &str) -> Result<(&str, &str), String> {
        use crate::read::chars::is_ncname;
        match name.split_once(':') {
            Some((prefix, local)) if is_ncname(prefix) && is_ncname(local) => Ok((prefix, local)),
            None if is_ncname(name) => Ok(("", name)),
            _ => Err(format!("`{name}` is not a valid name")),
        }
    }
}

/// What an expression is sure to give, so that it can be evaluated without making a value of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// In document order, without repeats.
    Nodes,
    Boolean,
    /// One `xs:double`.
    Number,
    /// One `xs:string`.
    String,
    /// Known only when it is evaluated.
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Child,
    Attribute,
    Itself,
    Parent,
    Ancestor,
    AncestorOrSelf,
    Descendant,
    DescendantOrSelf,
    Following,
    FollowingSibling,
    Preceding,
    PrecedingSibling,
    Namespace,
}

impl Axis {
    /// The kind of the nodes that a name test selects on it.
    pub fn principal_kind(self) -> NodeKind {
        match self {
            Axis::Attribute => NodeKind::Attribute,
            Axis::Namespace => NodeKind::Namespace,
            _ => NodeKind::Element,
        }
    }

    pub fn is_reverse(self) -> bool {
        matches!(self, Axis::Ancestor | Axis::AncestorOrSelf | Axis::Preceding | Axis::PrecedingSibling)
    }
}

#[derive(Debug)]
pub struct Predicate {
    pub test: Expr,
    /// Its outcome may depend on the node's position.
    pub positional: bool,
    pub needs_size: bool,
    /// It is a constant position.
    pub index: Option<u32>,
}

#[derive(Debug)]
pub struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    /// On the namespace axis, the prefix asked for.
    pub prefix: Option<String>,
    pub predicates: Vec<Predicate>,
}

impl Step {
    pub fn is_positional(&self) -> bool {
        self.predicates.iter().any(|predicate| predicate.positional)
    }
}

#[derive(Debug)]
pub enum Start {
    Context,
    Root,
    Nodes(Expr),
}

#[derive(Debug)]
pub struct Path {
    pub start: Start,
    pub steps: Vec<Step>,
    /// From one node, a depth-first walk of the steps gives document order without repeats.
    pub ordered: bool,
    /// It goes down from the context node by child and attribute steps, with no predicates.
    pub is_plain: bool,
    /// It searches from the root, and finds the same wherever in a tree it is asked.
    pub is_invariant: bool,
}

#[derive(Debug)]
pub struct Call {
    pub function: Function,
    /// [`Name::NONE`] for a function that every processor has; else its name, and the processors that can call it.
    pub name: Name,
    pub runs_on: Profiles,
    pub arguments: Vec<Expr>,
    pub prefixes: Arc<Prefixes>,
    pub dialect: Arc<Dialect>,
    /// The rule file that it stands in, as the base of `document()`.
    pub file: u32,
}

#[derive(Debug)]
pub enum Expr {
    Literal(Box<str>),
    /// The value, and the value as libxml2 reads it.
    Number(f64, f64),
    Local(Slot),
    Global(u32),
    Or(Vec<Expr>),
    And(Vec<Expr>),
    Compare(Comparison, Box<[Expr; 2]>),
    Arithmetic(Box<Expr>, Vec<(Operator, Expr)>),
    Negate(Box<Expr>),
    Union(Vec<Expr>),
    Filter(Box<Expr>, Vec<Predicate>),
    Path(Box<Path>),
    Call(Box<Call>),
    /// What XPath 1.0 lacks.
    Form(Box<Form>),
    /// An error that is reported only if the expression is evaluated, with its site.
    Fault(String, u32),
}

/// An expression may be nested more deeply than the stack has room for.
impl Drop for Expr {
    fn drop(&mut self) {
        const LEAF: Expr = Expr::Global(0);
        if matches!(self, Expr::Literal(_) | Expr::Number(..) | Expr::Local(_) | Expr::Global(_) | Expr::Fault(..)) {
            return;
        }
        crate::tree::with_stack(|| match self {
            Expr::Or(items) | Expr::And(items) | Expr::Union(items) => items.clear(),
            Expr::Compare(_, sides) => **sides = [LEAF; 2],
            Expr::Negate(inner) => **inner = LEAF,
            Expr::Arithmetic(first, rest) => (**first, *rest) = (LEAF, Vec::new()),
            Expr::Filter(inner, predicates) => (**inner, *predicates) = (LEAF, Vec::new()),
            Expr::Path(path) => (path.start, path.steps) = (Start::Context, Vec::new()),
            Expr::Call(call) => call.arguments.clear(),
            Expr::Form(form) => (form.operation, form.operands) = (Operation::Sequence, Vec::new()),
            Expr::Literal(_) | Expr::Number(..) | Expr::Local(_) | Expr::Global(_) | Expr::Fault(..) => {}
        });
    }
}

impl Expr {
    #[inline(always)]
    pub fn static_type(&self) -> Type {
        match self {
            Expr::Literal(_) => Type::String,
            Expr::Number(..) | Expr::Arithmetic(..) | Expr::Negate(_) => Type::Number,
            Expr::Or(_) | Expr::And(_) | Expr::Compare(..) => Type::Boolean,
            Expr::Union(_) | Expr::Filter(..) | Expr::Path(_) => Type::Nodes,
            Expr::Call(call) => call.function.result(),
            Expr::Form(form) => form.result,
            Expr::Local(_) | Expr::Global(_) | Expr::Fault(..) => Type::Any,
        }
    }

    /// Calls `visit` on each operand, with whether it is evaluated in this expression's own focus.
    pub fn operands<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr, bool)) {
        let (own, predicates): (&[Expr], &[Predicate]) = match self {
            Expr::Or(items) | Expr::And(items) | Expr::Union(items) => (items, &[]),
            Expr::Compare(_, sides) => (&sides[..], &[]),
            Expr::Negate(inner) => (std::slice::from_ref(inner), &[]),
            Expr::Filter(inner, predicates) => (std::slice::from_ref(inner), predicates),
            Expr::Call(call) => (&call.arguments, &[]),
            Expr::Form(form) => return form.visit_operands(visit),
            Expr::Arithmetic(first, rest) => {
                visit(first, true);
                return rest.iter().for_each(|(_, operand)| visit(operand, true));
            }
            Expr::Path(path) => {
                if let Start::Nodes(start) = &path.start {
                    visit(start, true);
                }
                return path.steps.iter().flat_map(|step| &step.predicates).for_each(|inner| visit(&inner.test, false));
            }
            Expr::Literal(_) | Expr::Number(..) | Expr::Local(_) | Expr::Global(_) | Expr::Fault(..) => return,
        };
        own.iter().for_each(|operand| visit(operand, true));
        predicates.iter().for_each(|predicate| visit(&predicate.test, false));
    }

    /// Calls `visit` on this expression and all within it.
    pub fn for_each<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        visit(self);
        crate::tree::with_stack(|| self.operands(&mut |operand, _| operand.for_each(visit)));
    }

    /// Whether `test` holds of this expression or of any within it.
    pub fn any(&self, mut test: impl FnMut(&Expr) -> bool) -> bool {
        let mut found = false;
        self.for_each(&mut |inner| found = found || test(inner));
        found
    }

    /// The slots that it reads, one for each reference.
    pub fn slots(&self) -> Vec<Slot> {
        let mut slots = Vec::new();
        self.for_each(&mut |inner| slots.extend(if let Expr::Local(slot) = inner { Some(*slot) } else { None }));
        slots
    }

    /// Whether this is a call whose result differs from run to run.
    pub fn is_unknown(&self) -> bool {
        let Expr::Call(call) = self else { return false };
        match call.function {
            Function::Clock | Function::Instant | Function::Opaque(_) | Function::Random => true,
            Function::LineNumber | Function::SystemId => true,
            Function::SystemProperty => {
                !matches!(&call.arguments[0], Expr::Literal(name) if !name.contains("vendor") && !name.contains("product"))
            }
            Function::Date(_) => call.arguments.is_empty(),
            Function::Library(declaration) => declaration.traits.is_unknown,
            _ => false,
        }
    }

    /// Whether it reads nothing but the documents, so that its value in one focus can be kept.
    pub fn is_closed(&self) -> bool {
        !self.any(|inner| {
            matches!(inner, Expr::Local(_) | Expr::Global(_)) || inner.may_be_unknown() || inner.reads_ambient()
        })
    }

    /// Whether this is a call whose result may differ from run to run, for all that shows here.
    pub fn may_be_unknown(&self) -> bool {
        self.is_unknown() || self.runs_other_code()
    }

    /// Whether this is a call of code that the expression does not show.
    pub fn runs_other_code(&self) -> bool {
        match self {
            Expr::Call(call) => match call.function {
                Function::Stylesheet(_) => true,
                Function::Library(declaration) => declaration.traits.calls_functions,
                function => function.is_black_box(),
            },
            Expr::Form(form) => matches!(form.operation, Operation::Apply | Operation::Construct(_)),
            _ => false,
        }
    }

    /// Whether this is a call that may make nodes, which are other nodes each time.
    pub fn makes_nodes(&self) -> bool {
        use Function::{Library, NodeSet, Replace, Split, Tokenize};
        match self {
            Expr::Call(call) if matches!(call.function, NodeSet | Tokenize | Split | Replace) => true,
            Expr::Call(call) if matches!(call.function, Library(declaration) if declaration.traits.makes_nodes) => true,
            _ => self.runs_other_code(),
        }
    }

    /// Whether this is a call that reads what an instruction around it has set, such as the current group.
    pub fn reads_ambient(&self) -> bool {
        matches!(self, Expr::Call(call) if matches!(call.function, Function::Library(it) if it.traits.reads_ambient))
    }

    /// Whether this is a call of `function`, or of code that may call it.
    pub fn may_call(&self, function: Function) -> bool {
        match self {
            Expr::Call(call) => match call.function {
                Function::Library(declaration) => declaration.traits.keeps_focus,
                own => own == function || own.is_black_box(),
            },
            Expr::Form(form) => match form.operation {
                Operation::Current => function == Function::Current,
                Operation::Construct(_) => true,
                _ => false,
            },
            _ => false,
        }
    }

    /// Whether `function` is called in this expression's own focus, and so not in a predicate.
    pub fn calls_in_focus(&self, function: Function) -> bool {
        let mut found = self.may_call(function);
        crate::tree::with_stack(|| self.operands(&mut |operand, own| found |= own && operand.calls_in_focus(function)));
        found
    }
}
