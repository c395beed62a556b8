//! A group with text among its members, which runs together with its neighbours: the orders are searched, with each
//! set of members that has been given as one path.
//!
//! Which member gives which node makes no difference to the texts between the nodes. So the nodes are paired first, by
//! a matching, and the search only counts them.

use std::sync::LazyLock;

use super::assign::Board;
use super::index::FEW;
use super::member::{Member, What};
use super::trials::Trials;
use super::window_of;
use crate::engine::failure::Expected;
use crate::engine::interpret::{Children, Open, Origin};
use crate::engine::search::Machine;
use crate::engine::search::compare::{any_content, close_attributes};
use crate::engine::search::paths::{Matcher, Mode, Path, Place, branch};
use crate::engine::search::unknown::open_text;
use crate::hashing::HashMap;
use crate::output::Leeway;
use crate::transducer::{Follow, TextRule};
use crate::tree::{Head, NodeTest};
use crate::xpath::Res;

/// Members that are as good as one another.
#[derive(Clone, Copy)]
enum Class<'a, 'r> {
    Like(&'a Member<'r>),
    /// Those that have been paired with the nodes already.
    Paired,
}

impl Class<'_, '_> {
    fn is_anything(self) -> bool {
        matches!(self, Class::Like(Member { what: What::Anything(..), .. }))
    }
}

/// For one path.
pub fn permute<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    members: &[Member<'r>],
    children: Children<'_, 'r>,
) -> Res<()> {
    let mut nodes: Vec<&Member<'r>> = members.iter().filter(|member| member.is_one_node()).collect();
    // An HTML serializer may drop a `meta`, which a matching does not allow for.
    let can_pair = matcher.cx.mode == Mode::Nodes
        && (machine.setup.form.is_verbatim() || nodes.len() > FEW)
        && !members.iter().any(|member| Class::Like(member).is_anything());
    nodes.retain(|_| can_pair);
    let (mut classes, mut counts) = (vec![Class::Paired], vec![nodes.len() as u32]);
    let mut literals = HashMap::default();
    for member in members.iter().filter(|member| !(can_pair && member.is_one_node())) {
        let class = member.literal().map_or(classes.len(), |text| *literals.entry(text).or_insert(classes.len()));
        if class == classes.len() {
            classes.push(Class::Like(member));
            counts.push(0);
        }
        counts[class] += 1;
    }
    if !nodes.is_empty() {
        pair_nodes(matcher, machine, &nodes, children.origin())?;
    }
    search_orders(matcher, machine, &classes, counts, children.origin())
}

/// For one path: the choices under which `members` give the next nodes that are no texts.
fn pair_nodes<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    members: &[&Member<'r>],
    origin: Origin,
) -> Res<()> {
    let Some(start) = matcher.paths.pop() else { return Ok(()) };
    let window = window_of(machine, start.place, Leeway::Exact, true, false, members.len());
    let mut board = Board::new(machine, members, &window, matcher.cx, Trials::default())?;
    let solutions = board.solutions(machine, start.moved(start.place), true)?;
    let whole = solutions.iter().filter(|(_, lengths)| lengths.contains(&members.len()));
    matcher.paths.extend(whole.map(|(chosen, _)| start.with_choices_of(chosen)));
    if matcher.paths.is_empty() && !matcher.cx.quiet { board.diagnose(machine, start, true, origin) } else { Ok(()) }
}

fn search_orders<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    classes: &[Class<'_, 'r>],
    counts: Vec<u32>,
    origin: Origin,
) -> Res<()> {
    // A `v:any-content` has one text less between its other nodes than it has such nodes. The credit is how many
    // more texts those that were given allow; no order can use more than `most_credit`.
    let credit = -(classes.iter().filter(|class| class.is_anything()).count() as i32);
    let most_credit = counts.iter().sum::<u32>() as i32 + 1;
    let mut pending: Vec<(Path, Vec<u32>, i32)> =
        matcher.paths.drain(..).map(|path| (path, counts.clone(), credit)).collect();
    let mut best = HashMap::default();
    while let Some((path, left, credit)) = pending.pop() {
        let is_done = |(class, &left): (&Class<'_, 'r>, &u32)| {
            left == 0 || matches!(class, Class::Like(member) if member.least == 0)
        };
        if credit >= 0 && classes.iter().zip(&left).all(is_done) {
            matcher.paths.push(path);
        }
        for (index, &class) in classes.iter().enumerate().filter(|&(index, _)| left[index] > 0) {
            for &gain in if class.is_anything() { &[1, -1][..] } else { &[0] } {
                let reached = branch(machine, Matcher::of(path, matcher.cx), |machine, one| match class {
                    Class::Paired => pass_node(one, machine, origin),
                    Class::Like(member) if gain > 0 => any_markup(one, machine, member.origin),
                    Class::Like(member) => in_order(one, machine, &member.what, member.origin),
                })?;
                for end in reached {
                    let (mut left, credit) = (left.clone(), most_credit.min(credit + gain));
                    left[index] -= u32::from(!matches!(class, Class::Like(member) if member.most > 1));
                    machine.world.spend(32 + 2 * left.len()).map_err(|interrupt| interrupt.at(origin.site))?;
                    let best = best.entry((end, end.notes.doubt.is_some(), left.clone())).or_insert(i32::MIN);
                    if credit > *best {
                        *best = credit;
                        pending.push((end, left, credit));
                    }
                }
            }
        }
    }
    Ok(())
}

fn in_order<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, what: &What<'r>, origin: Origin) -> Res<()> {
    static ANY_TEXT: LazyLock<TextRule> = LazyLock::new(TextRule::default);
    match what {
        What::Run(pieces) => pieces.iter().try_for_each(|piece| in_order(matcher, machine, piece, origin)),
        What::Anything(_, captured) => {
            let open = Open { rule: &ANY_TEXT, focus: captured.focus, lenient: false };
            open_text(matcher, machine, open, Follow::Anything, origin)
        }
        _ => what.run(machine, Follow::Anything, origin, matcher),
    }
}

/// For one path: any one node but a text, also one that the output does not show.
fn any_markup(matcher: &mut Matcher, machine: &mut Machine<'_>, origin: Origin) -> Res<()> {
    if matcher.cx.mode == Mode::Flat {
        return any_content(matcher, machine, Follow::Anything, origin);
    }
    close_attributes(matcher, machine, origin)?;
    let unshown = matcher.paths.first().copied().filter(|_| !machine.setup.shows_all_remarks());
    pass_node(matcher, machine, origin)?;
    matcher.paths.extend(unshown);
    Ok(())
}

/// For one path: the next node, if it is no text.
fn pass_node(matcher: &mut Matcher, machine: &mut Machine<'_>, origin: Origin) -> Res<()> {
    close_attributes(matcher, machine, origin)?;
    let Some(path) = matcher.paths.pop() else { return Ok(()) };
    let list = path.place.rest_of_list(machine, matcher.cx.spacing);
    match list.map(|list| machine.dag.node(list)).filter(|node| !matches!(node.head, Head::Text(_) | Head::None)) {
        Some(node) => matcher.paths.push(Path { place: Place::before(node.next), ..path }),
        None => matcher
            .cx
            .fail(machine, list.map_or(path.place, Place::before), origin, |_| Expected::AnyElement(NodeTest::Any)),
    }
    Ok(())
}
