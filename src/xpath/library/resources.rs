//! Functions that read files or say where things were read from. The host decides which files may be read.

use super::{Arguments, Context, Declaration, declare};
use crate::atomic::Atomic;
use crate::read::uri;
use crate::tree::{Node, NodeKind, Tree};
use crate::xpath::host::{Fetched, Resource};
use crate::xpath::{Base, DynamicError, Interrupt, Item, Provenance, Res, Value};

fn any_uri(uri: Option<String>) -> Value {
    uri.map(|uri| Atomic::AnyUri(uri.into())).into()
}

impl Context<'_> {
    fn document_uri(&self, root: Node) -> Option<String> {
        self.eval.host().location(root).map(|path| uri::of_path(path.as_ref()))
    }

    /// What `from` and its ancestors make of the base URI of the tree that `within` is in.
    fn base_from(&mut self, from: Option<Node>, within: Node) -> Res<Option<String>> {
        let forest = &self.world().forest;
        let ancestors = std::iter::successors(from, |&at| forest.parent(at));
        let stated = Tree::base_within(ancestors.map(|at| (&**forest.tree(at), at.index)));
        let stated = self.eval.settled(stated.into(), true)?.string();
        let forest = &self.world().forest;
        let root = forest.root(within);
        // A tree that the rules have made and that states no base has theirs.
        let is_made = matches!(forest.kind(root), NodeKind::Root | NodeKind::Element) && root.tree != Node::INPUT;
        let outer = self.document_uri(root).or_else(|| is_made.then(|| self.call.dialect.base_uri.clone()));
        Ok(Some(uri::join(&outer.unwrap_or_default(), &stated)).filter(|uri| !uri.is_empty()))
    }

    fn base_uri(&mut self, node: Node) -> Res<Option<String>> {
        if node.namespace != 0 { Ok(None) } else { self.base_from(Some(node), node) }
    }

    /// The base URI that a copy of the node stands in, which keeps its own `xml:base`.
    pub(super) fn outer_base_uri(&mut self, node: Node) -> Res<Option<String>> {
        let forest = &self.world().forest;
        match forest.kind(node) {
            NodeKind::Element => self.base_from(forest.parent(node).or(Some(node)), node),
            NodeKind::Root | NodeKind::Instruction => self.base_uri(node),
            _ => Ok(None),
        }
    }

    fn provenance(&self) -> Provenance {
        let is_fixed = self.call.arguments.first().is_some_and(|reference| self.eval.host().is_fixed(reference));
        if is_fixed { Provenance::Rules } else { Provenance::Data }
    }

    /// What the first argument names.
    pub(super) fn fetch(&mut self, args: &Arguments, wanted: Resource<'_>) -> Res<Fetched> {
        let Some(reference) = args.optional_text(0) else { return Ok(Ok(Value::Empty)) };
        if reference.contains('#') && !matches!(wanted, Resource::Document) {
            return Ok(Err(DynamicError::coded("FOUT1170", format!("`{reference}` has a fragment identifier"))));
        }
        let (file, provenance) = (self.call.file, self.provenance());
        self.eval.host_mut().resource(wanted, reference, file, provenance)
    }

    pub(super) fn fetched(&mut self, args: &Arguments, wanted: Resource<'_>) -> Res<Value> {
        self.fetch(args, wanted)?.or_else(|error| Interrupt::Fault(error, None).raise())
    }

    fn is_available(&mut self, args: &Arguments, wanted: Resource<'_>) -> Res<Value> {
        Ok(self.fetch(args, wanted)?.is_ok_and(|value| !value.is_empty()).into())
    }
}

fn document(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let (stated_base, provenance, mut found) = (args.node(1), cx.provenance(), Vec::new());
    for item in args[0].items() {
        let provenance = if stated_base.is_none() && item.as_node().is_some() { Provenance::Base } else { provenance };
        let base = stated_base.or(item.as_node()).map_or(Base::RuleFile(cx.call.file), Base::Document);
        for reference in cx.eval.atomize(item.into())?.atomics() {
            let reference = cx.eval.settled(reference, true)?;
            let Some(reference) = reference.as_text().map(|text| text.trim_ascii()) else {
                return Interrupt::coded("XPTY0004", format!("document() takes URIs, not {}", reference.described()));
            };
            match (cx.eval.host_mut().document(reference, base, provenance)?, reference.split_once('#')) {
                (Some(root), Some(_)) if cx.world().forest.is_streamed(root) => return Interrupt::NeedsWhole.raise(),
                (Some(root), Some((_, id))) => cx.world_mut().find_ids(root, [id].into_iter(), &mut found)?,
                (root, _) => found.extend(root),
            }
        }
    }
    cx.eval.in_document_order(found.into_iter().collect(), "XPTY0004")
}

fn lines(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let text = cx.fetched(args, Resource::Text(args.optional_text(1)))?;
    let text = text.as_text().map(|text| text.replace("\r\n", "\n")).unwrap_or_default();
    let lines = text.split_terminator(['\n', '\r']);
    cx.world_mut().make_room(lines.clone().count()).map(|()| lines.collect())
}

fn collection_uris(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    if args.optional_text(0).is_none() {
        return Interrupt::coded("FODC0002", "there is no default collection");
    }
    cx.fetched(args, Resource::Collection)
}

fn collection(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let (uris, file, provenance) = (collection_uris(cx, args)?, cx.call.file, cx.provenance());
    let mut items: Vec<Item> = Vec::new();
    for uri in uris.atomics() {
        let fetched = cx.eval.host_mut().resource(Resource::Document, &uri.string(), file, provenance)?;
        items.extend(fetched.or_else(|error| Interrupt::Fault(error, None).raise())?.item(0));
    }
    Ok(items.into())
}

pub fn functions() -> Vec<Declaration> {
    vec![
        declare("fn:doc($uri as xs:string?) as document-node()?", |cx, args| cx.fetched(args, Resource::Document)),
        declare("fn:doc-available($uri as xs:string?) as xs:boolean", |cx, args| {
            cx.is_available(args, Resource::Document)
        }),
        declare("fn:stream-available($uri as xs:string?) as xs:boolean", |cx, args| {
            cx.is_available(args, Resource::Document)
        }),
        declare("fn:document($uri-sequence as item()*, $base-node as node() := ()) as node()*", document)
            .minds_marks()
            .reads_bases(),
        declare("fn:unparsed-text($href as xs:string?, $encoding as xs:string := ()) as xs:string?", |cx, args| {
            cx.fetched(args, Resource::Text(args.optional_text(1)))
        }),
        declare("fn:unparsed-text-lines($href as xs:string?, $encoding as xs:string := ()) as xs:string*", lines),
        declare(
            "fn:unparsed-text-available($href as xs:string?, $encoding as xs:string := ()) as xs:boolean",
            |cx, args| cx.is_available(args, Resource::Text(args.optional_text(1))),
        ),
        declare("fn:collection($arg as xs:string? := ()) as item()*", collection),
        declare("fn:uri-collection($arg as xs:string? := ()) as xs:anyURI*", collection_uris),
        declare("fn:static-base-uri() as xs:anyURI?", |cx, _| {
            Ok(any_uri(Some(cx.call.dialect.base_uri.clone()).filter(|uri| !uri.is_empty())))
        }),
        declare("fn:base-uri($arg as node()? := .) as xs:anyURI?", |cx, args| {
            Ok(any_uri(args.node(0).map(|node| cx.base_uri(node)).transpose()?.flatten()))
        })
        .minds_marks()
        .reads_bases(),
        declare("fn:document-uri($arg as node()? := .) as xs:anyURI?", |cx, args| {
            let root = args.node(0).filter(|&node| cx.world().forest.kind(node) == NodeKind::Root);
            Ok(any_uri(root.and_then(|root| cx.document_uri(root))))
        })
        .minds_marks(),
    ]
}
