//! Compares `v:any` and `v:any-content`, and lists the texts that could stand at a place.

use std::rc::Rc;

use super::attributes::close_attributes;
use super::elements::next_element;
use crate::engine::failure::Expected;
use crate::engine::interpret::Origin;
use crate::engine::search::Machine;
use crate::engine::search::paths::{Context, Matcher, Mode, Place, merge};
use crate::hashing::HashSet;
use crate::output::Leeway;
use crate::transducer::Follow;
use crate::tree::{DagId, Head, NodeKind, NodeTest};
use crate::xpath::Res;

pub fn any_element(matcher: &mut Matcher, machine: &mut Machine<'_>, test: NodeTest, origin: Origin) -> Res<()> {
    let test = if let NodeTest::Named(kind, name) = test {
        NodeTest::Named(kind, machine.setup.form.folded_name(name, machine.setup.names))
    } else {
        test
    };
    matcher.split(machine, |machine, one| {
        let is_wanted = |machine: &Machine<'_>, name| test.accepts(NodeKind::Element, name, &machine.world.names);
        if let Some((list, _)) = next_element(one, machine, origin, is_wanted, Expected::AnyElement(test))? {
            one.paths[0].place = Place::before(machine.dag.node(list).next);
        }
        Ok(())
    })
}

/// Adds a path for each place at which some content can end.
pub fn any_content(matcher: &mut Matcher, machine: &mut Machine<'_>, follow: Follow, origin: Origin) -> Res<()> {
    let mut closed = Matcher { paths: matcher.paths.clone(), cx: matcher.cx };
    close_attributes(&mut closed, machine, origin)?;
    let mut seen = HashSet::default();
    for path in closed.paths {
        let mut places = Vec::new();
        machine.world.spend(if follow == Follow::Anything { path.place.text(machine).len() } else { 0 })?;
        // A walk that comes to where another has been can find nothing new.
        later_places(machine, path.place, &matcher.cx, follow, &mut places, |list| {
            seen.insert((list, path.bound, path.notes.doubt))
        });
        machine.world.spend(8 * places.len())?;
        matcher.paths.extend(places.into_iter().map(|place| path.moved(place)));
    }
    merge(machine, &mut matcher.paths)
}

/// The places after `from` at which some content that is not empty can end, as far as `is_new` lets it go.
fn later_places(
    machine: &mut Machine<'_>,
    from: Place,
    cx: &Context,
    follow: Follow,
    out: &mut Vec<Place>,
    mut is_new: impl FnMut(DagId) -> bool,
) {
    if !from.can_go_on(machine) {
        return;
    }
    // The content may be just a blank.
    out.extend(Some(from.unguarded()).filter(|&unguarded| unguarded != from));
    let stays_in_text = cx.mode == Mode::Flat || !from.is_in_list();
    if follow == Follow::End && !stays_in_text {
        out.extend((from.node != DagId::NIL && from.node != DagId::BEYOND).then_some(Place::before(DagId::NIL)));
        return;
    }
    let mut place = from;
    loop {
        let is_text = !place.text(machine).is_empty();
        if is_text && !place.is_at_loose_blank(machine, cx.spacing) {
            let ends = place.text_ends(machine, usize::MAX, follow, cx.spacing);
            out.extend(ends.into_iter().filter(|&end| end > place.offset as usize).map(|end| place.at(end)));
        }
        if stays_in_text {
            return;
        }
        let node = machine.dag.node(place.node);
        if node.head == Head::None {
            machine.search.window.starve_if(place.node != DagId::NIL);
            return;
        }
        place = Place::before(node.next);
        if !is_text {
            out.push(place);
        }
        if !is_new(place.node) {
            return;
        }
    }
}

/// A text that may stand at a place, and the place after it.
pub type Candidate = (Rc<str>, Place);

/// Calls `visit` on each text of at most `limit` bytes that the rules could give at `from`, if `follow` is to come.
/// Where whitespace does not count, a few spellings stand for the endless others.
pub fn each_candidate<'r>(
    machine: &mut Machine<'r>,
    from: Place,
    cx: &Context,
    limit: usize,
    follow: Follow,
    mut visit: impl FnMut(&mut Machine<'r>, &str, Place) -> Res<()>,
) -> Res<()> {
    let follow = if cx.mode == Mode::Flat && follow == Follow::Markup { Follow::Anything } else { follow };
    let (start, is_blank) = (from.offset as usize, from.is_at_loose_blank(machine, cx.spacing));
    // Every offset is a candidate where nothing is known of what follows, and that takes memory.
    machine.world.spend(if follow == Follow::Anything {
        limit.min(from.text(machine).len() - start) * 2
    } else {
        0
    })?;
    let mut ends = if is_blank {
        vec![start, from.text(machine).len()]
    } else {
        from.text_ends(machine, limit, follow, cx.spacing)
    };
    if cx.spacing != Leeway::Exact && ends.first() != Some(&start) {
        ends.insert(0, start);
    }
    let mut whole = machine.world.take_string();
    whole.push_str(&from.text(machine)[start..ends.last().copied().unwrap_or(start)]);
    for end in ends {
        let text = &whole[..end - start];
        machine.world.visit(32 + if cx.spacing == Leeway::Exact { 0 } else { text.len() / 4 })?;
        if cx.spacing == Leeway::Exact || text.is_empty() {
            visit(machine, text, if text.is_empty() { from } else { from.at(end) })?;
        }
        if cx.spacing == Leeway::Exact {
            continue;
        }
        for spelling in loose_spellings(text, cx.spacing).iter().filter(|spelling| !spelling.is_empty()) {
            if let Ok(place) = from.advance(machine, spelling, cx.spacing) {
                visit(machine, spelling, place)?;
            }
        }
    }
    machine.world.give_string(whole);
    Ok(())
}

pub fn candidate_texts<'r>(
    machine: &mut Machine<'r>,
    from: Place,
    cx: &Context,
    limit: usize,
    follow: Follow,
    keep: fn(&str) -> bool,
) -> Res<Vec<Candidate>> {
    let mut candidates = Vec::new();
    each_candidate(machine, from, cx, limit, follow, |machine, text, place| {
        candidates.extend(keep(text).then(|| (Rc::from(text), place)));
        machine.world.spend(text.len() / 8)
    })?;
    Ok(candidates)
}

/// Some of the texts that the output may show as `text`, where whitespace does not count.
fn loose_spellings(text: &str, spacing: Leeway) -> Vec<String> {
    let padded = |text: &str| [format!(" {text}"), format!("{text} "), format!(" {text} ")];
    match spacing {
        _ if text.is_empty() => [" ", "\n", "\t", "  "].map(str::to_owned).to_vec(),
        Leeway::Collapse => {
            let bare = text.trim_ascii();
            let plain = [text.to_owned(), bare.to_owned()].into_iter().chain(padded(bare));
            plain.chain(padded(text).into_iter().filter(|_| bare != text)).collect()
        }
        _ if spacing.reflows() => spacing.before_reflowing(text),
        _ => vec![text.to_owned()],
    }
}
