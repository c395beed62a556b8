//! The target that collects the members of a `v:any-order`.
//!
//! A choice that gives at most one node stays inside its member. A wider one is made here, by an odometer, and the group
//! is collected once for each way to make them.

use std::sync::Arc;

use super::group::Group;
use super::member::{Member, What};
use super::room_left;
use crate::engine::build::build_results;
use crate::engine::interpret::{Capturer, Children, Content, Job, Odometer, Origin, Progress, Target};
use crate::engine::interpret::{Child, children_of, value_to_give};
use crate::engine::search::paths::{Path, Width, probe_at, width_of};
use crate::engine::search::{Machine, Search};
use crate::output::Leeway;
use crate::transducer::{Follow, Giving, Op, Rhs};
use crate::tree::{Node, NodeKind, Tree};
use crate::xpath::marks::Mark;
use crate::xpath::{CellId, Eval, Expr, Fragment, Host, Interrupt, Res, Type, Value};

/// The target that lists the members of a group, without running them.
pub struct Collector<'a, 'r> {
    group: Group<'r>,
    odometer: &'a mut Odometer,
    /// Narrow choices stay inside their members.
    is_compact: bool,
    spacing: Leeway,
    /// Where in the output the group may start.
    starts: &'a [Path],
    /// The cells from here on are the group's own.
    floor: usize,
    /// A node that the output does not show has come since the last text.
    is_run_broken: bool,
    /// The content is a variable's, where an attribute has no element.
    drops_attributes: bool,
    /// The last thing given was an atomic value.
    after_atomic: bool,
    capturer: Capturer,
}

impl<'a, 'r> Collector<'a, 'r> {
    pub fn new(
        odometer: &'a mut Odometer,
        is_compact: bool,
        spacing: Leeway,
        starts: &'a [Path],
        floor: usize,
    ) -> Self {
        Collector {
            group: Group {
                members: Vec::with_capacity(8),
                attributes: Vec::new(),
                ignored: Vec::new(),
                has_unsure_attribute: false,
            },
            odometer,
            is_compact,
            spacing,
            starts,
            floor,
            is_run_broken: false,
            drops_attributes: false,
            after_atomic: false,
            capturer: Capturer::default(),
        }
    }

    pub fn collect(&mut self, machine: &mut Machine<'r>, children: Children<'_, 'r>) -> Res<()> {
        let (from, parent, origin) = match children {
            Children::Given(job) => return machine.walk(job.followed_by(job.rhs, Follow::Anything), self),
            Children::Copied(from, parent, origin) => (from, parent, origin),
        };
        for index in from.tree.attributes(parent).chain(from.tree.children(parent)) {
            match from.root {
                Some(root) => self.copy_node(machine, root.at(index), origin)?,
                None => self.copy_part(machine, from.tree, index, origin),
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Group<'r> {
        self.group
    }

    #[inline]
    fn closure(&self, machine: &Machine<'r>, job: Job<'_, 'r>) -> What<'r> {
        What::Rhs(job.rhs, self.capturer.capture(machine, job.focus))
    }

    fn add(&mut self, what: What<'r>, origin: Origin, width: Width, (least, most): (u32, u32)) {
        let is_optional = width.skippable || least == 0;
        self.is_run_broken = true;
        self.group.members.push(Member {
            what,
            origin,
            least: if is_optional { 0 } else { least },
            most,
            may_vanish: width.least == 0 && !is_optional,
        });
    }

    fn add_node(&mut self, what: What<'r>, origin: Origin, is_shown: bool) {
        self.add(what, origin, Width { least: u32::from(is_shown), most: 1, skippable: false }, (1, 1));
    }

    fn add_text(&mut self, piece: What<'r>, origin: Origin) {
        if matches!(&piece, What::Text(text) if text.is_empty()) {
            return;
        }
        let is_broken = std::mem::take(&mut self.is_run_broken);
        match self.group.members.last_mut().map(|last| &mut last.what) {
            Some(What::Run(pieces)) if !is_broken => match (pieces.last_mut(), piece) {
                (Some(What::Text(text)), What::Text(more)) => text.push_str(&more),
                (_, piece) => pieces.push(piece),
            },
            _ => self.group.members.push(Member {
                what: What::Run(vec![piece]),
                origin,
                least: 1,
                most: 1,
                may_vanish: false,
            }),
        }
    }

    fn add_attribute(&mut self, what: What<'r>, origin: Origin) {
        let is_child = |member: &Member<'r>| match &member.what {
            What::Run(pieces) => pieces.iter().any(|piece| matches!(piece, What::Text(_) | What::Part(..))),
            What::Anything(..) => false,
            _ => !self.is_compact || member.least > 0 && !member.may_vanish,
        };
        let member = Member { what, origin, least: 1, most: 1, may_vanish: false };
        if self.drops_attributes || self.group.members.iter().any(is_child) {
            self.group.ignored.push(member);
        } else if self.group.members.is_empty() {
            self.group.attributes.push(member);
        } else {
            self.group.has_unsure_attribute = true;
        }
    }

    /// Takes `job` as one member, to be given from `least` to `most` times, if it gives at most one node.
    fn take_narrow(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>, times: (u32, u32)) -> bool {
        let probe = probe_at(machine, job.focus, self.spacing);
        let width = (self.is_compact && !self.after_atomic)
            .then(|| width_of(machine, job.rhs, probe))
            .flatten()
            .filter(|width| width.most <= 1);
        width.map(|width| self.add(self.closure(machine, job), job.origin(), width, times)).is_some()
    }

    fn copy(&mut self, machine: &mut Machine<'r>, kind: NodeKind, what: What<'r>, text: &str, origin: Origin) {
        match kind {
            NodeKind::Text => self.add_text(What::Text(text.to_owned()), origin),
            NodeKind::Attribute | NodeKind::Namespace => self.add_attribute(what, origin),
            NodeKind::Comment | NodeKind::Instruction => {
                self.add_node(what, origin, machine.setup.shows_remark(kind == NodeKind::Comment))
            }
            NodeKind::Root | NodeKind::Element => self.add_node(what, origin, true),
        }
    }

    fn copy_node(&mut self, machine: &mut Machine<'r>, node: Node, origin: Origin) -> Res<()> {
        let (tree, kind) = (machine.world.forest.tree(node).clone(), machine.world.forest.kind(node));
        if machine.world.forest.open_level(node).is_some() {
            return Interrupt::NeedsWhole.raise();
        }
        self.after_atomic = false;
        if kind == NodeKind::Root {
            return tree.children(0).try_for_each(|child| self.copy_node(machine, node.at(child), origin));
        }
        self.copy(
            machine,
            kind,
            What::Copy(node),
            if kind == NodeKind::Text { tree.value(node.index) } else { "" },
            Origin { node, ..origin },
        );
        machine.world.spend(8)
    }

    fn copy_fragment(&mut self, machine: &mut Machine<'r>, fragment: Fragment, origin: Origin) {
        match fragment {
            Fragment::Text(text) => self.add_text(What::Text(text.to_string()), origin),
            Fragment::Tree(tree) => tree.children(0).for_each(|child| self.copy_part(machine, &tree, child, origin)),
        }
    }

    fn copy_part(&mut self, machine: &mut Machine<'r>, tree: &Arc<Tree>, index: u32, origin: Origin) {
        let part = What::Part(tree.clone(), index);
        match tree.kind(index) {
            NodeKind::Text if tree.has_unescaped() => self.add_text(part, origin),
            kind => self.copy(machine, kind, part, if kind == NodeKind::Text { tree.value(index) } else { "" }, origin),
        }
    }

    fn copy_of(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>, expr: &'r Expr) -> Res<()> {
        let origin = job.origin();
        let value = if matches!(expr.static_type(), Type::Nodes | Type::Any) {
            machine.peek_value(expr, job.focus)?
        } else {
            Value::Unset
        };
        match value {
            Value::Node(_) | Value::Nodes(_) => value
                .as_nodes()
                .unwrap_or_default()
                .iter()
                .try_for_each(|&node| self.copy_node(machine, node, origin))?,
            Value::Fragment(fragment) => self.copy_fragment(machine, fragment, origin),
            Value::Cell(cell)
                if let Content::Closure(closure) = machine.cells[cell].content.clone()
                    && (machine.cells[cell].by_name
                        || closure.binding.is_copied_once
                            && machine.cells[cell].facts().chooses
                            && !matches!(machine.cells[cell].progress, Progress::Built(_))) =>
            {
                let outer = std::mem::replace(&mut self.drops_attributes, true);
                let collected = machine.walk_closure(&closure, job.follow, self);
                self.drops_attributes = outer;
                collected?;
            }
            Value::Cell(cell) if !machine.cells[cell].textual => match machine.fragment(cell) {
                Ok(fragment) => self.copy_fragment(machine, fragment, origin),
                Err(interrupt)
                    if matches!(*interrupt, Interrupt::Depends(_)) && self.take_narrow(machine, job, (1, 1)) => {}
                Err(interrupt) => return Err(interrupt),
            },
            _ => self.text_of(machine, job, expr)?,
        }
        Ok(())
    }

    fn items(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>, expr: &'r Expr, giving: Giving) -> Res<()> {
        if giving == Giving::BareCopies && machine.setup.form.checks_namespaces {
            return Interrupt::Choice.raise();
        }
        let mut children = Vec::new();
        match value_to_give(machine, expr, job.focus, self)? {
            Value::Cell(_) | Value::Fragment(_) => {
                return machine.apart_from_atomics(self, |machine, collector| collector.copy_of(machine, job, expr));
            }
            value => children_of(machine, &value, &mut children)?,
        }
        for child in children {
            match child {
                Child::Copy(node) => self.copy_node(machine, node, job.origin())?,
                Child::Atomics(text) => {
                    let is_spaced = std::mem::replace(&mut self.after_atomic, true);
                    self.add_text(What::Text(if is_spaced { format!(" {text}") } else { text }), job.origin());
                }
            }
        }
        Ok(())
    }

    fn text_of(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>, expr: &Expr) -> Res<()> {
        let piece = match Eval::new(machine).with_string(expr, job.focus, |_, text| Ok(text.clone())) {
            Ok(text) => What::Text(text),
            Err(interrupt) if interrupt.is_unsettled() => self.closure(machine, job),
            Err(interrupt) => return Err(interrupt),
        };
        self.add_text(piece, job.origin());
        Ok(())
    }

    fn repeat(&mut self, machine: &mut Machine<'r>, body: Job<'_, 'r>, min: u32, max: Option<u32>) -> Res<()> {
        if max == Some(0) || self.take_narrow(machine, body, (min, max.unwrap_or(u32::MAX))) {
            return Ok(());
        }
        let rooms = self.starts.iter().map(|start| room_left(machine, start.place));
        let (nodes, bytes) = rooms.fold((0, 0), |most, room| (room.0.max(most.0), room.1.max(most.1)));
        machine.world.visit(nodes)?;
        // A round that is worth making gives a node or a character. Whitespace that does not count takes one more.
        let most = max.unwrap_or(u32::MAX).min(min.saturating_add((nodes + bytes + 1) as u32));
        for round in 0..most {
            let (before, (needs_nodes, needs_bytes)) = (self.group.extent(), self.group.least_room());
            if round >= min && (needs_nodes > nodes + bytes || needs_bytes > bytes || self.odometer.pick(2) == 0) {
                break;
            }
            machine.frames.start_activation(body.rhs, body.focus);
            machine.world.spend(1 + self.group.members.len() / 8).and_then(|()| machine.walk(body, self))?;
            if round >= min && self.group.extent() == before {
                return Interrupt::Nothing.raise();
            }
        }
        Ok(())
    }

    fn choose(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>, options: &'r [Rhs]) -> Res<()> {
        let picked = self.odometer.pick(options.len());
        options.get(picked).map_or_else(|| Interrupt::Nothing.raise(), |option| machine.walk(job.part(option), self))
    }

    /// Adds a path for each place at which some content can end.
    fn any_content(&mut self, machine: &Machine<'r>, job: Job<'_, 'r>) {
        let captured = self.capturer.capture(machine, job.focus);
        let (anything, origin) = (|| What::Anything(job.rhs, captured.clone()), job.origin());
        let any_number = Width { least: 0, most: 1, skippable: true };
        if self.is_compact {
            return self.add(anything(), origin, any_number, (0, u32::MAX));
        }
        self.add_text(anything(), origin);
        if self.odometer.pick(2) == 1 {
            self.add(anything(), origin, any_number, (0, u32::MAX));
            self.add_text(anything(), origin);
        }
    }

    /// The order of a group inside this one decides which of its texts run together, also with those around it.
    fn nested_group(&mut self, machine: &mut Machine<'r>, body: Job<'_, 'r>) -> Res<()> {
        let (before, was_run_broken) = (self.group.members.len(), std::mem::replace(&mut self.is_run_broken, true));
        machine.walk(body, self)?;
        let mut inner = self.group.members.split_off(before);
        let has_text = inner.iter().any(|member| matches!(member.what, What::Run(_)));
        self.is_run_broken = was_run_broken;
        while !inner.is_empty() {
            let member = inner.swap_remove(if has_text { self.odometer.pick(inner.len()) } else { 0 });
            if let What::Run(pieces) = member.what {
                pieces.into_iter().for_each(|piece| self.add_text(piece, member.origin));
            } else {
                self.is_run_broken = true;
                self.group.members.push(member);
            }
        }
        Ok(())
    }

    /// Picks one of the values that were listed.
    fn pick_among<V>(&mut self, (mut values, is_complete): (Vec<V>, bool)) -> Res<V> {
        self.odometer.is_partial |= !is_complete;
        if values.is_empty() {
            Interrupt::Nothing.raise()
        } else {
            Ok(values.swap_remove(self.odometer.pick(values.len())))
        }
    }
}

impl<'r> Target<'r, Search<'r>> for Collector<'_, 'r> {
    type Loop = ();

    /// Members refer to cells until the group has been matched.
    const ENDS_CELLS: bool = false;

    fn produce(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>) -> Res<()> {
        let origin = job.origin();
        machine.world.spend(8)?;
        match &job.rhs.op {
            Op::Text(text) => self.add_text(What::Text(text.to_string()), origin),
            Op::ValueOf(expr) => self.text_of(machine, job, expr)?,
            Op::CopyOf(expr) => self.copy_of(machine, job, expr)?,
            Op::Items(expr, giving) => self.items(machine, job, expr, *giving)?,
            Op::Enclose(_, body) => machine.walk(job.part(body), self)?,
            Op::Element(_) | Op::AnyElement(_) => self.add_node(self.closure(machine, job), origin, true),
            Op::Comment(_) => self.add_node(self.closure(machine, job), origin, machine.setup.shows_remark(true)),
            Op::Instruction(..) => self.add_node(self.closure(machine, job), origin, machine.setup.shows_remark(false)),
            Op::Attribute(..) | Op::Namespace(_) | Op::AnyAttributes => {
                self.add_attribute(self.closure(machine, job), origin)
            }
            Op::Copy(parts, _) => match machine.world.forest.kind(job.focus.node) {
                NodeKind::Root => machine.walk(job.part(&parts[1]), self)?,
                NodeKind::Element => self.add_node(self.closure(machine, job), origin, true),
                _ => self.copy_node(machine, job.focus.node, origin)?,
            },
            Op::AnyContent => self.any_content(machine, job),
            Op::AnyOrder(body) | Op::One(body) if self.is_compact || !job.rhs.facts.gives_markup => {
                machine.walk(job.part(body), self)?
            }
            Op::AnyOrder(body) => self.nested_group(machine, job.part(body))?,
            Op::One(body) => {
                self.odometer.is_partial |=
                    width_of(machine, body, probe_at(machine, job.focus, Leeway::Exact)).is_none();
                machine.walk(job.part(body), self)?;
            }
            // Whether a choice gives anything decides whether the atomic values around it have a space between them.
            Op::Choice(options) if self.after_atomic => self.choose(machine, job, options)?,
            Op::Repeat { .. } if self.after_atomic => return Interrupt::Choice.raise(),
            Op::Choice(_) | Op::Repeat { .. } if !job.rhs.facts.gives_markup => {
                self.add_text(self.closure(machine, job), origin)
            }
            Op::Choice(options) if !self.take_narrow(machine, job, (1, 1)) => self.choose(machine, job, options)?,
            Op::Choice(_) => {}
            Op::Repeat { min, max, body } => self.repeat(machine, job.part(body), *min, *max)?,
            Op::LetTuple(call, first, body) => {
                let results = self.pick_among(machine.list(|machine| build_results(machine, job, call))?)?;
                machine.with_results(results.into_iter().map(Value::Fragment), *first, job.part(body), self)?;
            }
            _ => self.add_text(self.closure(machine, job), origin),
        }
        Ok(())
    }

    fn nothing(
        &mut self,
        machine: &mut Machine<'r>,
        origin: Origin,
        why: impl FnOnce(&Machine<'r>) -> String,
    ) -> Res<()> {
        machine.dead_end = Some((origin, why(machine)));
        Interrupt::Nothing.raise()
    }

    fn resolve(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>, mut interrupt: Box<Interrupt>) -> Res<()> {
        if self.take_narrow(machine, job, (1, 1)) {
            return Ok(());
        }
        loop {
            let Interrupt::Depends(Mark::Cell(cell)) = *interrupt else { return Err(interrupt) };
            if !cell.is_since(self.floor) || matches!(machine.cells[cell].progress, Progress::Built(_)) {
                return Err(interrupt);
            }
            match machine.list_values(cell) {
                Ok(listing) => machine.cells[cell].progress = Progress::Built(self.pick_among(listing)?),
                Err(other) => {
                    interrupt = other;
                    continue;
                }
            }
            match machine.step(job, self) {
                Err(next) => interrupt = next,
                done => return done,
            }
        }
    }

    fn end_cells(&mut self, _: &mut Machine<'r>, _: usize, _: Origin) -> Res<()> {
        Ok(())
    }

    fn end_atomics(&mut self) {
        self.after_atomic = false;
    }

    /// A value that is chosen for one node alone is that member's own business.
    fn takes_scope(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>) -> Res<bool> {
        let Op::Let(bindings, _) = &job.rhs.op else { return Ok(false) };
        let varies = job.rhs.facts.reads_unknown
            || bindings.iter().any(|binding| binding.content().is_some_and(|content| content.facts.chooses));
        Ok(varies && self.take_narrow(machine, job, (1, 1)))
    }

    fn unsettled(&mut self, _: &mut Machine<'r>, interrupt: Box<Interrupt>, _: Origin) -> Res<()> {
        let is_own = |cell: CellId| cell.is_since(self.floor);
        if matches!(*interrupt, Interrupt::Depends(Mark::Cell(cell)) if is_own(cell)) {
            Interrupt::Choice.raise()
        } else {
            Err(interrupt)
        }
    }
}
