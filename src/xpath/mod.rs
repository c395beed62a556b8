//! XPath 1.0 and XSLT patterns: parse, compile, evaluate. It picks input nodes and computes text, nothing more.

mod ast;
mod axes;
mod collation;
mod compare;
mod eval;
mod functions;
mod guesses;
mod host;
mod later_versions;
mod lexer;
pub mod marks;
mod numbers;
mod parser;
mod paths;
mod pattern;
mod plain_paths;
mod print;
mod simplify;
mod streamed;
mod value;
mod world;

pub use crate::atomic::DecimalFormat;
pub use ast::{Axis, Call, Expr, Prefixes, Slot, Start, Step, Type};
pub use collation::{Collation, collation_key};
pub use eval::{Eval, Focus};
pub use functions::{DateTime, Function, Part, RULES_NAMESPACE, XSLT_NAMESPACE, having_element, is_instant};
pub use host::{Base, Host, Interrupt, Provenance, Res, Unknown};
pub use later_versions::{is_about_later_version, of_later_version};
pub use numbers::{parse_number, round, write_number};
pub use parser::{Scope, SyntaxError, parse_expression};
pub use pattern::{Pattern, parse_pattern};
pub use print::Printer;
pub use streamed::Tail;
pub use value::{CellId, Fragment, Value};
pub use world::{Spares, TimeNeed, World};
