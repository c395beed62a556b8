//! The clock is one instant: on each path, all that the output shows of it must agree.

use std::rc::Rc;

use super::view::viewed_text;
use crate::atomic::clock::{View, instants_showing};
use crate::engine::failure::{Expected, Position};
use crate::engine::interpret::Origin;
use crate::engine::search::Machine;
use crate::engine::search::paths::{Context, Key, Matcher, Path, Paths, viewing};
use crate::xpath::Res;
use crate::xpath::marks::Mark;

/// A view, the text that a path has found it to show, and where.
type Reading = (View, Rc<str>, Position);

/// In the order of the output.
fn readings(machine: &mut Machine<'_>, path: &Path) -> Vec<Reading> {
    let views: Vec<_> = machine.world.views.iter().map(|(view, cell)| (view.clone(), cell)).collect();
    let read = |(view, cell)| {
        let at = machine.search.store.known(machine.search.store.get(path.bound, Key::Cell(cell))?).1;
        Some((view, viewing(machine, path, |machine| viewed_text(machine, Mark::Cell(cell)))?, at))
    };
    let mut readings: Vec<Reading> = views.into_iter().filter_map(read).collect();
    readings.sort_by_key(|reading| reading.2);
    readings
}

/// Whether some instant may show them all. Those that are found to are noted.
fn may_agree(machine: &mut Machine<'_>, readings: &[Reading]) -> Res<bool> {
    let instants = instants_showing(&Vec::from_iter(readings.iter().map(|(view, text, _)| (view, &**text))));
    machine.world.spend(instants.work)?;
    let may_agree = !(instants.found.is_empty() && instants.is_thorough);
    machine.world.views.candidates.extend(instants.found);
    Ok(may_agree)
}

/// At the end of the run: drops the paths that no instant fits.
pub fn require_one_instant(matcher: &mut Matcher, machine: &mut Machine<'_>, origin: Origin) -> Res<()> {
    if machine.world.views.iter().next().is_none() {
        return Ok(());
    }
    let mut kept = Paths::new();
    for path in std::mem::take(&mut matcher.paths) {
        let mut readings = readings(machine, &path);
        if readings.is_empty() || may_agree(machine, &readings)? {
            kept.push(path);
            continue;
        }
        // The first text that does not fit those before it is the one to report.
        while let [earlier @ .., _] = &readings[..]
            && !earlier.is_empty()
            && !may_agree(machine, earlier)?
        {
            readings.pop();
        }
        if let [earlier @ .., (_, text, at)] = &readings[..] {
            let expected = match earlier.last() {
                Some((_, shown, _)) => format!("the same time of the run as in \"{shown}\""),
                None => "a time that exists".into(),
            };
            let wrong = Expected::Instead { expected, found: format!("\"{text}\""), what: "time" };
            // All else was right, so no other failure has got further.
            Context { floor: matcher.cx.end, ..matcher.cx }.fail_at(machine, *at, 0, origin, |_| wrong);
        }
    }
    matcher.paths = kept;
    Ok(())
}
