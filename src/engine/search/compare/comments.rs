//! Matches comments and processing instructions. The output shows their text as a serializer mends it, so open text is
//! also tried against each text that would be mended to what is shown.

use super::attributes::close_attributes;
use super::text::{fixed_text, match_value, require_inner};
use crate::engine::failure::Expected;
use crate::engine::interpret::{Inner, Origin};
use crate::engine::search::Machine;
use crate::engine::search::paths::{Context, Matcher, Mode, Place, Within, merge};
use crate::read::Name;
use crate::read::chars::{mend_remark, normalised};
use crate::tree::{DagId, Head};
use crate::xpath::{Interrupt, Res, marks};

/// With up to this many spaces that mending may have put in, every selection of them is tried.
const MAX_SPACES: usize = 6;

/// The offsets of the spaces that mending may have put in.
fn mending_spaces(shown: &str, is_comment: bool) -> Vec<usize> {
    let bytes = shown.as_bytes();
    let is_mending = |&at: &usize| match (at.checked_sub(1).map(|before| bytes[before]), bytes.get(at + 1)) {
        (Some(b'-'), Some(b'-') | None) => is_comment,
        (Some(b'?'), Some(b'>')) => !is_comment,
        _ => false,
    };
    memchr::memchr_iter(b' ', bytes).filter(is_mending).collect()
}

/// Other texts that are mended to `shown`. Of more than [`MAX_SPACES`], the spaces go all together or not at all.
fn originals(shown: &str, spaces: &[usize]) -> Vec<String> {
    let groups: Vec<&[usize]> = if spaces.len() > MAX_SPACES { vec![spaces] } else { spaces.chunks(1).collect() };
    let without = |selection: u32| {
        let (mut text, mut from) = (String::new(), 0);
        for &at in (0..).zip(&groups).filter(|(bit, _)| selection >> bit & 1 == 1).flat_map(|(_, group)| *group) {
            text.push_str(&shown[from..at]);
            from = at + 1;
        }
        text + &shown[from..]
    };
    (1..1 << groups.len()).map(without).collect()
}

pub fn match_remark<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    target: Option<Name>,
    text: Inner<'_, 'r>,
    origin: Origin,
) -> Res<()> {
    if matcher.cx.mode == Mode::Nodes {
        close_attributes(matcher, machine, origin)?;
    }
    if !machine.setup.shows_remark(target.is_none()) || matcher.cx.mode != Mode::Nodes {
        return require_inner(matcher, machine, text);
    }
    let fixed = fixed_text(machine, text)?;
    let is_open = fixed.as_deref().is_none_or(marks::has_marks);
    let mended = fixed.map(|text| if is_open { text } else { mend_remark(&text, target.is_none()) });
    let written = mended.as_deref().map(normalised);
    let text = match written.as_deref() {
        Some(data) if target.is_some() => match machine.setup.form.instruction_data(data) {
            Some(data) => Inner::Text(data),
            None => return Interrupt::NeedsWriting.raise(),
        },
        Some(written) => Inner::Text(written),
        None => text,
    };
    matcher.split(machine, |machine, one| one_remark(one, machine, target, text, is_open, origin))
}

fn one_remark<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    target: Option<Name>,
    text: Inner<'_, 'r>,
    is_open: bool,
    origin: Origin,
) -> Res<()> {
    let path = matcher.paths[0];
    let list = path.place.rest_of_list(machine, matcher.cx.spacing);
    let node = *machine.dag.node(list.unwrap_or(DagId::NIL));
    let found = match (node.head, target) {
        (Head::Comment(found), None) => found,
        (Head::Instruction(tag), Some(target)) if machine.dag.name(tag) == target => {
            let whole = machine.dag.attributes(tag)[0].1;
            let data = machine.setup.form.instruction_data(machine.dag.text(whole));
            let shorter = data.filter(|data| data.len() < machine.dag.text(whole).len()).map(str::to_owned);
            shorter.map_or(whole, |data| machine.dag.intern_text(&data))
        }
        _ => {
            matcher.cx.fail(machine, list.map_or(path.place, Place::before), origin, |_| {
                target.map_or(Expected::Comment, Expected::Instruction)
            });
            matcher.paths.clear();
            return Ok(());
        }
    };
    let event = matcher.cx.end.saturating_sub(node.events.into());
    let cx = Context {
        tag: matcher.cx.tag,
        drops_leading_blanks: target.is_some(),
        ..matcher.cx.aside(event, Within::Value(Name::NONE), Mode::Flat)
    };
    matcher.paths = match_value(machine, path, cx, found, text, origin)?;
    if is_open && !matcher.paths.iter().any(|end| end.is_free_since(&path)) {
        let shown = machine.dag.text(found).to_owned();
        let spaces = mending_spaces(&shown, target.is_none());
        for original in originals(&shown, &spaces) {
            machine.world.visit(original.len())?;
            let original = machine.dag.intern_text(&original);
            matcher.paths.extend(match_value(machine, path, Context { quiet: true, ..cx }, original, text, origin)?);
        }
        if matcher.paths.is_empty() && spaces.len() > MAX_SPACES {
            machine.search.failures.give_up(origin, "too many spaces here may have been put in by the serializer");
        }
    }
    matcher.paths.iter_mut().for_each(|path| path.place = Place::before(node.next));
    merge(machine, &mut matcher.paths)
}
