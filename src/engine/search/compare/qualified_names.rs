//! Values that are qualified names, which compare by what their prefixes stand for.

use super::scopes::result_namespace;
use super::text::{fixed_text, match_value};
use crate::engine::failure::Expected;
use crate::engine::interpret::{Inner, Namespaces, Open, Origin, namespace_in, wanted_name};
use crate::engine::search::Machine;
use crate::engine::search::paths::{Context, Path, Paths, Place, Within, viewing};
use crate::hashing::Keyed;
use crate::read::{Atom, Name, QName};
use crate::transducer::TextType;
use crate::tree::{Head, Node, NodeKind, TagId, TextId};
use crate::xpath::{Interrupt, Prefixes, Res, marks};

/// The path, unless `text` must be a qualified name and is not a right one.
pub fn as_qualified_name<'r>(
    machine: &mut Machine<'r>,
    path: Path,
    open: Open<'r>,
    text: &str,
    cx: &Context,
    origin: Origin,
) -> Res<Option<Path>> {
    if open.rule.kind != Some(TextType::QName) {
        return Ok(Some(path));
    }
    let Ok((prefix, local)) = Prefixes::split(text) else { return Ok(None) };
    let mut wanted = None;
    if let Some(name) = &open.rule.name {
        let (name, scope) = match viewing(machine, &path, |machine| wanted_name(machine, name, &open.focus)) {
            Err(interrupt) if interrupt.is_unsettled() => return Ok(Some(path.doubted(origin.site))),
            Err(interrupt) => return Err(interrupt),
            Ok(Some((name, scope))) if machine.world.names.local(name.name) == local => (name.name, scope),
            Ok(_) => return Ok(None),
        };
        let namespace = machine.world.names.namespace(name);
        wanted = Some((namespace, namespace_in(machine, scope, prefix) == Some(namespace)));
    }
    let fits = |meaning: &Option<Atom>| meaning.is_some_and(|bound| wanted.is_none_or(|(own, _)| own == bound));
    // The value of `xsi:type` is tried in the spellings of the rules.
    let in_rules = (cx.within == Within::Value(Name::XSI_TYPE)).then(|| result_namespace(machine, prefix)).flatten();
    let here = cx.tag.map(|tag| in_rules.or_else(|| output_namespace(machine, tag, prefix)));
    if here.is_some_and(|here| !fits(&here)) {
        return Ok(None);
    }
    let mut meanings = Vec::from_iter(here);
    if cx.is_in_value && (wanted.is_some() || !prefix.is_empty()) {
        // One search for the prefix mostly serves all names.
        let mut shown = meanings_of(machine, prefix, &text[..text.len() - local.len()])?;
        if !shown.iter().all(fits) {
            shown = meanings_of(machine, prefix, text)?;
        }
        meanings.extend(shown);
    }
    Ok(match meanings.iter().filter(|meaning| fits(meaning)).count() {
        // With no element around it, as in plain text, the prefixes are those that the wanted name has.
        _ if meanings.is_empty() => wanted.is_none_or(|(_, fits_in_scope)| fits_in_scope).then_some(path),
        0 => None,
        fitting if fitting == meanings.len() => Some(path),
        _ => {
            machine
                .search
                .failures
                .give_up(origin, "the output shows this qualified name where its prefix means different things");
            None
        }
    })
}

/// What `prefix` stands for at each element of the output that has `piece` in an attribute or a child's text.
fn meanings_of<'r>(machine: &mut Machine<'r>, prefix: &str, piece: &str) -> Res<Vec<Option<Atom>>> {
    if !machine.search.window.is_whole() {
        return Interrupt::NeedsWhole.raise();
    }
    if let Some(known) = machine.search.scopes.meanings.get(piece) {
        return Ok(known.clone());
    }
    machine.world.visit(machine.dag.size() + machine.dag.text_bytes() / 16)?;
    let dag = &machine.dag;
    let in_tag = |tag| dag.attributes(tag).iter().any(|&(_, value)| dag.text(value).contains(piece));
    let in_child = |child| match dag.node(child).head {
        Head::Text(text) | Head::Comment(text) => dag.text(text).contains(piece),
        Head::Instruction(tag) => in_tag(tag),
        Head::Element(_) | Head::None => false,
    };
    let mut meanings = indexmap::IndexSet::<_, Keyed>::default();
    for node in dag.ids().map(|id| dag.node(id)) {
        if let Head::Element(tag) = node.head
            && (in_tag(tag) || dag.siblings(node.first).any(in_child))
        {
            meanings.insert(output_namespace(machine, tag, prefix));
        }
    }
    let meanings = Vec::from_iter(meanings);
    machine.search.scopes.meanings.insert(piece.to_owned(), meanings.clone());
    Ok(meanings)
}

/// What a prefix stands for on an element of the output.
fn output_namespace<'r>(machine: &Machine<'r>, tag: TagId, prefix: &str) -> Option<Atom> {
    let bound = machine.dag.scope(tag).find(|binding| machine.world.names.text(binding.0) == prefix);
    bound.map(|binding| binding.1).or(match prefix {
        "" => Some(Atom::EMPTY),
        "xml" => Some(Atom::XML_NAMESPACE),
        _ => None,
    })
}

fn output_qname<'r>(machine: &Machine<'r>, tag: TagId, written: &str) -> Option<Name> {
    let (names, (prefix, local)) = (&machine.world.names, Prefixes::split(written.trim_ascii()).ok()?);
    Some(names.name(output_namespace(machine, tag, prefix)?, names.atom(local)))
}

/// `xsi:type` compares as a qualified name.
pub fn match_type<'r>(
    machine: &mut Machine<'r>,
    path: Path,
    cx: Context,
    (tag, found): (TagId, TextId),
    value: Inner<'_, 'r>,
    origin: Origin,
) -> Res<Paths> {
    let found_name = output_qname(machine, tag, machine.dag.text(found));
    let Some(found_name) = found_name else {
        // A prefix that the output leaves unbound is right only if the result would leave it unbound too.
        let prefix = Prefixes::split(machine.dag.text(found).trim_ascii()).map(|(prefix, _)| prefix.to_owned());
        if prefix.is_ok_and(|prefix| result_namespace(machine, &prefix).is_some()) {
            cx.fail(machine, Place::in_text(found), origin, |_| {
                Expected::Described("a name whose prefix is declared".into())
            });
            return Ok(Paths::new());
        }
        return match_value(machine, path, cx, found, value, origin);
    };
    let fixed = fixed_text(machine, value)?.filter(|text| !marks::has_marks(text));
    if let Some(Ok((prefix, local))) = fixed.as_deref().map(|text| Prefixes::split(text.trim_ascii())) {
        let from_input = if origin.node.is_handle() { None } else { input_namespace(machine, origin.node, prefix) };
        let Some(namespace) =
            result_namespace(machine, prefix).or(prefix.is_empty().then_some(Atom::EMPTY)).or(from_input)
        else {
            return match_value(machine, path, cx, found, value, origin);
        };
        let wanted = machine.world.names.name(namespace, machine.world.names.atom(local));
        if wanted != found_name {
            cx.fail(machine, Place::in_text(found), origin, |_| Expected::Type(wanted));
        }
        return Ok(Paths::from_iter((wanted == found_name).then_some(path)));
    }
    let mut reached = Paths::new();
    for spelling in spellings_of(machine, found_name, found) {
        let spelling = machine.dag.intern_text(&spelling);
        reached.extend(match_value(machine, path, cx, spelling, value, origin)?);
    }
    Ok(reached)
}

/// For an attribute that is being copied: the namespace that the prefix has where it comes from.
fn input_namespace<'r>(machine: &Machine<'r>, node: Node, prefix: &str) -> Option<Atom> {
    let forest = &machine.world.forest;
    let is_copied = node.as_list().is_none() && forest.kind(node) == NodeKind::Attribute;
    is_copied.then(|| forest.resolve(node, |bound| machine.world.names.text(bound) == prefix)).flatten()
}

/// The ways in which the rules could write `name`. The output's own is one, unless it means something else to them.
fn spellings_of<'r>(machine: &mut Machine<'r>, name: Name, written: TextId) -> Vec<String> {
    let names = machine.setup.names;
    let own = Prefixes::split(machine.dag.text(written).trim_ascii()).map_or("", |(prefix, _)| prefix).to_owned();
    let mut prefixes = vec![own.clone(), String::new()];
    for scope in &machine.search.scopes.open {
        let listed = match scope.namespaces {
            Namespaces::Listed(listed) => listed.to_vec(),
            Namespaces::Copied(node) => machine.world.forest.namespaces(node),
            Namespaces::One(prefix, namespace) => vec![(prefix, namespace)],
            Namespaces::None | Namespaces::Kept(_) => Vec::new(),
        };
        prefixes.extend(
            listed
                .iter()
                .map(|binding| binding.0)
                .chain(scope.name.map(|name| name.prefix))
                .map(|prefix| names.text(prefix).to_owned()),
        );
    }
    prefixes.sort_unstable();
    prefixes.dedup();
    prefixes.retain(|prefix| {
        result_namespace(machine, prefix)
            .map_or(*prefix == own || prefix.is_empty() && names.uri(name).is_empty(), |namespace| {
                namespace == names.namespace(name)
            })
    });
    prefixes.into_iter().map(|prefix| names.written(QName { name, prefix: names.atom(&prefix) })).collect()
}
