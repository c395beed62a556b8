//! Fixed texts among the members, as when indented or mixed content is copied. They may stand between any two nodes, and
//! run together where they meet.

use crate::engine::failure::Expected;
use crate::engine::interpret::Origin;
use crate::engine::search::Machine;
use crate::engine::search::paths::{Context, Place};
use crate::hashing::HashMap;
use crate::read::chars::is_blank;
use crate::tree::{DagId, with_stack};
use crate::xpath::{Res, World};

/// Whether the `gaps` can be cut up into just the `pieces`, each with its count. Their lengths add up the same.
fn can_cut(rest: &str, gaps: &[&str], pieces: &mut [(&str, usize)], world: &mut World) -> Res<bool> {
    if rest.is_empty() {
        return gaps.split_first().map_or(Ok(true), |(gap, others)| can_cut(gap, others, pieces, world));
    }
    world.spend(1 + pieces.len() / 8)?;
    for index in 0..pieces.len() {
        if let Some(after) = rest.strip_prefix(pieces[index].0).filter(|_| pieces[index].1 > 0) {
            pieces[index].1 -= 1;
            if with_stack(|| can_cut(after, gaps, pieces, world))? {
                return Ok(true);
            }
            pieces[index].1 += 1;
        }
    }
    Ok(false)
}

/// The place at which a group ends whose nodes are `nodes`, from `start` to `after`, if its `fillers` fit in.
pub fn after_fillers(
    machine: &mut Machine<'_>,
    start: Place,
    nodes: &[DagId],
    after: Place,
    fillers: &[&str],
    cx: &Context,
    origin: Origin,
) -> Res<Option<Place>> {
    let rest = |place: Place| &place.text(machine)[place.offset as usize..];
    let inner =
        nodes.iter().take(nodes.len().saturating_sub(1)).map(|&list| Place::before(machine.dag.node(list).next));
    let mut gaps: Vec<String> =
        nodes.first().map(|_| start).into_iter().chain(inner).map(|place| rest(place).to_owned()).collect();

    if cx.spacing.indents()
        && gaps.iter().map(String::as_str).chain([rest(after)]).any(|gap| !gap.is_empty() && is_blank(gap))
    {
        return Ok(Some(after));
    }
    let length =
        fillers.iter().map(|filler| filler.len()).sum::<usize>().checked_sub(gaps.iter().map(String::len).sum());
    let end = length
        .and_then(|length| rest(after).get(..length))
        .map(|taken| (gaps.push(taken.to_owned()), after.at(after.offset as usize + taken.len())).1);
    let mut counts: HashMap<&str, usize> = HashMap::default();
    fillers.iter().for_each(|filler| *counts.entry(filler).or_default() += 1);
    // A gap that is one piece may as well be that piece.
    let mut is_left = |gap: &&str| {
        !gap.is_empty() && counts.get_mut(*gap).filter(|count| **count > 0).map(|count| *count -= 1).is_none()
    };
    let left: Vec<&str> = gaps.iter().map(String::as_str).filter(|gap| is_left(gap)).collect();
    let mut pieces: Vec<(&str, usize)> = counts.into_iter().filter(|&(_, count)| count > 0).collect();
    pieces.sort_unstable_by_key(|&(piece, _)| std::cmp::Reverse((piece.len(), piece)));
    if end.is_some() && can_cut("", &left, &mut pieces, &mut machine.world)? {
        return Ok(end);
    }
    cx.fail(machine, after, origin, |_| {
        Expected::Described("the text that the group's content gives, in some order".into())
    });
    Ok(None)
}
