//! Functions on the names, the namespaces and the places of nodes.

use super::{Arguments, Context, Declaration, compiled, declare};
use crate::atomic::{Atomic, QName};
use crate::read::{Atom, Name};
use crate::tree::{Node, NodeKind};
use crate::xpath::callees::Site;
use crate::xpath::forms::Operation;
use crate::xpath::{Expr, Function, Interrupt, Res, Value};

/// A function of XPath 1.0 on the first node, which here may be the only one.
fn of_one_node(function: Function, arguments: Vec<Expr>, site: &Site) -> Expr {
    let checked = |node: Expr| if node.is_at_most_one_node() { node } else { Operation::OneNode.of([node]) };
    site.common(function, arguments.into_iter().map(checked).collect())
}

fn node_name(cx: &Context<'_>, node: Node) -> Option<QName> {
    let (forest, names) = (&cx.world().forest, &cx.world().names);
    match forest.kind(node) {
        NodeKind::Namespace => {
            Some(QName::new("", "", names.text(forest.namespace_node(node).0))).filter(|name| !name.local.is_empty())
        }
        NodeKind::Root | NodeKind::Text | NodeKind::Comment => None,
        _ => Some(cx.qname(forest.tree(node).qname(node.index))),
    }
}

/// The prefixes in scope at an element, each with its namespace. Those that its names use are among them.
fn bindings(cx: &mut Context<'_>, element: Node) -> Res<Vec<(Atom, Atom)>> {
    let (forest, names) = (&cx.world().forest, &cx.world().names);
    let (tree, mut all) = (forest.tree(element), forest.namespaces(element));
    for name in (element.index..tree.first_child(element.index)).map(|at| tree.qname(at)) {
        let binding = (name.prefix, names.namespace(name.name));
        all.extend(Some(binding).filter(|_| binding.1 != Atom::EMPTY && all.iter().all(|own| own.0 != binding.0)));
    }
    cx.world_mut().spend(all.len()).map(|()| all)
}

fn namespace_of(cx: &mut Context<'_>, prefix: &str, element: Option<Node>) -> Res<Option<String>> {
    let all = element.map(|element| bindings(cx, element)).transpose()?.unwrap_or_default();
    let names = &cx.world().names;
    Ok(all.iter().find(|binding| names.text(binding.0) == prefix).map(|binding| names.text(binding.1).to_owned()))
}

fn resolve_qname(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let Some(text) = cx.settled_text(args, 0)? else { return Ok(Value::Empty) };
    let Some((prefix, local)) = QName::split(text.trim_ascii()) else {
        return Interrupt::coded("FOCA0002", format!("`{text}` is not a qualified name"));
    };
    match namespace_of(cx, prefix, args.node(1))? {
        None if !prefix.is_empty() => Interrupt::coded("FONS0004", format!("the prefix `{prefix}` is not declared")),
        uri => Ok(QName::new(prefix, &uri.unwrap_or_default(), local).into()),
    }
}

fn lang(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let stated = args.node(1).and_then(|node| cx.world().forest.inherited(node, Name::XML_LANG)).map(Atomic::from);
    let Some(stated) = stated else { return Ok(false.into()) };
    let stated = cx.eval.settled(stated, true)?.string().to_lowercase();
    let wanted = cx.settled_text(args, 0)?.unwrap_or_default().to_lowercase();
    Ok(stated.strip_prefix(&wanted).is_some_and(|rest| rest.is_empty() || rest.starts_with('-')).into())
}

/// The step that leads to a node from its parent.
fn step_to(cx: &mut Context<'_>, node: Node) -> Res<String> {
    let (forest, names) = (&cx.world().forest, &cx.world().names);
    let (tree, kind, name) = (forest.tree(node), forest.kind(node), forest.name(node));
    let (uri, local) = (names.uri(name), names.local(name));
    let test = match kind {
        NodeKind::Attribute if uri.is_empty() => return Ok(format!("@{local}")),
        NodeKind::Attribute => return Ok(format!("@Q{{{uri}}}{local}")),
        NodeKind::Namespace => {
            return Ok(match names.text(forest.namespace_node(node).0) {
                "" => format!("namespace::*[Q{{{}}}local-name()=\"\"]", super::FUNCTIONS_NAMESPACE),
                prefix => format!("namespace::{prefix}"),
            });
        }
        _ if node.tree == Node::BATCH && tree.parent(node.index) == Some(0) => return Interrupt::NeedsWhole.raise(),
        NodeKind::Text => "text()".to_owned(),
        NodeKind::Comment => "comment()".to_owned(),
        NodeKind::Instruction => format!("processing-instruction({local})"),
        NodeKind::Element | NodeKind::Root => format!("Q{{{uri}}}{local}"),
    };
    let mut visits = 0;
    let so_far = std::iter::successors(Some(node.index), |&at| tree.previous_sibling(at)).inspect(|_| visits += 2);
    let position = so_far.filter(|&at| (tree.kind(at), tree.name(at)) == (kind, name)).count();
    cx.world_mut().visit(visits).map(|()| format!("{test}[{position}]"))
}

fn path(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let Some(mut node) = args.node(0) else { return Ok(Value::Empty) };
    let mut steps = Vec::new();
    while let Some(parent) = cx.world().forest.parent(node) {
        steps.push(step_to(cx, std::mem::replace(&mut node, parent))?);
    }
    let is_document = cx.world().forest.kind(node) == NodeKind::Root;
    steps.push(if is_document { String::new() } else { format!("Q{{{}}}root()", super::FUNCTIONS_NAMESPACE) });
    steps.reverse();
    Ok(if steps == [""] { "/".into() } else { steps.join("/").into() })
}

/// Those of the nodes that have none of the others above them, or else below them.
fn outer_or_inner(cx: &mut Context<'_>, args: &Arguments, wants_outer: bool) -> Res<Value> {
    let ordered = cx.eval.in_document_order(args.value(0), "XPTY0004")?;
    let (nodes, forest) = (ordered.as_nodes().unwrap_or_default(), &cx.world().forest);
    let is_above = |upper: Node, lower: Node| match forest.open_level(upper) {
        Some(_) => std::iter::successors(forest.parent(lower), |&at| forest.parent(at)).any(|at| at == upper),
        None => upper.namespace == 0 && upper.tree == lower.tree && lower.index < forest.tree(upper).end(upper.index),
    };
    let mut kept: Vec<Node> = Vec::new();
    for &node in nodes {
        match kept.last_mut().filter(|last| is_above(**last, node)) {
            Some(_) if wants_outer => {}
            Some(last) => *last = node,
            None => kept.push(node),
        }
    }
    Ok(kept.into_iter().collect())
}

pub fn functions() -> Vec<Declaration> {
    let all = [
        compiled("fn:name($arg as node()? := .) as xs:string", |args, site| of_one_node(Function::Name, args, site)),
        compiled("fn:local-name($arg as node()? := .) as xs:string", |args, site| {
            of_one_node(Function::LocalName, args, site)
        }),
        compiled("fn:generate-id($arg as node()? := .) as xs:string", |args, site| {
            of_one_node(Function::GenerateId, args, site)
        }),
        declare("fn:namespace-uri($arg as node()? := .) as xs:anyURI", |cx, args| {
            let world = cx.world();
            Ok(Atomic::AnyUri(args.node(0).map_or("", |node| world.names.uri(world.forest.name(node))).into()).into())
        }),
        declare("fn:node-name($arg as node()? := .) as xs:QName?", |cx, args| {
            Ok(args.node(0).and_then(|node| node_name(cx, node)).into())
        }),
        // No element has been validated.
        declare("fn:nilled($arg as node()? := .) as xs:boolean?", |cx, args| {
            Ok(args.node(0).filter(|&node| cx.world().forest.kind(node) == NodeKind::Element).map(|_| false).into())
        }),
        declare("fn:root($arg as node()? := .) as node()?", |cx, args| {
            Ok(args.node(0).map(|node| cx.world().forest.root(node)).into())
        }),
        declare("fn:has-children($node as node()? := .) as xs:boolean", |cx, args| {
            let (forest, node) = (&cx.world().forest, args.node(0).filter(|node| node.namespace == 0));
            match node.is_some_and(|node| forest.tree(node).children(node.index).next().is_some()) {
                false if node.is_some_and(|node| forest.open_level(node).is_some()) => Interrupt::NeedsWhole.raise(),
                has_children => Ok(has_children.into()),
            }
        }),
        declare("fn:lang($testlang as xs:string?, $node as node() := .) as xs:boolean", lang),
        declare("fn:path($arg as node()? := .) as xs:string?", path),
        declare("fn:outermost($nodes as node()*) as node()*", |cx, args| outer_or_inner(cx, args, true)),
        declare("fn:innermost($nodes as node()*) as node()*", |cx, args| outer_or_inner(cx, args, false)),
        declare("fn:in-scope-prefixes($element as element()) as xs:string*", |cx, args| {
            let all = args.node(0).map(|element| bindings(cx, element)).transpose()?.unwrap_or_default();
            let world = cx.world();
            world.processor.ask(|profile| profile.namespace_order);
            Ok(all.iter().map(|binding| world.names.text(binding.0)).collect())
        }),
        declare(
            "fn:namespace-uri-for-prefix($prefix as xs:string?, $element as element()) as xs:anyURI?",
            |cx, args| {
                let prefix = cx.settled_text(args, 0)?.unwrap_or_default();
                Ok(namespace_of(cx, &prefix, args.node(1))?.map(|uri| Atomic::AnyUri(uri.into())).into())
            },
        ),
        declare("fn:resolve-QName($qname as xs:string?, $element as element()) as xs:QName?", resolve_qname),
    ];
    all.map(Declaration::minds_marks).into()
}
