//! The declaration of a built-in function, and the call that is compiled from it.

use std::sync::{Arc, LazyLock, OnceLock};

use super::{Arguments, Context, PREFIXES, shortcuts};
use crate::atomic::AtomicType;
use crate::read::Names;
use crate::xpath::callees::Site;
use crate::xpath::forms::Operation;
use crate::xpath::grammar::parse_signature;
use crate::xpath::types::{ItemType, Occurrence};
use crate::xpath::{Dialect, Expr, Function, Prefixes, Res, Scope, Signature, SyntaxError, Type, Value, Version};

pub type Run = fn(&mut Context<'_>, &Arguments) -> Res<Value>;

#[derive(Clone, Copy)]
pub(super) enum Body {
    Run(Run),
    /// A call is compiled to this expression of its arguments.
    Compile(fn(Vec<Expr>, &Site) -> Expr),
}

/// What stands in for an argument that is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Omitted {
    Nothing,
    ContextItem,
    ContextString,
}

/// What the analyses and the evaluator must know of a function. The builder methods of [`Declaration`] explain them.
#[derive(Clone, Copy, Default)]
pub struct Traits {
    pub minds_marks: bool,
    pub is_variadic: bool,
    pub is_unknown: bool,
    pub reads_focus: bool,
    pub keeps_focus: bool,
    pub reads_ambient: bool,
    pub calls_functions: bool,
    pub makes_nodes: bool,
    pub reads_bases: bool,
    pub plain: Option<Plain>,
}

/// The functions that `plain_numbers` has a quicker way for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Plain {
    Sum,
    FormatNumber,
}

struct Parsed {
    signature: Signature,
    omitted: Vec<Omitted>,
    result: Type,
}

pub struct Declaration {
    written: &'static str,
    pub(super) body: Body,
    pub traits: Traits,
    /// Filled when the function is first named, since most never are.
    parsed: OnceLock<Parsed>,
}

/// A function whose arguments are evaluated and converted for it.
pub fn declare(signature: &'static str, run: Run) -> Declaration {
    Declaration { written: signature, body: Body::Run(run), traits: Traits::default(), parsed: OnceLock::new() }
}

/// A function that is another expression in disguise. That expression has to check the arguments.
pub fn compiled(signature: &'static str, compile: fn(Vec<Expr>, &Site) -> Expr) -> Declaration {
    Declaration { written: signature, body: Body::Compile(compile), traits: Traits::default(), parsed: OnceLock::new() }
}

impl Declaration {
    /// Its arguments come as they are: with marks in them, and with nodes of a streamed input whose children are not
    /// at hand. It passes text on unread, or reads it through [`Context`].
    pub fn minds_marks(mut self) -> Self {
        self.traits.minds_marks = true;
        self
    }

    /// Its last parameter may be repeated.
    pub fn variadic(mut self) -> Self {
        self.traits.is_variadic = true;
        self
    }

    /// Its result may differ from run to run.
    pub fn unknown(mut self) -> Self {
        self.traits.is_unknown = true;
        self
    }

    /// It reads the context item, other than through an argument.
    pub fn reads_focus(mut self) -> Self {
        self.traits.reads_focus = true;
        self
    }

    /// It may read the position and the size too, or keep them.
    pub fn keeps_focus(mut self) -> Self {
        self.traits.keeps_focus = true;
        self
    }

    /// It reads what an instruction around it has set.
    pub fn reads_ambient(mut self) -> Self {
        self.traits.reads_ambient = true;
        self
    }

    /// It runs code that it is given.
    pub fn calls_functions(mut self) -> Self {
        self.traits.calls_functions = true;
        self
    }

    /// It gives new nodes each time.
    pub fn makes_nodes(mut self) -> Self {
        self.traits.makes_nodes = true;
        self
    }

    /// It reads the base URI of a node.
    pub fn reads_bases(mut self) -> Self {
        self.traits.reads_bases = true;
        self
    }

    pub fn plain(mut self, which: Plain) -> Self {
        self.traits.plain = Some(which);
        self
    }

    /// With its prefix.
    pub fn name(&self) -> &'static str {
        self.written.split('(').next().unwrap_or_default()
    }

    pub(super) fn prefix(&self) -> &'static str {
        self.name().split_once(':').unwrap_or_default().0
    }

    pub(super) fn local_name(&self) -> &'static str {
        self.name().split_once(':').unwrap_or_default().1
    }

    /// As a stylesheet would write it.
    pub fn usual_name(&self) -> &'static str {
        self.name().trim_start_matches("fn:")
    }

    pub(super) fn parse(&self) -> Result<(Signature, Vec<Omitted>), SyntaxError> {
        parse_signature(self.written, &mut SignatureScope)
    }

    fn parsed(&self) -> &Parsed {
        self.parsed.get_or_init(|| {
            // A test shows that each one parses.
            let (signature, omitted) = self.parse().unwrap_or((Signature::untyped(0), Vec::new()));
            let result = match (&signature.result.item, signature.result.occurs) {
                (ItemType::Atomic(AtomicType::Boolean), Occurrence::Once) => Type::Boolean,
                (ItemType::Atomic(AtomicType::Double), Occurrence::Once) => Type::Number,
                (ItemType::Atomic(AtomicType::String), Occurrence::Once) => Type::String,
                (ItemType::Node(_) | ItemType::Document(_), Occurrence::Once | Occurrence::Optional) => Type::Nodes,
                _ => Type::Any,
            };
            Parsed { signature, omitted, result }
        })
    }

    /// With all its parameters.
    pub fn signature(&self) -> &Signature {
        &self.parsed().signature
    }

    pub fn result(&self) -> Type {
        self.parsed().result
    }

    pub fn takes(&self, arity: usize) -> bool {
        let (most, omitted) = (self.signature().parameters.len(), self.parsed().omitted.len());
        arity + omitted >= most && (arity <= most || self.traits.is_variadic)
    }

    pub fn call(&'static self, mut arguments: Vec<Expr>, site: &Site) -> Expr {
        let Parsed { signature, omitted, .. } = self.parsed();
        let missing = signature.parameters.len().saturating_sub(arguments.len());
        arguments.extend(omitted[omitted.len() - missing..].iter().map_while(|omitted| match omitted {
            Omitted::Nothing => None,
            Omitted::ContextItem => Some(site.context_item()),
            Omitted::ContextString => Some(Operation::Stringified { atomizes: false }.of([site.context_item()])),
        }));
        match self.body {
            Body::Compile(compile) => compile(arguments, site),
            Body::Run(_) => shortcuts::call(self.name(), arguments, site)
                .unwrap_or_else(|arguments| site.common(Function::Library(self), arguments)),
        }
    }
}

impl PartialEq for Declaration {
    fn eq(&self, other: &Declaration) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Declaration {}

impl std::fmt::Debug for Declaration {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(self.written)
    }
}

/// Signatures name no elements, so that they hold for every table of names.
struct SignatureScope;

impl Scope for SignatureScope {
    fn names(&self) -> &Names {
        static NAMES: LazyLock<Names> = LazyLock::new(Names::default);
        &NAMES
    }

    fn prefixes(&self) -> &Arc<Prefixes> {
        static SHARED: LazyLock<Arc<Prefixes>> =
            LazyLock::new(|| Arc::new(Prefixes(PREFIXES.map(|(prefix, uri)| (prefix.into(), uri.into())).into())));
        &SHARED
    }

    fn dialect(&self) -> Arc<Dialect> {
        Arc::new(Dialect { version: Version::Three, ..Dialect::default() })
    }

    fn max_nesting(&self) -> usize {
        usize::MAX
    }
}
