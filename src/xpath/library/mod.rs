//! The functions of XPath 3.1 and XSLT 3.0. Each is declared once, in the file of its family:
//!
//! ```text
//! declare("fn:upper-case($arg as xs:string?) as xs:string", |_, args| Ok(args.text(0).to_uppercase().into()))
//! ```
//!
//! Arity checks, the conversion of arguments, `function-available` and references by name all follow from that.
//! After a parameter, `:= .` or `:= string(.)` lets the focus stand in for it, and `:= ()` lets it be left out.
//!
//! A body sees no marks, in its arguments or in their nodes, unless its declaration says [`Declaration::minds_marks`].

mod accessors;
mod aggregates;
mod arrays;
mod context;
mod copies;
mod dates;
mod declaration;
mod deep_equal;
mod elements;
mod evaluation;
mod higher_order;
mod identifiers;
mod json;
mod lookups;
mod maps;
mod nodes;
mod numbers;
mod options;
mod regexes;
mod resources;
mod sequences;
mod shortcuts;
mod strings;
mod surroundings;
#[cfg(test)]
mod tests;
mod transform;
mod xml_to_json;

use std::sync::LazyLock;

use crate::hashing::HashMap;

pub use context::{Arguments, Context};
pub use copies::add_copy;
pub use declaration::{Declaration, Omitted, Plain, compiled, declare};

pub use transform::{Compilation, Delivered, Serializer, Stylesheet, Transformation};

pub const FUNCTIONS_NAMESPACE: &str = "http://www.w3.org/2005/xpath-functions";

/// The prefixes that declarations are written with.
const PREFIXES: [(&str, &str); 5] = [
    ("fn", FUNCTIONS_NAMESPACE),
    ("math", "http://www.w3.org/2005/xpath-functions/math"),
    ("map", "http://www.w3.org/2005/xpath-functions/map"),
    ("array", "http://www.w3.org/2005/xpath-functions/array"),
    ("xs", crate::atomic::SCHEMA_NAMESPACE),
];

/// One line for each family.
const FAMILIES: &[fn() -> Vec<Declaration>] = &[
    accessors::functions,
    aggregates::functions,
    arrays::functions,
    copies::functions,
    deep_equal::functions,
    higher_order::functions,
    lookups::functions,
    maps::functions,
    nodes::functions,
    resources::functions,
    sequences::functions,
    surroundings::functions,
    transform::functions,
    dates::functions,
    identifiers::functions,
    json::functions,
    numbers::functions,
    regexes::functions,
    strings::functions,
    xml_to_json::functions,
];

static DECLARATIONS: LazyLock<Vec<Declaration>> =
    LazyLock::new(|| FAMILIES.iter().flat_map(|family| family()).collect());

/// That of a namespace of built-in functions.
pub fn usual_prefix(uri: &str) -> Option<&'static str> {
    PREFIXES.iter().find(|binding| binding.1 == uri).map(|binding| binding.0)
}

/// Of all the functions in a namespace.
pub fn local_names(uri: &str) -> impl Iterator<Item = &'static str> {
    let prefix = PREFIXES.iter().find(|binding| binding.1 == uri).map(|binding| binding.0);
    DECLARATIONS.iter().filter(move |own| Some(own.prefix()) == prefix).map(Declaration::local_name)
}

/// The declarations of a name: several, if its arities have different signatures.
pub fn named(uri: &str, local: &str) -> impl Iterator<Item = &'static Declaration> {
    static BY_LOCAL_NAME: LazyLock<HashMap<&str, Vec<&Declaration>>> = LazyLock::new(|| {
        let mut index: HashMap<_, Vec<_>> = HashMap::default();
        DECLARATIONS
            .iter()
            .for_each(|declaration| index.entry(declaration.local_name()).or_default().push(declaration));
        index
    });
    let prefix = usual_prefix(uri);
    let all = prefix.and_then(|_| BY_LOCAL_NAME.get(local)).into_iter().flatten().copied();
    all.filter(move |declaration| Some(declaration.prefix()) == prefix)
}
