//! Evaluates expressions that give nodes: paths, filters and unions.

use smallvec::SmallVec;

use super::ast::{Expr, Path, Predicate, Start, Step, Type};
use super::axes::Cursor;
use super::forms::Operation;
use super::{Eval, Focus, Function, Host, Interrupt, Res, Value, marks};
use crate::tree::Node;

/// Puts the nodes from `from` on into document order, without repeats.
pub(super) fn put_in_order(nodes: &mut Vec<Node>, from: usize) {
    if nodes[from..].is_sorted_by(|a, b| a < b) {
        return;
    }
    let mut rest = nodes.split_off(from);
    rest.sort();
    rest.dedup();
    nodes.append(&mut rest);
}

/// Applies predicates to nodes that come one at a time, none of which needs the size.
struct Sieve<'e> {
    predicates: &'e [Predicate],
    positions: SmallVec<[u32; 2]>,
    /// A constant position has been reached, so no later node can pass.
    done: bool,
}

impl<'e> Sieve<'e> {
    /// Takes the leading predicates that it can, and gives back the rest.
    fn new(all: &'e [Predicate]) -> (Self, &'e [Predicate]) {
        let (predicates, rest) = all.split_at(all.iter().take_while(|predicate| !predicate.needs_size).count());
        (Sieve { predicates, positions: SmallVec::from_elem(0, predicates.len()), done: false }, rest)
    }

    fn passes<H: Host>(&mut self, eval: &mut Eval<'_, H>, node: Node, current: Node) -> Res<bool> {
        for (predicate, position) in self.predicates.iter().zip(&mut self.positions) {
            *position += 1;
            self.done |= predicate.index == Some(*position);
            if !eval.holds(predicate, &Focus { node, position: *position, size: 0, current })? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl<H: Host> Eval<'_, H> {
    /// Appends the nodes of `expr`, in document order.
    pub fn select(&mut self, expr: &Expr, focus: &Focus, out: &mut Vec<Node>) -> Res<()> {
        let from = out.len();
        match expr {
            Expr::Path(path) if path.is_plain && self.world().is_whole(focus.node) => {
                let add = |index| (out.push(focus.node.at(index)), false).1;
                self.world_mut().walk_plain(path, focus.node, add)?;
            }
            Expr::Path(path) if path.is_invariant => {
                self.kept_or((path, false), focus, out, |eval, out| eval.select_path(path, focus, out))?
            }
            Expr::Path(path) => return self.select_path(path, focus, out),
            Expr::Union(branches) => {
                for branch in branches {
                    self.nested(|eval| eval.select(branch, focus, out))?;
                }
                put_in_order(out, from);
            }
            Expr::Filter(inner, predicates) if predicates[0].index == Some(1) => {
                out.extend(self.nested(|eval| eval.first(inner, focus))?);
                self.filter(&predicates[1..], focus.current, out, from)?;
            }
            Expr::Filter(inner, predicates) => {
                self.nested(|eval| eval.select(inner, focus, out))?;
                self.filter(predicates, focus.current, out, from)?;
            }
            Expr::Call(call) if call.function.result() == Type::Nodes => {
                self.nested(|eval| eval.call_nodes(call, focus, out))?
            }
            Expr::Form(form) if matches!(form.operation, Operation::Items) => {
                self.select_items(&form.operands[0], focus, out)?
            }
            _ => {
                let value = self.value(expr, focus)?;
                out.extend_from_slice(nodes_of(&self.fragment_as_node(value)?)?);
            }
        }
        self.world_mut().visit(out.len() - from)
    }

    pub fn with_nodes<R>(
        &mut self,
        expr: &Expr,
        focus: &Focus,
        work: impl FnOnce(&mut Self, &[Node]) -> Res<R>,
    ) -> Res<R> {
        if expr.static_type() == Type::Any || matches!(expr, Expr::Form(_)) {
            let value = self.value(expr, focus)?;
            let value = self.fragment_as_node(value)?;
            return work(self, nodes_of(&value)?);
        }
        let mut nodes = self.world_mut().take_nodes();
        self.select(expr, focus, &mut nodes)?;
        let result = work(self, &nodes);
        self.world_mut().give_nodes(nodes);
        result
    }

    /// The first node of `expr` in document order.
    #[inline]
    pub fn first(&mut self, expr: &Expr, focus: &Focus) -> Res<Option<Node>> {
        match expr {
            Expr::Path(path) if path.is_plain && self.world().is_whole(focus.node) => {
                self.world_mut().walk_plain(path, focus.node, |_| true)
            }
            _ => self.first_elsewhere(expr, focus),
        }
    }

    fn first_elsewhere(&mut self, expr: &Expr, focus: &Focus) -> Res<Option<Node>> {
        match expr {
            Expr::Path(path) if path.ordered && matches!(path.start, Start::Context) => {
                self.find(&path.steps, focus.node.as_context()?, focus.current)
            }
            Expr::Path(path) if path.ordered && path.is_invariant => {
                let mut first = self.world_mut().take_nodes();
                self.kept_or((path, true), focus, &mut first, |eval, out| {
                    eval.find(&path.steps, eval.document_of(focus.node)?, focus.current).map(|found| out.extend(found))
                })?;
                let found = first.pop();
                self.world_mut().give_nodes(first);
                Ok(found)
            }
            Expr::Path(path) if path.ordered && matches!(path.start, Start::Root) => {
                self.find(&path.steps, self.document_of(focus.node)?, focus.current)
            }
            Expr::Call(call) if matches!(call.function, Function::Key(_)) => {
                self.nested(|eval| eval.first_by_key(call, focus))
            }
            _ => self.with_nodes(expr, focus, |_, nodes| Ok(nodes.first().copied())),
        }
    }

    /// Whether `expr` has any node.
    pub(super) fn exists(&mut self, expr: &Expr, focus: &Focus) -> Res<bool> {
        match expr {
            Expr::Union(branches) => {
                for branch in branches {
                    if self.nested(|eval| eval.exists(branch, focus))? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            Expr::Path(path) if path.is_plain => Ok(self.first(expr, focus)?.is_some()),
            // With more steps, an unordered walk could come to the same nodes over and over.
            Expr::Path(path) if path.steps.len() <= 2 && matches!(path.start, Start::Context) => {
                Ok(self.find(&path.steps, focus.node, focus.current)?.is_some())
            }
            Expr::Path(path) => match &path.start {
                Start::Nodes(inner) if path.steps.is_empty() => self.nested(|eval| eval.exists(inner, focus)),
                _ => Ok(self.first(expr, focus)?.is_some()),
            },
            _ => Ok(self.first(expr, focus)?.is_some()),
        }
    }

    /// The first node that a depth-first walk of `steps` comes to.
    fn find(&mut self, steps: &[Step], node: Node, current: Node) -> Res<Option<Node>> {
        let Some((step, rest)) = steps.split_first() else { return Ok(Some(node)) };
        let mut cursor = Cursor::new(step.axis, node, self.world_mut())?;
        if step.predicates.is_empty() {
            while let Some(next) = cursor.next(step, self.world_mut())? {
                if let found @ Some(_) = if rest.is_empty() { Some(next) } else { self.find(rest, next, current)? } {
                    return Ok(found);
                }
            }
            return Ok(None);
        }
        let (mut sieve, sized) = Sieve::new(&step.predicates);
        if !sized.is_empty() {
            let mut all = Vec::new();
            self.apply_step(step, node, current, &mut all)?;
            return all.into_iter().find_map(|next| self.find(rest, next, current).transpose()).transpose();
        }
        while !sieve.done
            && let Some(next) = cursor.next(step, self.world_mut())?
        {
            if sieve.passes(self, next, current)?
                && let found @ Some(_) = self.nested(|eval| eval.find(rest, next, current))?
            {
                return Ok(found);
            }
        }
        Ok(None)
    }

    fn select_path(&mut self, path: &Path, focus: &Focus, out: &mut Vec<Node>) -> Res<()> {
        if let (Start::Context, [step]) = (&path.start, path.steps.as_slice()) {
            return self.apply_step(step, focus.node, focus.current, out);
        }
        let mut nodes = self.world_mut().take_nodes();
        self.nested(|eval| eval.select_start(&path.start, focus, &mut nodes))?;
        let nodes = self.apply_steps(&path.steps, nodes, focus.current)?;
        out.extend_from_slice(&nodes);
        self.world_mut().give_nodes(nodes);
        Ok(())
    }

    pub(super) fn apply_steps(&mut self, steps: &[Step], mut nodes: Vec<Node>, current: Node) -> Res<Vec<Node>> {
        let mut next = self.world_mut().take_nodes();
        for step in steps {
            let mut tidy_at = 1 << 20;
            for (at, &node) in nodes.iter().enumerate() {
                self.world().forest.warm_ahead(&nodes, at);
                self.apply_step(step, node, current, &mut next)?;
                // Overlapping axes repeat nodes, and would fill memory with them.
                if next.len() > tidy_at {
                    put_in_order(&mut next, 0);
                    tidy_at = tidy_at.max(next.len() * 2);
                }
            }
            if nodes.len() > 1 {
                put_in_order(&mut next, 0);
            }
            std::mem::swap(&mut nodes, &mut next);
            next.clear();
        }
        self.world_mut().give_nodes(next);
        Ok(nodes)
    }

    /// Appends what `step` selects from `node`, in document order.
    #[inline]
    pub(super) fn apply_step(&mut self, step: &Step, node: Node, current: Node, out: &mut Vec<Node>) -> Res<()> {
        let cursor = Cursor::new(step.axis, node, self.world_mut())?;
        self.drain(cursor, step, current, out)
    }

    pub(super) fn apply_step_at_hand(
        &mut self,
        step: &Step,
        node: Node,
        current: Node,
        out: &mut Vec<Node>,
    ) -> Res<()> {
        let mut cursor = Cursor::new(step.axis, node, self.world_mut())?;
        cursor.stay_at_hand();
        self.drain(cursor, step, current, out)
    }

    fn drain(&mut self, mut cursor: Cursor, step: &Step, current: Node, out: &mut Vec<Node>) -> Res<()> {
        let from = out.len();
        if step.predicates.is_empty() {
            while let Some(next) = cursor.next(step, self.world_mut())? {
                out.push(next);
            }
        } else {
            let (mut sieve, sized) = Sieve::new(&step.predicates);
            while !sieve.done
                && let Some(next) = cursor.next(step, self.world_mut())?
            {
                if sieve.passes(self, next, current)? {
                    out.push(next);
                }
            }
            self.filter(sized, current, out, from)?;
        }
        if step.axis.is_reverse() {
            out[from..].reverse();
        }
        self.world_mut().visit(out.len() - from)
    }

    /// Keeps those of the nodes from `from` on that pass each predicate in turn.
    fn filter(&mut self, predicates: &[Predicate], current: Node, nodes: &mut Vec<Node>, from: usize) -> Res<()> {
        for predicate in predicates {
            let size = (nodes.len() - from) as u32;
            let mut kept = from;
            for position in 1..=size {
                let node = nodes[from + position as usize - 1];
                if self.holds(predicate, &Focus { node, position, size, current })? {
                    nodes[kept] = node;
                    kept += 1;
                }
            }
            nodes.truncate(kept);
        }
        Ok(())
    }

    /// For predicates that are not positional.
    pub(super) fn passes_all(&mut self, predicates: &[Predicate], node: Node, current: Node) -> Res<bool> {
        for predicate in predicates {
            if !self.holds(predicate, &Focus { node, position: 1, size: 1, current })? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn holds(&mut self, predicate: &Predicate, focus: &Focus) -> Res<bool> {
        if let Some(index) = predicate.index {
            return Ok(index == focus.position);
        }
        self.passes(&predicate.test, focus)
    }

    /// Whether a predicate holds of the context item.
    #[inline]
    pub(super) fn passes(&mut self, test: &Expr, focus: &Focus) -> Res<bool> {
        self.world_mut().visit(4)?;
        let outcome = self.nested(|eval| match test.static_type() {
            Type::Number => Ok(eval.number(test, focus)? == f64::from(focus.position)),
            Type::Any => eval.value(test, focus).and_then(|value| eval.holds_at(&value, focus.position)),
            _ => eval.boolean(test, focus),
        });
        outcome.or_else(|interrupt| match *interrupt {
            Interrupt::Depends(mark) => {
                let occasion = self.occasion(focus);
                self.host.either_way(mark, test, occasion.node)
            }
            _ => Err(interrupt),
        })
    }
}

fn nodes_of(value: &Value) -> Res<&[Node]> {
    match (value.as_nodes(), value) {
        (Some(nodes), _) => Ok(nodes),
        (None, Value::Fragment(_) | Value::Cell(_)) => {
            Interrupt::fault("a result tree fragment is used as a node-set; exsl:node-set() makes one of it")
        }
        // An opaque function may well have given nodes.
        (None, value) if let Some(cell) = value.as_text().and_then(|text| marks::cells(text).next()) => {
            Interrupt::Depends(marks::Mark::Cell(cell)).raise()
        }
        (None, other) => Interrupt::fault(format!("a {} is used as a node-set", other.type_name())),
    }
}
