//! Functions that find nodes by a value: by an ID, or by a key.

use super::{Arguments, Context, Declaration, declare};
use crate::hashing::HashSet;
use crate::read::chars::is_ncname;
use crate::tree::{Node, NodeKind};
use crate::xpath::{Interrupt, Res, Value, marks};

/// The root of the document that a node is in, all of which must be at hand.
fn document_of(cx: &Context<'_>, node: Option<Node>, code: &str) -> Res<Node> {
    let forest = &cx.world().forest;
    match node.map(|node| forest.root(node)).filter(|&root| forest.kind(root) == NodeKind::Root) {
        Some(root) if forest.is_streamed(root) => Interrupt::NeedsWhole.raise(),
        Some(root) => Ok(root),
        None => Interrupt::coded(code, "the node to look up from is in no document"),
    }
}

fn by_id(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let (root, mut found) = (document_of(cx, args.node(1), "FODC0001")?, Vec::new());
    for ids in args[0].atomics() {
        let ids = cx.eval.settled(ids, false)?.string();
        let names = ids.split_ascii_whitespace().filter(|id| is_ncname(id) || marks::has_marks(id));
        cx.world_mut().find_ids(root, names, &mut found)?;
    }
    cx.eval.in_document_order(found.into_iter().collect(), "XPTY0004")
}

fn by_reference(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let root = document_of(cx, args.node(1), "FODC0001")?;
    let wanted: HashSet<_> = cx.eval.settled_value(args.value(0))?.atomics().map(|id| id.string()).collect();
    let tree = cx.world().forest.tree(root).clone();
    cx.world_mut().visit(8 * tree.id_references().len())?;
    let refers = |&at: &u32| tree.value(at).split_ascii_whitespace().any(|id| is_ncname(id) && wanted.contains(id));
    Ok(tree.id_references().iter().copied().filter(refers).map(|at| root.at(at)).collect())
}

fn key(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let name = cx.name_in(args, 0, "", "XTDE1260")?;
    let top = args.node(2);
    let root = document_of(cx, top.or(Some(cx.focus.node).filter(|node| !node.is_handle())), "XTDE1270")?;
    let found = cx.eval.host_mut().keyed(name, root, &args[1])?;
    let Some(top) = top.filter(|&top| top != root) else { return Ok(found) };
    let end = if top.namespace == 0 { top.at(cx.world().forest.tree(top).end(top.index)) } else { top };
    let nodes = found.as_nodes().unwrap_or_default();
    Ok(found.slice(nodes.partition_point(|&node| node < top)..nodes.partition_point(|&node| node < end || node == top)))
}

/// The URI and the public identifier of an unparsed entity.
fn entity(cx: &mut Context<'_>, args: &Arguments, code: &str) -> Res<Option<(String, String)>> {
    let (name, forest) = (cx.settled_text(args, 0)?.unwrap_or_default(), &cx.world().forest);
    let Some(root) = args.node(1).map(|node| forest.root(node)).filter(|&root| forest.kind(root) == NodeKind::Root)
    else {
        return Interrupt::coded(code, "the node to look up from is in no document");
    };
    let Some(entity) = forest.tree(root).unparsed_entity(&name).cloned() else { return Ok(None) };
    Ok(Some((crate::read::uri::join(&cx.outer_base_uri(root)?.unwrap_or_default(), &entity.uri), entity.public_id)))
}

pub fn functions() -> Vec<Declaration> {
    let all = [
        declare("fn:id($arg as xs:string*, $node as node() := .) as element()*", by_id),
        // No element is itself an ID without a schema, so the two are one.
        declare("fn:element-with-id($arg as xs:string*, $node as node() := .) as element()*", by_id),
        declare("fn:idref($arg as xs:string*, $node as node() := .) as node()*", by_reference),
        declare(
            "fn:key($key-name as xs:string, $key-value as xs:anyAtomicType*, $top as node() := ()) as node()*",
            key,
        )
        .reads_focus(),
        declare("fn:unparsed-entity-uri($entity-name as xs:string, $doc as node() := .) as xs:anyURI", |cx, args| {
            Ok(crate::atomic::Atomic::AnyUri(entity(cx, args, "XTDE1370")?.unwrap_or_default().0.into()).into())
        }),
        declare(
            "fn:unparsed-entity-public-id($entity-name as xs:string, $doc as node() := .) as xs:string",
            |cx, args| Ok(entity(cx, args, "XTDE1380")?.unwrap_or_default().1.into()),
        ),
    ];
    all.map(Declaration::minds_marks).into()
}
