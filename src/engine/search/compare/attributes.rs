//! Attributes. The rules may give them in any order, and a later one replaces an earlier, so each path keeps how
//! every attribute of the output's element stands until the first child closes the account.

use super::mending::mended;
use super::qualified_names::match_type;
use super::respelt::{is_twin_attribute, match_spelt_value};
use super::text::{match_value, require_inner};
use crate::engine::failure::{Expected, Position};
use crate::engine::interpret::{Inner, Origin};
use crate::engine::search::Machine;
use crate::engine::search::paths::{
    Attributes, Context, Matcher, Mode, Path, Paths, Status, Within, branch, catching, merge,
};
use crate::read::Name;
use crate::tree::TagId;
use crate::xpath::{Res, marks};

/// Each attribute that may be replaced doubles the paths. Past this many, the others are presumed not to be.
const MAX_WAYS_TO_HIDE: usize = 64;

impl Context {
    /// The position of the start tag of the element whose attributes `path` has pending.
    fn start_tag(&self, machine: &Machine<'_>, path: &Path, attribute: Option<Name>) -> Position {
        Position { event: self.position(machine, path.place).event.saturating_sub(1), attribute, offset: 0 }
    }
}

#[inline]
pub fn match_attribute<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    name: Name,
    value: Inner<'_, 'r>,
    origin: Origin,
) -> Res<()> {
    let Some(tag) = matcher.cx.tag.filter(|_| matcher.cx.mode == Mode::Nodes && !matcher.cx.drops_attributes) else {
        return require_inner(matcher, machine, value);
    };
    if let ([path], Inner::Text(text)) = (matcher.paths.as_mut_slice(), value)
        && path.attributes.are_open()
        && name != Name::XSI_TYPE
        && let Some(index) = machine.dag.attribute_index(tag, name)
        && path.attributes.status(index, &machine.search.store.maps) != Status::Presumed
    {
        let is_right = machine.dag.text(machine.dag.attributes(tag)[index].1) == text;
        // A trial needs no reason for a wrong value.
        if is_right || matcher.cx.quiet && machine.setup.form.is_verbatim() && !marks::has_marks(text) {
            let status = if is_right { Status::Right } else { Status::Wrong };
            path.attributes = path.attributes.with(index, status, &mut machine.search.store.maps);
            return Ok(());
        }
    }
    attribute_everywhere(matcher, machine, tag, name, value, origin)
}

#[inline(never)]
fn attribute_everywhere<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    tag: TagId,
    name: Name,
    value: Inner<'_, 'r>,
    origin: Origin,
) -> Res<()> {
    let name = machine.setup.form.attribute_name(machine.dag.name(tag), name, machine.setup.names);
    let index = machine.dag.attribute_index(tag, name);
    let is_crowded = matcher.paths.len() >= MAX_WAYS_TO_HIDE;
    for path in std::mem::take(&mut matcher.paths) {
        match index {
            _ if !path.attributes.are_open() => matcher.paths.extend(unshown(machine, path, matcher.cx, value)?),
            Some(index) => compare_attribute(matcher, machine, path, (tag, index, is_crowded), value, origin)?,
            None => {
                let fixed = |_: &Machine<'r>| {
                    Expected::Attribute(
                        name,
                        if let Inner::Text(text) = value { Some(marks::display(text)) } else { None },
                    )
                };
                let progress = 1 + right_attributes(machine, &path, tag);
                let (cx, at) = (matcher.cx, matcher.cx.start_tag(machine, &path, None));
                if !cx.is_mending() {
                    cx.fail_at(machine, at, progress, origin, fixed);
                } else if let Some(failure) = catching(machine, |it| cx.fail_at(it, at, progress, origin, fixed)).1 {
                    matcher.paths.push(mended(machine, path, failure, 1)?);
                }
            }
        }
    }
    merge(machine, &mut matcher.paths)
}

fn compare_attribute<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    path: Path,
    (tag, index, is_crowded): (TagId, usize, bool),
    value: Inner<'_, 'r>,
    origin: Origin,
) -> Res<()> {
    let (name, found) = machine.dag.attributes(tag)[index];
    if path.attributes.status(index, &machine.search.store.maps) == Status::Presumed {
        machine.search.failures.give_up(origin, "this replaces one of too many attributes that hold chosen values");
    }

    let cx = Context {
        tag: Some(tag),
        ..matcher.cx.aside(matcher.cx.start_tag(machine, &path, None).event, Within::Value(name), Mode::Flat)
    };
    let (reached, failure) = catching(machine, |machine| match name {
        Name::XSI_TYPE => match_type(machine, path, cx, (tag, found), value, origin),
        _ if machine.setup.form.is_verbatim() => match_value(machine, path, cx, found, value, origin),
        _ => match_spelt_value(machine, path, cx, (tag, name, found), value, origin),
    });
    let mut reached = reached?;
    let is_pure = |end: &Path| end.bound == path.bound && end.notes.doubt == path.notes.doubt;
    // A value that is replaced later is not the output's, and must not be settled by it.
    let may_be_replaced =
        !reached.is_empty() && !reached.iter().any(is_pure) && machine.rules.may_be_replaced(origin.site);
    let is_presumed = may_be_replaced && is_crowded;
    let may_be_hidden = reached.is_empty() || may_be_replaced && !is_presumed;
    if reached.iter().any(is_pure) {
        reached.retain(|end| is_pure(end));
    }
    let unshown = if may_be_hidden { unshown(machine, path, matcher.cx, value)? } else { Paths::new() };
    let right = reached.iter().map(|end| (end, if is_presumed { Status::Presumed } else { Status::Right }));
    for (end, status) in right.chain(unshown.iter().map(|end| (end, Status::Wrong))) {
        let attributes = path.attributes.with(index, status, &mut machine.search.store.maps);
        matcher.paths.push(Path { attributes, ..path.with_choices_of(end) });
    }
    if let Some(failure) = failure.filter(|_| reached.is_empty()) {
        let faults = &mut machine.search.documents.attribute_faults;
        faults.retain(|earlier| earlier.at.event == failure.at.event);
        faults.truncate(32);
        faults.push(failure);
    }
    Ok(())
}

/// Ends the attributes of each path that has them pending. Only those with all of them right go on.
#[inline]
pub fn close_attributes(matcher: &mut Matcher, machine: &mut Machine<'_>, origin: Origin) -> Res<()> {
    match (matcher.paths.as_mut_slice(), matcher.cx.tag) {
        ([path], _) if !path.attributes.are_open() => Ok(()),
        ([path], Some(tag)) if path.attributes.are_all_right(machine.dag.attributes(tag).len()) => {
            path.attributes = Attributes::CLOSED;
            Ok(())
        }
        ([path], _) if matcher.cx.quiet && path.attributes.has_wrong() => {
            matcher.paths.clear();
            Ok(())
        }
        (_, Some(tag)) => close_all(matcher, machine, tag, origin),
        (_, None) => Ok(()),
    }
}

#[inline(never)]
fn close_all(matcher: &mut Matcher, machine: &mut Machine<'_>, tag: TagId, origin: Origin) -> Res<()> {
    if !matcher.paths.iter().any(|path| path.attributes.are_open()) {
        return Ok(());
    }
    let cx = matcher.cx;
    machine.world.visit(matcher.paths.len() * machine.dag.attributes(tag).len())?;
    for path in matcher.paths.iter_mut().filter(|path| cx.is_mending() && path.attributes.are_open()) {
        *path = mend_attributes(machine, *path, cx, tag, origin)?;
    }
    matcher.paths.retain_mut(|path| {
        let is_good = !path.attributes.are_open() || account_for(machine, path, cx, tag, origin);
        path.attributes = Attributes::CLOSED;
        is_good
    });
    merge(machine, &mut matcher.paths)
}

fn right_attributes<'r>(machine: &Machine<'r>, path: &Path, tag: TagId) -> u32 {
    let statuses =
        (0..machine.dag.attributes(tag).len()).map(|index| path.attributes.status(index, &machine.search.store.maps));
    statuses.filter(|status| matches!(status, Status::Right | Status::Presumed)).count() as u32
}

/// Whether the rules gave each attribute of `tag`, and rightly, but for the values of some.
pub fn is_right_but_for<'r>(machine: &Machine<'r>, path: &Path, tag: TagId, lenient: &[Name]) -> bool {
    machine.dag.attributes(tag).iter().enumerate().all(|(index, &(name, _))| {
        match path.attributes.status(index, &machine.search.store.maps) {
            Status::Unseen => false,
            status => status != Status::Wrong || lenient.contains(&name),
        }
    })
}

/// `path` with each wrong or extra attribute as a difference that it has passed.
#[cold]
fn mend_attributes<'r>(
    machine: &mut Machine<'r>,
    mut path: Path,
    cx: Context,
    tag: TagId,
    origin: Origin,
) -> Res<Path> {
    while let (false, Some(failure)) = catching(machine, |machine| account_for(machine, &path, cx, tag, origin))
        && let Some(index) = failure.at.attribute.and_then(|name| machine.dag.attribute_index(tag, name))
    {
        path = mended(machine, path, failure, 1)?;
        path.attributes = path.attributes.with(index, Status::Right, &mut machine.search.store.maps);
    }
    Ok(path)
}

/// Whether every attribute of the output is one that the rules gave.
fn account_for<'r>(machine: &mut Machine<'r>, path: &Path, cx: Context, tag: TagId, origin: Origin) -> bool {
    let names = &machine.world.names;
    let statuses = machine
        .dag
        .attributes(tag)
        .iter()
        .enumerate()
        .map(|(index, &(name, _))| (path.attributes.status(index, &machine.search.store.maps), name));
    let is_given = |index| path.attributes.status(index, &machine.search.store.maps) != Status::Unseen;
    let is_extra = |name| !path.attributes.allows_any() && !is_twin_attribute(machine, tag, name, is_given);
    let faulty =
        statuses.filter(|&(status, name)| status == Status::Wrong || status == Status::Unseen && is_extra(name));
    let Some((status, name)) =
        faulty.min_by_key(|&(status, name)| (status == Status::Unseen, names.local(name), names.uri(name)))
    else {
        return true;
    };
    if cx.quiet {
        return false;
    }
    let (at, progress) = (cx.start_tag(machine, path, Some(name)), 1 + right_attributes(machine, path, tag));
    if status == Status::Unseen {
        cx.fail_at(machine, at, progress, origin, |_| Expected::NoAttribute);
        return false;
    }
    let faults = std::mem::take(&mut machine.search.documents.attribute_faults);
    let (own, others): (Vec<_>, Vec<_>) =
        faults.into_iter().partition(|fault| fault.at.event == at.event && fault.at.attribute == Some(name));
    machine.search.documents.attribute_faults = others;
    if own.is_empty() {
        cx.fail_at(machine, at, 1, origin, |_| Expected::Described("another value".into()));
    }
    for mut failure in own {
        failure.rank.progress = progress;
        machine.search.failures.record(failure);
    }
    false
}

/// The paths after a value that the output does not show.
pub fn unshown<'r>(machine: &mut Machine<'r>, path: Path, cx: Context, value: Inner<'_, 'r>) -> Res<Paths> {
    branch(machine, Matcher::of(path, cx), |machine, one| require_inner(one, machine, value))
}
