//! XPath 1.0 and 3.1, and XSLT's patterns: parse, compile, evaluate.
//!
//! There is one evaluator. The version is chosen when an expression is compiled: 3.1 is built from the expressions of
//! 1.0 wherever static types make them mean the same (`lowering`), and from `forms` elsewhere. The functions of 1.0
//! and EXSLT are in `functions`, and those of 3.1 in `library`.

mod ast;
mod atomize;
mod axes;
mod callees;
mod clock;
mod closures;
mod compare;
mod dialect;
mod error;
mod eval;
mod eval_forms;
mod focus;
mod forms;
mod functions;
mod grammar;
mod guesses;
mod host;
mod instructions;
mod item;
mod large_trees;
mod later_versions;
mod lexer;
mod library;
mod lowering;
pub mod marks;
mod numbers;
mod operators;
mod parser;
mod paths;
mod pattern;
mod pattern_syntax;
mod plain_numbers;
mod plain_paths;
mod print;
mod print_forms;
mod references;
mod sequence;
mod simplify;
mod streamed;
mod tables;
mod types;
mod value;
mod world;

pub use crate::atomic::DecimalFormat;
pub use ast::{Axis, Call, Expr, Predicate, Prefixes, Slot, Start, Step, Type};
pub use dialect::{Dialect, Version};
pub use error::{DynamicError, ERRORS_NAMESPACE};
pub use eval::Eval;
pub use focus::Focus;
pub use functions::{DateTime, Function, Part, RULES_NAMESPACE, XSLT_NAMESPACE, having_element, is_instant};
pub use grammar::parse_sequence_type;
pub use host::{Ambient, Base, Fetched, Host, Interrupt, Provenance, Res, Resource, Unknown};
pub use item::{Array, Item};
pub use later_versions::{is_about_later_version, of_later_version};
pub use lexer::enclosed_length;
pub use library::{Compilation, Delivered, Serializer, Stylesheet, Transformation};
pub use library::{add_copy, usual_prefix};
pub use numbers::{parse_number, round, write_number};
pub use parser::{Scope, SyntaxError, parse_expression};
pub use pattern::Pattern;
pub use pattern_syntax::parse_pattern;
pub use print::Printer;
pub use streamed::Tail;
pub use tables::{Classes, Map};
pub use types::{ItemType, Occurrence, SequenceType, Signature};
pub use value::{CellId, Fragment, Value};
pub use world::{Spares, TimeNeed, World};
