//! `generate-id()`: any name, the same for one node and different for different nodes.

use crate::engine::failure::{Clash, Expected};
use crate::engine::interpret::{Origin, Writer};
use crate::engine::search::Machine;
use crate::engine::search::compare::{candidate_texts, close_attributes};
use crate::engine::search::paths::{Key, Known, KnownId, Matcher, Path, clashing};
use crate::output::Leeway;
use crate::read::chars::{is_name_char, is_ncname};
use crate::transducer::Follow;
use crate::xpath::Res;
use crate::xpath::marks::Mark;

/// `generate-id()`: any name, the same for one node and different for different nodes.
pub fn generated_id(
    matcher: &mut Matcher,
    machine: &mut Machine<'_>,
    id: Mark,
    follow: Follow,
    origin: Origin,
) -> Res<()> {
    close_attributes(matcher, machine, origin)?;
    let (key, cx) = (machine.search.store.id_key(id), matcher.cx);
    matcher.split(machine, |machine, one| {
        let path = one.paths[0];
        if let Some(known) = machine.search.store.get(path.bound, key) {
            return known_text(one, machine, known, origin);
        }
        one.paths.clear();
        let rest = &path.place.text(machine)[path.place.offset as usize..];
        let is_padding = |c: char| cx.spacing.reflows() && c.is_ascii_whitespace();
        let limit = rest
            .find(|c| !is_name_char(c) && (c != ' ' || cx.spacing != Leeway::Collapse) && !is_padding(c))
            .unwrap_or(rest.len());
        let (at, mut taken) = (cx.position(machine, path.place), None);
        for (name, place) in candidate_texts(machine, path.place, &cx, limit, follow, is_ncname)? {
            let store = &mut machine.search.store;
            let earlier = store
                .find(&Known::Text(name.clone()))
                .filter(|&text| store.get(path.bound, Key::Taken(text)).is_some());
            if let Some(earlier) = earlier {
                taken = Some(Clash { chosen: store.known(earlier).1, text: Some(name) });
                continue;
            }
            let text = store.intern(Known::Text(name.clone()), at);
            let named = Path { place, ..path }.learn(machine, key, Known::Text(name), at)?;
            one.paths.push(named.learn(machine, Key::Taken(text), Known::Way(true), at)?);
        }
        if one.paths.is_empty() {
            let is_taken = taken.is_some();
            clashing(machine, taken, |machine| cx.fail(machine, path.place, origin, |_| Expected::Id(is_taken)));
        }
        Ok(())
    })
}

/// Compares a text that was settled earlier.
pub fn known_text(matcher: &mut Matcher, machine: &mut Machine<'_>, known: KnownId, origin: Origin) -> Res<()> {
    let (Known::Text(text), chosen) = machine.search.store.known(known) else { return Ok(()) };
    let text = text.clone();
    clashing(machine, Some(Clash { chosen, text: Some(text.clone()) }), |machine| {
        matcher.text(machine, &text, Follow::Anything, origin)
    })
}
