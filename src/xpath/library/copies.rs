//! Functions that make trees: `copy-of`, `snapshot`, `parse-xml` and `parse-xml-fragment`.

use super::{Arguments, Context, Declaration, declare};
use crate::read::{Atom, Fault, Reader, Settings, Source, Syntax};
use crate::tree::{Forest, Node, NodeKind, Tree, TreeBuilder};
use crate::xpath::{Interrupt, Item, Res, Value};

/// Opens a copy of an element, with its attributes and all the namespaces in scope.
fn open_copy(builder: &mut TreeBuilder, forest: &Forest, element: Node) {
    builder.start_copy(forest.tree(element), element.index, false);
    let in_scope = forest.namespaces(element).into_iter().filter(|binding| binding.0 != Atom::XML_PREFIX);
    in_scope.for_each(|(prefix, namespace)| builder.declare(prefix, namespace));
}

/// Adds a copy of a node that can be a child, or of a document's children.
pub fn add_copy(builder: &mut TreeBuilder, forest: &Forest, node: Node) {
    let tree = forest.tree(node);
    match forest.kind(node) {
        NodeKind::Root => builder.copy_children(tree, node.index),
        NodeKind::Element => {
            open_copy(builder, forest, node);
            builder.copy_children(tree, node.index);
            builder.end_element();
        }
        kind => builder.leaf(kind, tree.name(node.index), tree.value(node.index)),
    }
}

/// A copy of a node, below bare copies of its `ancestors`, the outermost first.
fn copy_under(cx: &mut Context<'_>, ancestors: &[Node], node: Node) -> Res<Node> {
    let top = ancestors.first().copied().unwrap_or(node);
    let base = cx.outer_base_uri(top)?;
    let (forest, mut builder) = (&cx.world().forest, TreeBuilder::default());
    let (tree, kind) = (forest.tree(node), forest.kind(node));
    if forest.open_level(node).is_some() {
        return Interrupt::NeedsWhole.raise();
    }
    ancestors
        .iter()
        .filter(|&&at| forest.kind(at) == NodeKind::Element)
        .for_each(|&at| open_copy(&mut builder, forest, at));
    let (parent, next) = (builder.current(), builder.tree().size());
    let copy = match (kind, ancestors.is_empty()) {
        (NodeKind::Namespace, true) => Tree::of_namespace(forest.namespace_node(node).0, forest.namespace_node(node).1),
        (NodeKind::Attribute, true) => Tree::of_leaf(kind, tree.qname(node.index), tree.value(node.index)),
        _ => {
            if !matches!(kind, NodeKind::Attribute | NodeKind::Namespace) {
                add_copy(&mut builder, forest, node);
            }
            builder.copy_entities(forest.tree(top));
            if forest.kind(top) == NodeKind::Root { builder.finish() } else { builder.finish_parentless() }
        }
    };
    let new_top = cx.add_tree(copy.with_base(&base.unwrap_or_default()))?;
    let forest = &cx.world().forest;
    Ok(match (kind, ancestors.last()) {
        (_, None) => new_top,
        (NodeKind::Attribute, Some(owner)) => new_top.at(parent + node.index - owner.index),
        (NodeKind::Namespace, _) => {
            let number =
                forest.namespaces(new_top.at(parent)).iter().position(|&own| own == forest.namespace_node(node));
            Node { namespace: number.unwrap_or(0) as u32 + 1, ..new_top.at(parent) }
        }
        _ => new_top.at(next),
    })
}

fn copies(cx: &mut Context<'_>, args: &Arguments, keeps_ancestors: bool) -> Res<Value> {
    cx.world_mut().make_room(args[0].len())?;
    let copy = |item: Item| {
        let Item::Node(node) = item else { return Ok(item) };
        let forest = &cx.world().forest;
        let above = std::iter::successors(forest.parent(node).filter(|_| keeps_ancestors), |&at| forest.parent(at));
        let mut ancestors: Vec<Node> = above.collect();
        ancestors.reverse();
        let copy = copy_under(cx, &ancestors, node)?;
        if !matches!(cx.world().forest.kind(node), NodeKind::Attribute | NodeKind::Namespace) {
            cx.world_mut().originals.insert(copy.tree, (copy.index, node));
        }
        Ok(Item::Node(copy))
    };
    args[0].items().map(copy).collect()
}

/// The text may come from data, so it reads no DTD from any file.
fn parse(cx: &mut Context<'_>, args: &Arguments, syntax: Syntax) -> Res<Value> {
    let Some(text) = args.optional_text(0) else { return Ok(Value::Empty) };
    let (source, mut builder) = (Source::text("", text.to_owned()), TreeBuilder::default());
    cx.world_mut().spend(64 + text.len() / 4)?;
    match Reader::new(cx.world().names.clone()).read(&source, &Settings::of(syntax), &mut builder) {
        Ok(()) => cx.add_tree(builder.finish().with_base(&cx.call.dialect.base_uri)).map(Value::Node),
        Err(error) if error.fault == Fault::Limit => Interrupt::Limit(error.message, None).raise(),
        Err(error) => Interrupt::coded("FODC0006", format!("the text is not well-formed XML: {}", error.message)),
    }
}

pub fn functions() -> Vec<Declaration> {
    let all = [
        declare("fn:copy-of($input as item()* := .) as item()*", |cx, args| copies(cx, args, false)).minds_marks(),
        declare("fn:snapshot($input as item()* := .) as item()*", |cx, args| copies(cx, args, true)).minds_marks(),
        declare("fn:parse-xml($arg as xs:string?) as document-node(element(*))?", |cx, args| {
            parse(cx, args, Syntax::Xml)
        }),
        declare("fn:parse-xml-fragment($arg as xs:string?) as document-node()?", |cx, args| {
            parse(cx, args, Syntax::Fragment)
        }),
    ];
    all.map(Declaration::makes_nodes).into()
}
