//! `xsl:for-each-group`: sorts the population into groups, and runs the body on the first item of each.

use super::Interpreter;
use super::guide::Guide;
use super::sort::sort_order;
use super::surroundings::Surroundings;
use super::target::{Job, Target};
use crate::atomic::Collation;
use crate::hashing::HashMap;
use crate::read::uri;
use crate::transducer::{GroupBy, GroupKey, Grouping, Rhs};
use crate::tree::Node;
use crate::xpath::{Classes, Eval, Focus, Interrupt, Pattern, Res, Value};

/// The members are nodes, or the handles of other items.
struct Group {
    members: Vec<Node>,
    key: Option<Value>,
}

#[inline(never)]
pub fn for_each_group<'r, G: Guide<'r>, T: Target<'r, G>>(
    interpreter: &mut Interpreter<'r, G>,
    job: Job<'_, 'r>,
    grouping: &'r Grouping,
    body: &'r Rhs,
    target: &mut T,
) -> Res<()> {
    let mut population = Vec::new();
    Eval::new(interpreter).select_items(&grouping.population.nodes, job.focus, &mut population)?;
    interpreter.world.spend(population.len())?;
    let groups = match &grouping.by {
        GroupBy::Key(key) => by_key(interpreter, &population, key, job.focus)?,
        GroupBy::Starting(patterns) => by_pattern(interpreter, &population, patterns, true)?,
        GroupBy::Ending(patterns) => by_pattern(interpreter, &population, patterns, false)?,
    };
    let firsts: Vec<Node> = groups.iter().map(|group| group.members[0]).collect();
    let as_value = |group: &Group| group.members.iter().map(|&member| interpreter.world.item(member)).collect();
    let members: Vec<Value> = groups.iter().map(as_value).collect::<Res<_>>()?;
    let make_current = |around: &mut Surroundings, index: usize| {
        (around.group, around.key) = (Some(members[index].clone()), groups[index].key.clone());
    };
    let outer = interpreter.frames.current.clone();
    let order = sort_order(interpreter, &firsts, &grouping.population.sort, job.focus, &mut |interpreter, index| {
        interpreter.frames.surround(|around| make_current(around, index))
    });
    interpreter.frames.current = outer;
    let order = order?;
    let firsts: Vec<Node> = order.iter().map(|&index| firsts[index]).collect();
    interpreter.for_each_prepared(job, &firsts, target, |around, index| {
        make_current(around, order[index]);
        body
    })
}

fn by_key<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    population: &[Node],
    key: &GroupKey,
    focus: &Focus,
) -> Res<Vec<Group>> {
    let collation = match interpreter.optional_text(key.collation.as_ref(), focus)? {
        Some(written) => Collation::named(&uri::join(&key.dialect.base_uri, &written))?,
        None => key.dialect.collation,
    };
    let (mut groups, mut classes) = (Vec::<Group>::new(), Classes::new(collation));
    // A key is known by the classes of its values. Each group notes the position of its last member.
    let (mut by_classes, mut last_positions) = (HashMap::<Vec<usize>, usize>::default(), Vec::new());
    let (mut eval, size) = (Eval::new(interpreter), population.len() as u32);
    for (position, &node) in (1..).zip(population) {
        let values = eval.atomized(&key.value, &Focus { node, position, size, current: node })?;
        if key.is_adjacent && !key.is_composite && values.len() != 1 {
            let found = values.described();
            return Interrupt::coded("XTTE1100", format!("`group-adjacent` must give one value, not {found}"));
        }
        let (count, length) = if key.is_composite { (1, values.len()) } else { (values.len(), 1) };
        for own in (0..count).map(|first| values.slice(first..first + length)) {
            let own_classes =
                own.atomics().map(|value| eval.class_of(&mut classes, value, true)).collect::<Res<_>>()?;
            if key.is_adjacent && !by_classes.contains_key(&own_classes) {
                by_classes.clear();
            }
            let index = *by_classes.entry(own_classes).or_insert(groups.len());
            if index == groups.len() {
                groups.push(Group { members: Vec::new(), key: Some(own) });
                last_positions.push(0);
            }
            if std::mem::replace(&mut last_positions[index], position) != position {
                groups[index].members.push(node);
            }
        }
    }
    Ok(groups)
}

/// An item that matches starts a group, or else ends one.
fn by_pattern<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    population: &[Node],
    patterns: &[Pattern],
    starts: bool,
) -> Res<Vec<Group>> {
    let (mut groups, mut has_ended, mut eval) = (Vec::<Group>::new(), false, Eval::new(interpreter));
    for &item in population {
        let matches =
            patterns.iter().try_fold(false, |found, pattern| Res::Ok(found || eval.matches(pattern, item)?))?;
        match groups.last_mut() {
            Some(last) if !(has_ended || starts && matches) => last.members.push(item),
            _ => groups.push(Group { members: vec![item], key: None }),
        }
        has_ended = !starts && matches;
    }
    Ok(groups)
}
