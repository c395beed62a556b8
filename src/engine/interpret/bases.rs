//! The base URI of a tree that rules of XSLT 3.0 make: that of its original if it is a copy, and else that of the
//! instruction. It is worked out only for rules that may ask for it.

use super::Interpreter;
use super::guide::Guide;
use super::target::Origin;
use crate::read::{Name, uri};
use crate::tree::{Node, Tree};
use crate::xpath::Host;

/// `tree` with the base URI of `origin`'s site, or of its node if `is_copy` is set.
pub fn with_base<'r, G: Guide<'r>>(
    interpreter: &Interpreter<'r, G>,
    tree: Tree,
    origin: Origin,
    is_copy: bool,
) -> Tree {
    if !keeps_bases(interpreter) {
        return tree;
    }
    let (forest, node) = (&interpreter.world.forest, origin.node);
    // An `xml:base` that has come along must not count twice.
    let states_base = tree.top() != 0 && tree.attribute(tree.top(), Name::XML_BASE).is_some();
    let of_original = is_copy.then(|| {
        let from: Option<Node> = if states_base { forest.parent(node) } else { Some(node) };
        let ancestors = std::iter::successors(from, |&at| forest.parent(at));
        let place = interpreter.location(node).map(|path| uri::of_path(path.as_ref()));
        uri::join(&place.unwrap_or_default(), &Tree::base_within(ancestors.map(|at| (&**forest.tree(at), at.index))))
    });
    tree.with_base(
        &of_original.filter(|base| !base.is_empty()).unwrap_or_else(|| interpreter.rules.base_uri(origin.site)),
    )
}

#[inline]
pub fn keeps_bases<'r, G: Guide<'r>>(interpreter: &Interpreter<'r, G>) -> bool {
    interpreter.rules.is_3_0
        && (interpreter.rules.subtleties().reads_bases || interpreter.transformations.is_under_way())
}
