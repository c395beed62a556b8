//! What a function's name means in XPath 3.1, and the expressions that call it or refer to it.

use std::sync::Arc;

use super::ast::{Call, Expr, Prefixes, Type};
use super::forms::{CastTarget, CastType, Definition, Operation};
use super::library::{self, Declaration};
use super::types::{ItemType, Occurrence, SCHEMA_NAMESPACE};
use super::{Dialect, Function, Host, SequenceType, Signature, World, functions};
use crate::atomic::AtomicType;
use crate::processor::Profiles;
use crate::read::{Name, Names, QName, suggestion};

/// A function that takes any number of arguments can be referred to with up to this many.
const MAX_ARITY: usize = 1 << 20;

/// The place where a call stands.
pub struct Site {
    pub prefixes: Arc<Prefixes>,
    pub dialect: Arc<Dialect>,
    pub file: u32,
    pub focus_is_node: bool,
}

impl Site {
    pub fn of(call: &Call) -> Site {
        Site { prefixes: call.prefixes.clone(), dialect: call.dialect.clone(), file: call.file, focus_is_node: false }
    }

    pub fn call(&self, function: Function, name: Name, runs_on: Profiles, arguments: Vec<Expr>) -> Call {
        let (prefixes, dialect) = (self.prefixes.clone(), self.dialect.clone());
        Call { function, name, runs_on, arguments, prefixes, dialect, file: self.file }
    }

    /// A call of what every processor has.
    pub fn common(&self, function: Function, arguments: Vec<Expr>) -> Expr {
        Expr::Call(Box::new(self.call(function, Name::NONE, Profiles::default(), arguments)))
    }

    pub fn context_item(&self) -> Expr {
        if self.focus_is_node { Expr::context_node() } else { Expr::context_item() }
    }

    fn cast(&self, to: CastType, value: Expr) -> Expr {
        let (prefixes, dialect) = (self.prefixes.clone(), self.dialect.clone());
        Operation::Cast(CastTarget { to, allows_empty: true, prefixes, dialect }).of([value])
    }

    /// What the compatibility mode does to an argument before it is converted as usual.
    fn compatible(&self, argument: Expr, parameter: &SequenceType) -> Expr {
        match parameter.item {
            _ if !self.dialect.is_compatible() || parameter.occurs.allows(2) => argument,
            ItemType::Atomic(AtomicType::String) if argument.static_type() != Type::String => {
                Operation::Stringified { atomizes: false }.of([argument.first_item()])
            }
            ItemType::Atomic(AtomicType::Double | AtomicType::Numeric) => Operation::Operand.of([argument]),
            _ => argument.first_item(),
        }
    }
}

pub enum Callee {
    Library(&'static Declaration),
    Constructor(CastType),
    /// An `xsl:function`, by its state.
    Stylesheet(u32, Arc<Signature>),
    /// With the type of what it takes the place of, if that is known.
    Opaque(Function, SequenceType),
    /// One of EXSLT or of a vendor, with the processors that have it.
    Extension(Function, Profiles),
}

impl Callee {
    /// `declared` and `own` are what the rules make of the name: as XSLT 1.0 has it, and by `xsl:function`.
    pub fn find(
        name: Name,
        arity: usize,
        declared: Option<Function>,
        own: Option<(u32, Arc<Signature>)>,
        names: &Names,
    ) -> Option<Callee> {
        let (uri, local) = (names.uri(name), names.local(name));
        let built_in = library::named(uri, local).find(|declaration| declaration.takes(arity) && arity <= MAX_ARITY);
        if let Some(opaque @ Function::Opaque(_)) = declared {
            let replaced = own.map(|own| own.1.result.clone()).or(built_in.map(|own| own.signature().result.clone()));
            return Some(Callee::Opaque(opaque, replaced.unwrap_or(SequenceType::ANY))).filter(|_| arity <= MAX_ARITY);
        }
        match (own, built_in) {
            (Some((state, signature)), _) => Some(Callee::Stylesheet(state, signature)),
            (_, Some(declaration)) => Some(Callee::Library(declaration)),
            _ if uri == SCHEMA_NAMESPACE => CastType::named(local).filter(|_| arity == 1).map(Callee::Constructor),
            _ if uri.is_empty() => None,
            _ => {
                let (function, arities) =
                    declared.map(|defined| (defined, 0..=MAX_ARITY)).or(Function::named(uri, local))?;
                arities
                    .contains(&arity)
                    .then(|| Callee::Extension(function, functions::running_function(uri, local, declared)))
            }
        }
    }

    /// For a name that is computed while the rules run.
    pub fn of_host(name: Name, arity: usize, host: &dyn Host) -> Option<Callee> {
        Callee::find(
            name,
            arity,
            host.declared_function(name),
            host.stylesheet_function(name, Some(arity)),
            &host.world().names,
        )
    }

    /// Whether the processor under judgement admits to having it.
    pub fn is_offered(&self, name: Name, world: &World) -> bool {
        let Callee::Extension(function, _) = self else { return true };
        let defined = matches!(function, Function::Defined(_)).then_some(*function);
        let offering = functions::offering_function(world.names.uri(name), world.names.local(name), defined);
        world.processor.ask(|profile| offering.contains(profile))
    }

    pub fn may_be_extension(name: Name, names: &Names) -> bool {
        let uri = names.uri(name);
        !(uri.is_empty() || uri == SCHEMA_NAMESPACE || uri.starts_with(library::FUNCTIONS_NAMESPACE))
    }

    /// Why a function cannot be called.
    pub fn lack(name: Name, written: &str, arity: usize, names: &Names) -> String {
        let (uri, local) = (names.uri(name), names.local(name));
        let arguments = if arity == 1 { "1 argument".into() } else { format!("{arity} arguments") };
        if library::named(uri, local).next().is_some() || uri == SCHEMA_NAMESPACE && CastType::named(local).is_some() {
            format!("`{written}()` does not take {arguments}")
        } else if Callee::may_be_extension(name, names) {
            format!("there is no function `{written}()` with {arguments}; with --opaque {written} it may give any text")
        } else {
            format!("there is no function `{written}()`{}", suggestion(local, library::local_names(uri)))
        }
    }

    pub fn call(&self, name: Name, arguments: Vec<Expr>, site: &Site) -> Expr {
        let compatible = |arguments: Vec<Expr>, parameters: &[SequenceType]| -> Vec<Expr> {
            let typed = arguments.into_iter().zip(parameters.iter().chain(std::iter::repeat(&SequenceType::ANY)));
            typed.map(|(argument, parameter)| site.compatible(argument, parameter)).collect()
        };
        let named = |function, runs_on, arguments| Expr::Call(Box::new(site.call(function, name, runs_on, arguments)));
        let everywhere = Profiles::such_that(|_| true);
        match self {
            Callee::Library(declaration) => {
                declaration.call(compatible(arguments, &declaration.signature().parameters), site)
            }
            Callee::Constructor(to) => {
                let only = Operation::Sequence.of(arguments).unwrapped();
                site.cast(*to, if site.dialect.is_compatible() { only.first_item() } else { only })
            }
            Callee::Stylesheet(state, signature) => {
                named(Function::Stylesheet(*state), everywhere, compatible(arguments, &signature.parameters))
            }
            // Untyped text serves as whatever is wanted of it.
            Callee::Opaque(function, result) => {
                let to = match result.item {
                    ItemType::Atomic(kind) if !kind.is_abstract() && kind != AtomicType::Boolean => kind,
                    _ => AtomicType::Untyped,
                };
                site.cast(CastType::Atomic(to), named(*function, everywhere, arguments))
            }
            // There are no result tree fragments to make node-sets of.
            Callee::Extension(Function::NodeSet, _) => Operation::Sequence.of(arguments).unwrapped(),
            Callee::Extension(function, runs_on) => {
                let implied =
                    (arguments.is_empty() && functions::defaults_to_context(*function)).then(Expr::context_node);
                named(*function, *runs_on, arguments.into_iter().chain(implied).collect())
            }
        }
    }

    fn signature(&self, arity: usize) -> Arc<Signature> {
        let optional = |kind| SequenceType { item: ItemType::Atomic(kind), occurs: Occurrence::Optional };
        Arc::new(match self {
            Callee::Stylesheet(_, signature) => return signature.clone(),
            Callee::Library(declaration) => {
                let Signature { parameters, result } = declaration.signature();
                let repeated = parameters.iter().chain(parameters.last().into_iter().cycle());
                Signature { parameters: repeated.take(arity).cloned().collect(), result: result.clone() }
            }
            Callee::Constructor(to) => {
                let result = match *to {
                    CastType::Atomic(kind) => optional(kind),
                    CastType::ListOf(kind) => SequenceType { occurs: Occurrence::Any, ..optional(kind) },
                };
                Signature { parameters: vec![optional(AtomicType::Any)], result }
            }
            Callee::Opaque(..) | Callee::Extension(..) => Signature::untyped(arity),
        })
    }

    /// The function as a value: an inline function that does nothing but call it.
    pub fn definition(&self, name: QName, arity: usize, site: &Site) -> Arc<Definition> {
        let arguments = (0..arity as u32).map(|index| Operation::Bound(index).of([])).collect();
        let body = match self {
            Callee::Extension(Function::Evaluate(_) | Function::Map(_), _) => site.common(Function::Missing, arguments),
            _ => self.call(name.name, arguments, site),
        };
        let keeps_focus = body.varies_with_item() || body.calls_in_focus(Function::Last);
        Arc::new(Definition { name: Some(name), signature: self.signature(arity), body, keeps_focus })
    }
}
