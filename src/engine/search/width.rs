//! How many nodes a right-hand side can give, as far as can be told without running it.

use crate::engine::cells::{Content, Progress};
use crate::engine::machine::Machine;
use crate::engine::walk::Round;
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

impl<'r> Machine<'r> {
    pub(super) fn probe(&self, focus: &Focus, spacing: Leeway) -> Probe {
        Probe { focus: *focus, filled: (self.stack.len() - self.frame.base) as Slot, spacing, depth: 0 }
    }

    pub(super) fn width_of_round(&mut self, round: Round<'r>, probe: Probe) -> Option<Width> {
        match round {
            Round::Body(body) => self.width(body, probe),
            Round::Rule(template) => self.width(&self.rules.template(template).body, Probe { filled: 0, ..probe }),
            Round::Copy => self.width_of_node(probe.focus.node, probe),
        }
    }

    fn width_of_remark(&self, is_comment: bool) -> Width {
        if self.setup.shows_remark(is_comment) { Width::ONE } else { Width::NOTHING }
    }

    fn width_of_text(text: &str, probe: Probe) -> Option<Width> {
        (is_blank(text) && matches!(probe.spacing, Leeway::Ignore | Leeway::Collapse)).then_some(Width::NOTHING)
    }

    fn width_of_node(&self, node: Node, probe: Probe) -> Option<Width> {
        match node.as_list().map_or_else(|| Some(self.world.forest.kind(node)), |_| None)? {
            NodeKind::Element => Some(Width::ONE),
            NodeKind::Comment => Some(self.width_of_remark(true)),
            NodeKind::Instruction => Some(self.width_of_remark(false)),
            NodeKind::Text => Self::width_of_text(self.world.forest.tree(node).value(node.index), probe),
            NodeKind::Root | NodeKind::Attribute | NodeKind::Namespace => None,
        }
    }

    pub(super) fn width(&mut self, rhs: &'r Rhs, probe: Probe) -> Option<Width> {
        let inner = Probe { depth: probe.depth + 1, ..probe };
        if probe.depth > MAX_DEPTH {
            return None;
        }
        let mut width = match &rhs.op {
            Op::Empty | Op::Message { .. } => Width::NOTHING,
            Op::Element(_) | Op::AnyElement(_) => Width::ONE,
            Op::Comment(_) | Op::Instruction(..) => self.width_of_remark(matches!(rhs.op, Op::Comment(_))),
            Op::Text(text) => Self::width_of_text(text, probe)?,
            Op::ValueOf(expr)
                if expr.is_context_node() && self.world.forest.kind(probe.focus.node) == NodeKind::Text =>
            {
                self.width_of_node(probe.focus.node, probe)?
            }
            Op::Copy(_) => self.width_of_node(probe.focus.node, probe)?,
            Op::Sequence(items) => {
                items.iter().try_fold(Width::NOTHING, |sum, item| Some(sum.then(self.width(item, inner)?)))?
            }
            Op::Choice(options) => {
                let widths = options
                    .iter()
                    .map(|option| self.width(option, inner))
                    .collect::<Option<smallvec::SmallVec<[_; 4]>>>()?;
                return widths.into_iter().reduce(|a, b| a.or(b, a.skippable || b.skippable));
            }
            Op::If(branches, otherwise) => {
                let last = self.width(otherwise, inner)?;
                return branches.iter().try_fold(last, |a, (_, body)| {
                    self.width(body, inner).map(|b| a.or(b, a.skippable && b.skippable))
                });
            }
            Op::Let(bindings, body) => {
                let width = self.width(body, Probe { filled: probe.filled.min(bindings.first()?.slot), ..inner })?;
                let may_fail =
                    bindings.iter().any(|binding| binding.content().is_some_and(|content| content.facts.may_fail));
                return Some(Width { skippable: width.skippable && !may_fail, ..width });
            }
            Op::Repeat { min, max, body } => {
                let once = self.width(body, inner)?;
                let (least, most) =
                    (once.least.saturating_mul(*min), once.most.saturating_mul(max.unwrap_or(u32::MAX)));
                return Some(Width { least, most, skippable: *min == 0 || once.skippable });
            }
            Op::AnyOrder(body) => return self.width(body, inner),
            Op::CopyOf(Expr::Local(slot))
                if *slot < probe.filled
                    && let Value::Cell(cell) = self.stack[self.frame.base + *slot as usize] =>
            {
                let own = &self.cells[cell];
                let Content::Closure(closure) = own.content.clone() else { return None };
                let (body, focus) = (
                    closure.binding.content().filter(|_| own.progress != Progress::Building)?,
                    closure.environment.focus,
                );
                Width { skippable: false, ..self.width(body, Probe { focus, filled: 0, ..inner })? }
            }
            Op::CopyOf(expr) => {
                self.width_of_each(expr, inner, |machine, probe| machine.width_of_node(probe.focus.node, probe))?
            }
            Op::ForEach(selection, body) => {
                self.width_of_each(&selection.nodes, inner, |machine, probe| machine.width(body, probe))?
            }
            Op::Call(call) => match &call.callee {
                Callee::Here(state) => self.width_of_round(Round::Rule(self.rules.state(*state).only?), inner)?,
                Callee::Each(state, selection) => self.width_of_each(&selection.nodes, inner, |machine, probe| {
                    let template = machine.template_for(*state, probe.focus.node, 0..u32::MAX).ok()?;
                    template
                        .map_or(Some(Width::NOTHING), |template| machine.width_of_round(Round::Rule(template), probe))
                })?,
                Callee::Child(..) | Callee::Imports => return None,
            },
            _ => return None,
        };
        width.skippable &= !rhs.facts.may_fail;
        Some(width)
    }

    fn width_of_each(
        &mut self,
        select: &Expr,
        probe: Probe,
        mut each: impl FnMut(&mut Self, Probe) -> Option<Width>,
    ) -> Option<Width> {
        let mut is_ready = select.static_type() == Type::Nodes || matches!(select, Expr::Local(_) | Expr::Global(_));
        is_ready &=
            !select.any(|inner| matches!(inner, Expr::Local(slot) if *slot >= probe.filled) || inner.is_unknown());
        // Sorting would change positions, and a probe does not sort.
        is_ready &= probe.depth <= 1 || !select.calls_in_focus(crate::xpath::Function::Position);
        let (mut nodes, mark) = (Vec::new(), self.cells.count());
        let selected = is_ready && Eval::new(self).select(select, &probe.focus, &mut nodes).is_ok();
        self.cells.truncate(mark);
        let size = Some(nodes.len() as u32).filter(|_| selected && nodes.len() <= MAX_NODES)?;
        (1..).zip(nodes).try_fold(Width::NOTHING, |sum, (position, node)| {
            Some(sum.then(each(self, Probe { focus: Focus { node, position, size, current: node }, ..probe })?))
        })
    }
}
