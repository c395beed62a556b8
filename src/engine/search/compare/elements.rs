//! Compares an element: its name, then its content, which must reach the end of the output's element.

use super::attributes::close_attributes;
use super::mending::{mend_element, mend_end};
use super::respelt::dropped_meta;
use super::scopes::ResultScope;
use super::streaming::leave_open_element;
use super::strict_namespaces::check_namespaces;
use crate::engine::failure::Expected;
use crate::engine::interpret::{NewElement, Origin, Target};
use crate::engine::search::Machine;
use crate::engine::search::paths::{
    Attributes, Matcher, Mode, OFF_CHAIN, Path, Place, Run, after_tag, merge, neighbour_of,
};
use crate::output::{Leeway, Neighbour};
use crate::read::Name;
use crate::transducer::Follow;
use crate::tree::{DagId, Head, TagId};
use crate::xpath::Res;

/// Compares an element in the general case: several paths, another output method, or a run for further differences.
#[inline(never)]
pub fn any_elements<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    element: &NewElement<'r>,
    content: &mut dyn FnMut(&mut Machine<'r>, &mut Matcher, Follow) -> Res<()>,
) -> Res<()> {
    if matcher.cx.mode != Mode::Nodes {
        return content(machine, matcher, Follow::Anything);
    }
    if matcher.stop_listening() {
        return Ok(());
    }
    close_attributes(matcher, machine, element.origin)?;
    let (form, is_completed) = (machine.setup.form, &mut machine.search.documents.prolog.is_completed);
    let name = form.element_name(element.name.name, is_completed, &machine.world.processor, machine.setup.names);
    let mut content = |machine: &mut Machine<'r>, matcher: &mut Matcher, follow| content(machine, matcher, follow);
    let dropped = dropped_meta(matcher, machine, name, &mut content)?;
    machine.search.losses.nodes += u64::from(matcher.cx.is_in_value && !dropped.is_empty());
    if matcher.cx.is_mending() && dropped.is_empty() {
        let mut compare =
            |machine: &mut Machine<'r>, one: &mut Matcher| one_element(one, machine, element, name, &mut content);
        return mend_element(matcher, machine, (name, element.origin), &mut compare);
    }
    if matcher.paths.len() == 1 && dropped.is_empty() {
        return one_element(matcher, machine, element, name, &mut content);
    }
    matcher.split(machine, |machine, one| one_element(one, machine, element, name, &mut content))?;
    matcher.paths.extend(dropped);
    merge(machine, &mut matcher.paths)
}

/// The element at the one path's place, if `is_wanted` holds of its name. Otherwise the path fails.
#[inline]
pub fn next_element<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    origin: Origin,
    is_wanted: impl FnOnce(&Machine<'r>, Name) -> bool,
    expected: Expected,
) -> Res<Option<(DagId, TagId)>> {
    close_attributes(matcher, machine, origin)?;
    let Some(place) = matcher.paths.first().map(|path| path.place) else { return Ok(None) };
    let list = place.rest_of_list(machine, matcher.cx.spacing);
    if let Some(list) = list
        && let Head::Element(tag) = machine.dag.node(list).head
        && is_wanted(machine, machine.dag.name(tag))
    {
        return Ok(Some((list, tag)));
    }
    matcher.cx.fail(machine, list.map_or(place, Place::before), origin, |_| expected);
    matcher.paths.clear();
    Ok(None)
}

/// For one path: compares the element at its place, with `content` inside it.
#[inline]
pub fn one_element<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    element: &NewElement<'r>,
    name: Name,
    content: &mut impl FnMut(&mut Machine<'r>, &mut Matcher, Follow) -> Res<()>,
) -> Res<()> {
    let Some((list, tag)) =
        next_element(matcher, machine, element.origin, |_, found| found == name, Expected::Element(name))?
    else {
        return Ok(());
    };
    let (outer, node) = (matcher.cx, *machine.dag.node(list));
    let start = Path { place: Place::before(node.first), attributes: Attributes::OPEN, ..matcher.paths[0] };
    let scopes = machine.search.scopes.open.len();
    machine.search.scopes.open.push(ResultScope {
        name: Some(element.name),
        namespaces: element.namespaces,
        shown: Some(tag),
        attribute: None,
    });
    matcher.paths[0] = start;
    enter_content(matcher, machine, list, tag);
    let guard = machine.setup.form.guards_inline_tags().then(|| neighbour_of(machine, list));
    if let Some(tag) = guard {
        matcher.paths[0].place = after_tag(machine, node.first, tag, matcher.cx.spacing);
    }
    let result = content(machine, matcher, Follow::End);
    if machine.setup.form.checks_namespaces && result.is_ok() {
        check_namespaces(matcher, machine, &outer, list, scopes, element.origin);
    }
    machine.search.scopes.open.truncate(scopes);
    matcher.done_listening(result)?;
    close_attributes(matcher, machine, element.origin)?;
    if guard == Some(Neighbour::Inline) {
        refuse_indented_end(matcher, machine, element.origin);
    }
    expect_end(matcher, machine, element.origin)?;
    if node.next == DagId::BEYOND && !matcher.is_dead() {
        return leave_open_element(matcher, machine, outer);
    }
    matcher.cx = outer;
    let after = guard.map_or(Place::before(node.next), |tag| after_tag(machine, node.next, tag, outer.spacing));
    matcher.paths.iter_mut().for_each(|path| path.place = after);
    merge(machine, &mut matcher.paths)
}

/// Before the end tag of an inline element, no serializer indents after text or another inline tag.
#[cold]
fn refuse_indented_end(matcher: &mut Matcher, machine: &mut Machine<'_>, origin: Origin) {
    let cx = matcher.cx;
    matcher.paths.retain(|&mut Path { place, .. }| {
        let is_indented = place.run == Run::After(Neighbour::Inline)
            || place.offset > 0 && (place.offset as usize) < place.text(machine).len();
        if is_indented {
            cx.fail(machine, place, origin, |_| Expected::End);
        }
        !is_indented
    });
}

#[inline]
fn enter_content(matcher: &mut Matcher, machine: &Machine<'_>, list: DagId, tag: TagId) {
    let (node, cx) = (machine.dag.node(list), &mut matcher.cx);
    cx.end = cx.end.saturating_sub(u64::from(machine.dag.node(node.next).events) + 1);
    cx.chain = if node.next == DagId::BEYOND { cx.chain.saturating_add(1) } else { OFF_CHAIN };
    (cx.tag, cx.drops_attributes, cx.results) = (Some(tag), false, None);
    if machine.setup.form.leeway != Leeway::Exact {
        match machine.dag.attribute(tag, Name::XML_SPACE) {
            Some("preserve") => cx.inner_spacing = Leeway::Exact,
            Some("default") => cx.inner_spacing = machine.setup.form.leeway,
            _ => {}
        }
    }
    cx.spacing = cx.inner_spacing;
    if cx.spacing.reflows() {
        cx.inner_spacing = machine.setup.form.leeway_in(machine.dag.name(tag), cx.spacing, machine.setup.names);
        // Only a text with siblings is padded.
        let is_alone = cx.spacing == Leeway::Padded && machine.dag.node(node.first).next == DagId::NIL;
        cx.spacing = if is_alone { Leeway::Indent } else { cx.inner_spacing };
    }
}

/// Keeps the paths that are at the end of their list or value.
#[inline]
pub fn expect_end(matcher: &mut Matcher, machine: &mut Machine<'_>, origin: Origin) -> Res<()> {
    if let [path] = matcher.paths.as_slice()
        && path.place.rest_of_list(machine, matcher.cx.spacing) == Some(DagId::NIL)
    {
        return Ok(());
    } else if matcher.cx.is_mending() {
        return mend_end(matcher, machine, origin);
    }
    let cx = matcher.cx;
    matcher.paths.retain(|path| {
        let rest = path.place.rest_of_list(machine, cx.spacing);
        if rest != Some(DagId::NIL) {
            cx.fail(machine, rest.map_or(path.place, Place::before), origin, |_| Expected::End);
        }
        rest == Some(DagId::NIL)
    });
    Ok(())
}
