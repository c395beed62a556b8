//! `deep-equal`.

use super::{Context, Declaration, declare};
use crate::atomic::Collation;
use crate::tree::{Node, NodeKind, Tree, with_stack};
use crate::xpath::{Interrupt, Item, Res, Value};

/// The elements and texts from a node on, in document order, each with its depth below that node.
fn content(tree: &Tree, top: u32) -> impl Iterator<Item = (u32, usize)> {
    let mut open_ends = Vec::new();
    (top + 1..tree.end(top)).filter(|&at| matches!(tree.kind(at), NodeKind::Element | NodeKind::Text)).map(move |at| {
        while open_ends.pop_if(|end| *end <= at).is_some() {}
        open_ends.push(tree.end(at));
        (at, open_ends.len())
    })
}

fn are_equal_nodes(cx: &mut Context<'_>, left: Node, right: Node, collation: Collation) -> Res<bool> {
    let forest = &cx.world().forest;
    if [left, right].iter().any(|node| node.namespace != 0) {
        return Ok(
            forest.kind(left) == forest.kind(right) && forest.namespace_node(left) == forest.namespace_node(right)
        );
    }
    let (ours, theirs) = (forest.tree(left), forest.tree(right));
    let mut visits = 0;
    let mut are_alike = |own: u32, other: u32| {
        visits += 4 + ours.attributes(own).len().pow(2);
        let has_twin =
            |at: u32| theirs.attribute(other, ours.name(at)).is_some_and(|twin| collation.equal(ours.value(at), twin));
        (ours.kind(own), ours.name(own)) == (theirs.kind(other), theirs.name(other))
            && match ours.kind(own) {
                NodeKind::Root | NodeKind::Element => {
                    ours.attributes(own).len() == theirs.attributes(other).len() && ours.attributes(own).all(has_twin)
                }
                _ => collation.equal(ours.value(own), theirs.value(other)),
            }
    };
    let mut others = content(theirs, right.index);
    let are_equal = are_alike(left.index, right.index)
        && content(ours, left.index)
            .all(|(own, depth)| others.next().is_some_and(|other| other.1 == depth && are_alike(own, other.0)))
        && others.next().is_none();
    drop(others);
    cx.world_mut().visit(visits).map(|()| are_equal)
}

fn are_equal_items(cx: &mut Context<'_>, left: &Item, right: &Item, collation: Collation) -> Res<bool> {
    let pairs: Option<Vec<(&Value, &Value)>> = match (left, right) {
        (Item::Function(_), _) | (_, Item::Function(_)) => {
            return Interrupt::coded("FOTY0015", "deep-equal() cannot compare functions");
        }
        (Item::Atomic(left), Item::Atomic(right)) => return Ok(cx.comparer(collation).same(left, right)),
        (Item::Node(left), Item::Node(right)) => return are_equal_nodes(cx, *left, *right, collation),
        (Item::Array(left), Item::Array(right)) if left.0.len() == right.0.len() => {
            Some(left.0.iter().zip(&right.0).collect())
        }
        (Item::Map(left), Item::Map(right)) if left.size() == right.size() => {
            left.entries().map(|(key, own)| Some((own, right.get(key)?))).collect()
        }
        _ => None,
    };
    let Some(pairs) = pairs else { return Ok(false) };
    pairs
        .into_iter()
        .try_fold(true, |so_far, (left, right)| Ok(so_far && with_stack(|| are_equal(cx, left, right, collation))?))
}

fn are_equal(cx: &mut Context<'_>, left: &Value, right: &Value, collation: Collation) -> Res<bool> {
    if left.len() != right.len() {
        return Ok(false);
    }
    for (left, right) in left.items().zip(right.items()) {
        cx.world_mut().visit(8)?;
        if !are_equal_items(cx, &left, &right, collation)? {
            return Ok(false);
        }
    }
    Ok(true)
}

pub fn functions() -> Vec<Declaration> {
    vec![declare(
        "fn:deep-equal($parameter1 as item()*, $parameter2 as item()*, $collation as xs:string := ()) as xs:boolean",
        |cx, args| {
            let collation = cx.collation(args, 2)?;
            are_equal(cx, &args[0], &args[1], collation).map(Value::Boolean)
        },
    )]
}
