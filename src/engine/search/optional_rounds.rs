//! Loops whose rounds may each give nothing, as in "any of the records, in their order".
//!
//! Every path survives such a round, so the set grows with the output, and trying each path in each round would
//! take quadratic time. But a path can learn nothing more once the places that a round could take it to are in the
//! set already. It *retires* until a round comes that must give something.

use super::Machine;
use crate::engine::interpret::Round;
use crate::engine::search::paths::{Context, Matcher, Mode, Path, Place, branch, probe_at, width_of_round};
use crate::hashing::{HashMap, HashSet};
use crate::read::chars::is_blank;
use crate::xpath::{Focus, Interrupt, Res};

/// Up to this many paths are simply all tried.
pub const CROWD: usize = 4;

/// The widest round that paths retire from.
const MAX_WIDTH: u32 = 16;

/// The paths that sit out the rounds of one loop.
#[derive(Default)]
pub struct Retired {
    paths: Vec<Path>,
    /// The paths of the set that a round can still come to, with whether each has retired.
    members: HashMap<Path, bool>,
    /// How many members there were when those behind were last dropped.
    kept: usize,
    /// No round so far has given more nodes than this.
    width: u32,
}

impl Retired {
    /// Paths only move forward, so none will meet a member that lies behind all that are `active`.
    fn drop_members_behind(&mut self, active: &[Path], machine: &Machine<'_>) {
        if self.members.len() > 2 * self.kept + 256 {
            let left = |path: &Path| machine.dag.node(path.place.node).events;
            let most = active.iter().map(left).max().unwrap_or(0);
            self.members.retain(|member, _| left(member) <= most);
            self.kept = self.members.len();
        }
    }
}

#[inline(never)]
pub fn crowded_round<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    retired: &mut Option<Box<Retired>>,
    (round, focus): (Round<'r>, &Focus),
    body: &mut dyn FnMut(&mut Machine<'r>, &mut Matcher) -> Res<()>,
) -> Res<()> {
    // No chunk is taken in for a crowd, so the rest of a streamed input would be gone through in vain.
    if focus.size == 0 && machine.search.window.is_starved() {
        return Interrupt::NeedsWhole.raise();
    }
    let is_plain = matcher.cx.mode == Mode::Nodes && machine.setup.form.is_verbatim();
    let probe = probe_at(machine, focus, matcher.cx.spacing);
    let width = is_plain
        .then(|| width_of_round(machine, round, probe))
        .flatten()
        .filter(|width| width.skippable && width.most <= MAX_WIDTH);
    if let Some(resting) = retired.take_if(|resting| width.is_none_or(|width| width.most > resting.width)) {
        recall(matcher, *resting);
    }
    let Some(width) = width else { return body(machine, matcher) };
    let resting = retired.get_or_insert_with(|| Box::new(Retired { width: width.most.max(1), ..Retired::default() }));
    if !matcher.paths.is_empty() {
        let active = Matcher { paths: std::mem::take(&mut matcher.paths), cx: matcher.cx };
        matcher.paths = branch(machine, active, body)?;
    }
    machine.world.spend(4 * matcher.paths.len())?;
    for path in matcher.paths.iter().filter(|path| path.notes.doubt.is_none()) {
        resting.members.entry(*path).or_insert(false);
    }
    let cx = matcher.cx;
    matcher.paths.retain(|path| {
        if resting.members.get(path) == Some(&true) {
            return false;
        }
        let is_done = path.notes.doubt.is_none() && has_successors(machine, path, &cx, resting);
        if is_done {
            resting.members.insert(*path, true);
            resting.paths.push(*path);
        }
        !is_done
    });
    resting.drop_members_behind(&matcher.paths, machine);
    Ok(())
}

pub fn recall(matcher: &mut Matcher, retired: Retired) {
    let active: HashSet<Path> = matcher.paths.iter().copied().collect();
    matcher.paths.extend(retired.paths.into_iter().filter(|path| !active.contains(path)));
}

/// Whether every path that a round could make of this one is in the set.
fn has_successors(machine: &Machine<'_>, path: &Path, cx: &Context, set: &Retired) -> bool {
    let owes_attributes = path.attributes.are_open()
        && !cx.tag.is_some_and(|tag| path.attributes.are_all_right(machine.dag.attributes(tag).len()));
    // A blank in a round would matter to a path that is in a text.
    if owes_attributes || path.after_atomic || !is_blank(path.place.text(machine)) {
        return false;
    }
    let mut place = path.place;
    (0..set.width).all(|_| match place.rest_of_list(machine, cx.spacing).filter(|list| list.is_node()) {
        Some(list) => {
            place = Place::before(machine.dag.node(list).next);
            set.members.contains_key(&path.moved(place))
        }
        None => place.node != crate::tree::DagId::MORE,
    })
}

/// Where any record may be left out, each one that is looks like a fault, and no way on is the nearest. The rest of
/// such a list is compared exactly, and is one difference at most.
#[cold]
pub fn stop_mending_if_optional<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    (round, focus): (Round<'r>, &Focus),
) {
    if machine.rules.summary.chooses {
        let probe = probe_at(machine, focus, matcher.cx.spacing);
        matcher.cx.mends =
            !width_of_round(machine, round, probe).is_some_and(|width| width.skippable && width.most > 0);
    }
}
