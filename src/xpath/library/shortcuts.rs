//! Calls that mean just what they do in XPath 1.0 once their arguments are checked. Those functions make no values,
//! stop at the first node where they can, and know how far a generated id can be looked into.

use crate::atomic::Collation;
use crate::xpath::callees::Site;
use crate::xpath::forms::Operation;
use crate::xpath::{Expr, Function, Type};

/// An argument of type `xs:string?` as a string.
pub fn text(argument: Expr) -> Expr {
    if argument.static_type() == Type::String { argument } else { Operation::Text.of([argument]) }
}

/// The quicker expression, or else the arguments back.
pub fn call(name: &str, arguments: Vec<Expr>, site: &Site) -> Result<Expr, Vec<Expr>> {
    let is_of = |index: usize, wanted: Type| arguments.get(index).is_some_and(|own| own.static_type() == wanted);
    let is_plain_search = arguments.len() == 2 && site.dialect.collation == Collation::Codepoint;
    let on_texts = |function, arguments: Vec<Expr>| site.common(function, arguments.into_iter().map(text).collect());
    Ok(match name {
        "fn:contains" if is_plain_search => on_texts(Function::Contains, arguments),
        "fn:starts-with" if is_plain_search => on_texts(Function::StartsWith, arguments),
        "fn:substring-before" if is_plain_search => on_texts(Function::SubstringBefore, arguments),
        "fn:substring-after" if is_plain_search => on_texts(Function::SubstringAfter, arguments),
        "fn:count" if is_of(0, Type::Nodes) => Operation::Whole.of([site.common(Function::Count, arguments)]),
        "fn:exists" if is_of(0, Type::Nodes) => site.common(Function::Boolean, arguments),
        "fn:empty" if is_of(0, Type::Nodes) => site.common(Function::Not, arguments),
        _ => return Err(arguments),
    })
}
