//! How many nodes a right-hand side can give, as far as can be told without running it.
//!
//! `<v:optional><a/></v:optional>` gives from 0 to 1 nodes. Widths only ever save work: `None` is always a safe answer.

use crate::engine::interpret::{Content, Progress, Round};
use crate::engine::search::Machine;
use crate::output::Leeway;
use crate::read::chars::is_blank;
use crate::transducer::{Callee, Op, Rhs};
use crate::tree::{Node, NodeKind};
use crate::xpath::{Eval, Expr, Focus, Slot, Type, Value};

/// Looking further into calls and loops than this is not worth it.
const MAX_DEPTH: u32 = 12;

const MAX_NODES: usize = 16;

/// Of something that gives whole nodes only: no text and no attributes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Width {
    pub least: u32,
    pub most: u32,
    /// It can surely give nothing, whatever has been chosen.
    pub skippable: bool,
}

impl Width {
    const NOTHING: Width = Width { least: 0, most: 0, skippable: true };

    const ONE: Width = Width { least: 1, most: 1, skippable: false };

    fn then(self, next: Width) -> Width {
        Width {
            least: self.least.saturating_add(next.least),
            most: self.most.saturating_add(next.most),
            skippable: self.skippable && next.skippable,
        }
    }

    fn or(self, other: Width, skippable: bool) -> Width {
        Width { least: self.least.min(other.least), most: self.most.max(other.most), skippable }
    }
}

/// Where a width is asked for.
#[derive(Clone, Copy)]
pub struct Probe {
    focus: Focus,
    /// The slots below this hold what they will hold when the right-hand side is run.
    filled: Slot,
    spacing: Leeway,
    depth: u32,
}

pub fn probe_at<'r>(machine: &Machine<'r>, focus: &Focus, spacing: Leeway) -> Probe {
    Probe { focus: *focus, filled: machine.frames.filled(), spacing, depth: 0 }
}

pub fn width_of_round<'r>(machine: &mut Machine<'r>, round: Round<'r>, probe: Probe) -> Option<Width> {
    match round {
        Round::Body(body) => width_of(machine, body, probe),
        Round::Rule(template) => {
            width_of(machine, &machine.rules.template(template).body, Probe { filled: 0, ..probe })
        }
        Round::Copy => width_of_node(machine, probe.focus.node, probe),
    }
}

fn width_of_remark<'r>(machine: &Machine<'r>, is_comment: bool) -> Width {
    if machine.setup.shows_remark(is_comment) { Width::ONE } else { Width::NOTHING }
}

fn width_of_text(text: &str, probe: Probe) -> Option<Width> {
    (text.is_empty() || is_blank(text) && matches!(probe.spacing, Leeway::Ignore | Leeway::Collapse))
        .then_some(Width::NOTHING)
}

fn width_of_node<'r>(machine: &Machine<'r>, node: Node, probe: Probe) -> Option<Width> {
    match (node.as_list().is_none() && !node.is_handle()).then(|| machine.world.forest.kind(node))? {
        NodeKind::Element => Some(Width::ONE),
        NodeKind::Comment => Some(width_of_remark(machine, true)),
        NodeKind::Instruction => Some(width_of_remark(machine, false)),
        NodeKind::Text => width_of_text(machine.world.forest.tree(node).value(node.index), probe),
        NodeKind::Root | NodeKind::Attribute | NodeKind::Namespace => None,
    }
}

pub fn width_of<'r>(machine: &mut Machine<'r>, rhs: &'r Rhs, probe: Probe) -> Option<Width> {
    let inner = Probe { depth: probe.depth + 1, ..probe };
    if probe.depth > MAX_DEPTH {
        return None;
    }
    let mut width = match &rhs.op {
        Op::Empty | Op::Message { .. } => Width::NOTHING,
        Op::Element(_) | Op::AnyElement(_) => Width::ONE,
        Op::Comment(_) | Op::Instruction(..) => width_of_remark(machine, matches!(rhs.op, Op::Comment(_))),
        Op::Text(text) => width_of_text(text, probe)?,
        Op::ValueOf(expr)
            if expr.is_context_node()
                && !probe.focus.node.is_handle()
                && machine.world.forest.kind(probe.focus.node) == NodeKind::Text =>
        {
            width_of_node(machine, probe.focus.node, probe)?
        }
        Op::Copy(..) => width_of_node(machine, probe.focus.node, probe)?,
        Op::Sequence(items) => {
            items.iter().try_fold(Width::NOTHING, |sum, item| Some(sum.then(width_of(machine, item, inner)?)))?
        }
        Op::Choice(options) => {
            let widths = options
                .iter()
                .map(|option| width_of(machine, option, inner))
                .collect::<Option<smallvec::SmallVec<[_; 4]>>>()?;
            return widths.into_iter().reduce(|a, b| a.or(b, a.skippable || b.skippable));
        }
        Op::If(branches, otherwise) => {
            let last = width_of(machine, otherwise, inner)?;
            return branches.iter().try_fold(last, |a, (_, body)| {
                width_of(machine, body, inner).map(|b| a.or(b, a.skippable && b.skippable))
            });
        }
        Op::Let(bindings, body) => {
            let width = width_of(machine, body, Probe { filled: probe.filled.min(bindings.first()?.slot), ..inner })?;
            let may_fail =
                bindings.iter().any(|binding| binding.content().is_some_and(|content| content.facts.may_fail));
            return Some(Width { skippable: width.skippable && !may_fail, ..width });
        }
        Op::Repeat { min, max, body } => {
            let once = width_of(machine, body, inner)?;
            let (least, most) = (once.least.saturating_mul(*min), once.most.saturating_mul(max.unwrap_or(u32::MAX)));
            return Some(Width { least, most, skippable: *min == 0 || once.skippable });
        }
        Op::AnyOrder(body) => return width_of(machine, body, inner),
        Op::CopyOf(Expr::Local(slot)) | Op::Items(Expr::Local(slot), _)
            if *slot < probe.filled
                && let Value::Cell(cell) = machine.frames.value(*slot) =>
        {
            let own = &machine.cells[cell];
            let Content::Closure(closure) = own.content.clone() else { return None };
            let (body, focus) =
                (closure.binding.content().filter(|_| own.progress != Progress::Building)?, closure.environment.focus);
            Width { skippable: false, ..width_of(machine, body, Probe { focus, filled: 0, ..inner })? }
        }
        Op::CopyOf(expr) | Op::Items(expr, _) => {
            width_of_each(machine, expr, inner, |machine, probe| width_of_node(machine, probe.focus.node, probe))?
        }
        Op::ForEach(selection, body) => {
            width_of_each(machine, &selection.nodes, inner, |machine, probe| width_of(machine, body, probe))?
        }
        Op::Call(call) => match &call.callee {
            Callee::Here(state) => width_of_round(machine, Round::Rule(machine.rules.state(*state).only?), inner)?,
            Callee::Each(state, selection) => width_of_each(machine, &selection.nodes, inner, |machine, probe| {
                let template = machine.template_for(*state, probe.focus.node, 0..u32::MAX).ok()?;
                template.map_or(Some(Width::NOTHING), |template| width_of_round(machine, Round::Rule(template), probe))
            })?,
            _ => return None,
        },
        _ => return None,
    };
    width.skippable &= !rhs.facts.may_fail;
    Some(width)
}

fn width_of_each<'r>(
    machine: &mut Machine<'r>,
    select: &Expr,
    probe: Probe,
    mut each: impl FnMut(&mut Machine<'r>, Probe) -> Option<Width>,
) -> Option<Width> {
    let mut is_ready = select.static_type() == Type::Nodes || matches!(select, Expr::Local(_) | Expr::Global(_));
    is_ready &= !select.any(|inner| {
        matches!(inner, Expr::Local(slot) if *slot >= probe.filled)
            || inner.is_unknown()
            || inner.reads_ambient()
            || machine.rules.is_3_0 && inner.runs_other_code()
    });
    // Sorting would change positions, and a probe does not sort.
    is_ready &= probe.depth <= 1 || !select.calls_in_focus(crate::xpath::Function::Position);
    let (mut nodes, height) = (Vec::new(), machine.cells.count());
    let selected = is_ready && Eval::new(machine).select(select, &probe.focus, &mut nodes).is_ok();
    machine.cells.truncate(height);
    let size = Some(nodes.len() as u32).filter(|_| selected && nodes.len() <= MAX_NODES)?;
    (1..).zip(nodes).try_fold(Width::NOTHING, |sum, (position, node)| {
        Some(sum.then(each(machine, Probe { focus: Focus { node, position, size, current: node }, ..probe })?))
    })
}
