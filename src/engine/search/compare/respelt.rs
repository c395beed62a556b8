//! Attributes and elements that a serializer spells its own way, or replaces. The output's form says which.

use super::attributes::{is_right_but_for, unshown};
use super::text::{fixed_text, match_value};
use crate::engine::failure::Expected;
use crate::engine::interpret::{Inner, Origin};
use crate::engine::search::Machine;
use crate::engine::search::paths::{
    Attributes, Context, Matcher, Path, Paths, Place, branch, catching, holds_raw_text,
};
use crate::output::{OWN_METAS, Spelling, before_escaping, is_same_uri};
use crate::read::Name;
use crate::transducer::Follow;
use crate::tree::{DagId, ScopeId, TagId, TextId};
use crate::xpath::{Res, marks};

/// Whether the serializer adds this attribute, as the twin of a given one with the same value.
pub fn is_twin_attribute<'r>(machine: &Machine<'r>, tag: TagId, name: Name, is_given: impl Fn(usize) -> bool) -> bool {
    let twin = machine.setup.form.twin_of(machine.dag.name(tag), name, &machine.world.processor, machine.setup.names);
    twin.is_some_and(|twin| {
        machine.dag.attribute_index(tag, twin).is_some_and(is_given)
            && machine.dag.attribute(tag, twin) == machine.dag.attribute(tag, name)
    })
}

pub fn writes_content_its_own_way<'r>(machine: &Machine<'r>, tag: TagId) -> bool {
    machine.setup.form.gets_own_meta(machine.dag.name(tag), machine.setup.names) || holds_raw_text(machine, tag)
}

/// The paths in which `value` is one that the serializer writes as the attribute `name` of `tag`, which is `found`.
pub fn match_spelt_value<'r>(
    machine: &mut Machine<'r>,
    path: Path,
    cx: Context,
    (tag, name, found): (TagId, Name, TextId),
    value: Inner<'_, 'r>,
    origin: Origin,
) -> Res<Paths> {
    let (names, written) = (machine.setup.names, machine.dag.text(found).to_owned());
    let spelling = machine.setup.form.spelling(machine.dag.name(tag), name, &written, &machine.world.processor, names);
    if spelling == Spelling::Anything {
        return unshown(machine, path, cx, value);
    }
    let drops_leading_blanks = spelling == Spelling::Uri && written.trim_ascii_start().len() == written.len();
    let cx = Context { drops_leading_blanks, ..cx };
    let mut reached = match_value(machine, path, cx, found, value, origin)?;
    if spelling == Spelling::Verbatim || reached.iter().any(|end| end.is_free_since(&path)) {
        return Ok(reached);
    }
    let fixed = fixed_text(machine, value)?.filter(|text| !marks::has_marks(text));
    let originals = match (spelling, fixed) {
        (Spelling::Uri, None) => before_escaping(&written),
        (Spelling::Uri, Some(uri)) => Vec::from_iter(is_same_uri(&uri, &written).then_some(uri)),
        (Spelling::OwnName, Some(text)) if text.eq_ignore_ascii_case(names.local(name)) => vec![text],
        (Spelling::OwnName, _) => vec![names.local(name).to_owned()],
        _ => vec![String::new()],
    };
    for original in originals {
        let cx = Context {
            quiet: true,
            drops_leading_blanks: drops_leading_blanks && original.trim_ascii_start() == original,
            ..cx
        };
        let original = machine.dag.intern_text(&original);
        reached.extend(match_value(machine, path, cx, original, value, origin)?);
    }
    Ok(reached)
}

/// If this is a `meta` element that states the encoding, the paths in which the serializer has put its own in
/// its stead. The reader has dropped that one.
pub fn dropped_meta<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    name: Name,
    content: &mut dyn FnMut(&mut Machine<'r>, &mut Matcher, Follow) -> Res<()>,
) -> Res<Paths> {
    let (names, mut dropped) = (machine.setup.names, Paths::new());
    if !matcher.cx.tag.is_some_and(|parent| machine.setup.form.may_replace(machine.dag.name(parent), name, names)) {
        return Ok(dropped);
    }
    // The rules' element is tried against a model tag for each.
    for (fixed, lenient) in OWN_METAS {
        // XSLT 3.0 goes by `http-equiv` alone, so the model takes on each other attribute that the element has.
        let takes_any = machine.rules.is_3_0 && fixed.is_some();
        let mut free = if takes_any { Vec::new() } else { vec![names.intern("", lenient)] };
        loop {
            let model = fixed.map(|(name, value)| (names.intern("", name), value)).into_iter();
            let model = model.chain(free.iter().map(|&name| (name, "")));
            let attributes: Vec<_> = model.map(|(name, value)| (name, machine.dag.intern_text(value))).collect();
            let tag = machine.dag.intern_tag(name, &attributes, ScopeId::default());
            let cx = Context { tag: Some(tag), quiet: !takes_any, mends: false, drops_attributes: false, ..matcher.cx };
            let (tried, failure) = catching(machine, |machine| {
                matcher.paths.iter().try_for_each(|&path| {
                    let start = Path { attributes: Attributes::OPEN, ..path.moved(Place::before(DagId::NIL)) };
                    let reached =
                        branch(machine, Matcher::of(start, cx), |machine, trial| content(machine, trial, Follow::End))?;
                    dropped
                        .extend(reached.iter().any(|end| is_right_but_for(machine, end, tag, &free)).then_some(path));
                    Res::Ok(())
                })
            });
            tried?;
            match failure.map(|failure| failure.expected) {
                Some(expected)
                    if let [Expected::Attribute(further, _), ..] = expected[..]
                        && !attributes.iter().any(|own| own.0 == further) =>
                {
                    free.push(further)
                }
                _ => break,
            }
        }
    }
    Ok(dropped)
}
