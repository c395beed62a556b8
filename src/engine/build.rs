//! The target that builds what the rules give: a variable's content, a stage's output, or a sketch of one node.

use std::rc::Rc;
use std::sync::Arc;

use super::cells::{Open, Progress};
use super::machine::Machine;
use super::produce::{Inner, Namespaces, NewElement, Writer};
use super::search::Expected;
use super::secondary::{Destination, Written};
use super::walk::{Job, Origin, Target};
use crate::read::chars::mend_remark;
use crate::read::{Atom, Name, QName};
use crate::transducer::{Call, Follow, Op, Rhs};
use crate::tree::{NodeKind, TreeBuilder};
use crate::xpath::marks::{self, Mark, Piece};
use crate::xpath::{CellId, Fragment, Interrupt, Res, Slot, Value};

/// In a sketch: text that stands for whatever a choice gives.
pub(super) const GAP: &str = "\u{1}\u{2}";

pub(super) struct Builder {
    /// All that there is, until the first node that is not text.
    pub(super) text: String,
    pub(super) tree: Option<TreeBuilder>,
    /// Only the string value is wanted.
    pub(super) is_flat: bool,
    /// Choices leave gaps, and take the names off the attributes that they may replace.
    pub(super) is_sketch: bool,
    /// The cells from here on end before the result does.
    pub(super) floor: usize,
    pub(super) depth: usize,
    pub results: Vec<Fragment>,
    /// The qualified names in flat text, whose prefixes its element must declare.
    pub(super) names_in_text: Vec<QName>,
    /// The secondary documents so far, if whoever takes the result takes those too.
    pub(super) documents: Option<Vec<Written>>,
}

impl Builder {
    pub fn tree(machine: &Machine<'_>) -> Self {
        let floor = machine.cells.count();
        Builder {
            text: String::new(),
            tree: None,
            is_flat: false,
            is_sketch: false,
            floor,
            depth: 0,
            results: Vec::new(),
            names_in_text: Vec::new(),
            documents: None,
        }
    }

    pub fn with_documents(machine: &Machine<'_>) -> Self {
        Builder { documents: Some(Vec::new()), ..Builder::tree(machine) }
    }

    pub fn finish_with_documents(mut self) -> (Fragment, Vec<Written>) {
        let documents = self.documents.take().unwrap_or_default();
        (self.finish(), documents)
    }

    pub fn flat(machine: &Machine<'_>) -> Self {
        Builder { is_flat: true, ..Builder::tree(machine) }
    }

    pub fn sketch(machine: &Machine<'_>) -> Self {
        Builder { is_sketch: true, ..Builder::tree(machine) }
    }

    pub fn finish(self) -> Fragment {
        self.tree.map_or_else(|| Fragment::Text(self.text.into()), |tree| Fragment::Tree(Arc::new(tree.finish())))
    }

    pub(super) fn nodes(&mut self) -> &mut TreeBuilder {
        self.tree.get_or_insert_with(|| {
            let mut tree = TreeBuilder::default();
            tree.append_text(&self.text);
            tree
        })
    }

    pub(super) fn append(&mut self, machine: &mut Machine<'_>, text: &str) -> Res<()> {
        match &mut self.tree {
            Some(tree) => tree.append_text(text),
            None => self.text.push_str(text),
        }
        machine.world.visit(text.len() / 4)?;
        machine.world.check_size(self.tree.as_ref().map_or(self.text.len(), |tree| tree.tree().bytes()))
    }

    /// `text` without the marks of cells that will not outlast the result.
    fn lasting<'t>(&self, machine: &mut Machine<'_>, text: &'t str) -> Res<std::borrow::Cow<'t, str>> {
        if !machine.world.marked || self.is_sketch || marks::cells(text).next().is_none() {
            return Ok(text.into());
        }
        let mut lasting = String::new();
        for piece in marks::pieces(text) {
            match piece {
                Piece::Text(plain) => lasting.push_str(plain),
                Piece::Mark(Mark::Cell(cell)) if cell.is_assumption() => return Interrupt::Choice.raise(),
                Piece::Mark(Mark::Cell(cell))
                    if cell.is_since(self.floor)
                        || machine.oracle.as_ref().is_some_and(|oracle| oracle.covers(cell)) =>
                {
                    match machine.force(cell)? {
                        Some(fragment) => lasting.push_str(&self.lasting(machine, &fragment.string())?),
                        None if cell.is_since(self.floor) => return Interrupt::Choice.raise(),
                        None => Mark::Cell(cell).write(&mut lasting),
                    }
                }
                Piece::Mark(mark) => mark.write(&mut lasting),
            }
        }
        Ok(lasting.into())
    }

    fn inner_text<'r>(&mut self, machine: &mut Machine<'r>, inner: Inner<'_, 'r>) -> Res<String> {
        match inner {
            Inner::Text(text) => Ok(self.lasting(machine, text)?.into_owned()),
            Inner::Rhs(body, focus) => {
                let mut flat = Builder { is_sketch: self.is_sketch, floor: self.floor, ..Builder::flat(machine) };
                machine.walk(Job::new(body, focus, Follow::End), &mut flat)?;
                flat.names_in_text.into_iter().for_each(|name| self.declare(machine, name));
                Ok(flat.text)
            }
        }
    }

    fn gap(&mut self, machine: &mut Machine<'_>, touches_attributes: bool) -> Res<()> {
        if touches_attributes && !self.is_flat {
            self.nodes().spoil_attributes();
        }
        self.append(machine, GAP)
    }
}

impl<'r> Machine<'r> {
    /// The results of a call that gives a tuple.
    pub(super) fn build_results(&mut self, job: Job<'_, 'r>, call: &'r Call) -> Res<Vec<Fragment>> {
        let (mark, mut callee) = (self.cells.count(), Builder::tree(self));
        let built = self.call(job, call, &mut callee).and_then(|()| callee.release(self, mark, job.origin()));
        let built = built.map_err(|interrupt| self.cells.outliving(interrupt, mark));
        self.cells.truncate(mark);
        built.map(|()| callee.results)
    }

    /// Runs `body` with `results` in the slots from `first` on.
    pub(super) fn with_results<T: Target<'r>>(
        &mut self,
        results: impl IntoIterator<Item = Value>,
        first: Slot,
        body: Job<'_, 'r>,
        target: &mut T,
    ) -> Res<()> {
        let height = self.stack.len();
        (first..).zip(results).for_each(|(slot, value)| self.set_slot(slot, value));
        let result = self.walk(body, target);
        self.stack.truncate(height);
        result
    }

    /// Under call by value, a cell that was never built must still have some value.
    pub(super) fn require_value(&mut self, cell: CellId) -> Res<()> {
        let is_built = matches!(self.cells[cell].progress, Progress::Built(_));
        if !self.rules.summary.strict || is_built || !self.cells[cell].facts().may_fail {
            return Ok(());
        }
        if self.force(cell)?.is_some() || self.oracle.is_some() { Ok(()) } else { Interrupt::Choice.raise() }
    }
}

impl<'r> Target<'r> for Builder {
    type Loop = ();

    fn produce(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>) -> Res<()> {
        machine.produce(job, self)
    }

    fn nothing(
        &mut self,
        machine: &mut Machine<'r>,
        origin: Origin,
        why: impl FnOnce(&Machine<'r>) -> Expected,
    ) -> Res<()> {
        if machine.oracle.is_some() {
            machine.search.dead_end = Some((origin, why(machine)));
        }
        Interrupt::Nothing.raise()
    }

    fn resolve(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>, interrupt: Box<Interrupt>) -> Res<()> {
        machine.decide_and_retry(job, interrupt, self)
    }

    fn release(&mut self, machine: &mut Machine<'r>, mark: usize, _: Origin) -> Res<()> {
        let first = if self.is_sketch { usize::MAX } else { mark };
        for cell in (first..machine.cells.count()).rev().map(|index| CellId(index as u32)) {
            machine.require_value(cell)?;
            if machine.may_write(cell) {
                self.keep_documents(machine.documents_of(cell)?)?;
            }
        }
        Ok(())
    }

    fn secondary(&mut self, machine: &mut Machine<'r>, destination: Rc<Destination>, body: Job<'_, 'r>) -> Res<()> {
        self.keep_secondary(machine, destination, body)
    }

    /// A loop that has begun cannot be run again.
    fn unsettled(&mut self, machine: &mut Machine<'r>, interrupt: Box<Interrupt>, _: Origin) -> Res<()> {
        let is_ours = matches!(*interrupt, Interrupt::Depends(Mark::Cell(cell)) if machine.oracle.as_ref().is_some_and(|oracle| oracle.covers(cell)));
        if is_ours { Interrupt::Choice.raise() } else { Err(interrupt) }
    }
}

impl<'r> Writer<'r> for Builder {
    const KEEPS_ATTRIBUTE_ORDER: bool = true;

    fn text(&mut self, machine: &mut Machine<'r>, text: &str, _: Follow, _: Origin) -> Res<()> {
        let text = self.lasting(machine, text)?;
        self.append(machine, &text)
    }

    fn unescaped(&mut self, machine: &mut Machine<'r>, text: &str, follow: Follow, origin: Origin) -> Res<()> {
        if self.is_flat || !text.contains(['<', '&', '>']) && marks::cells(text).next().is_none() {
            return self.text(machine, text, follow, origin);
        }
        if self.is_sketch {
            return self.gap(machine, false);
        }
        let text = self.lasting(machine, text)?;
        self.nodes().append_unescaped(&text);
        self.append(machine, "")
    }

    fn element(
        &mut self,
        machine: &mut Machine<'r>,
        element: &NewElement<'r>,
        mut content: impl FnMut(&mut Machine<'r>, &mut Self, Follow) -> Res<()>,
    ) -> Res<()> {
        if self.is_flat {
            return content(machine, self, Follow::Anything);
        }
        self.depth += 1;
        let is_outermost = self.depth == 1;
        let tree = self.nodes();
        tree.start_element(element.name);
        // Only a default namespace that is in force needs taking back.
        let undeclares = tree.has_declarations();
        let mut declare = |(prefix, namespace)| tree.declare(prefix, namespace);
        let forest = &machine.world.forest;
        match element.namespaces {
            Namespaces::Listed(listed) => listed.iter().copied().for_each(&mut declare),
            // The rest are on the copy of its parent, if that is what it stands in.
            Namespaces::Copied(node) if !is_outermost && machine.copied_parent == forest.parent(node) => {
                forest.tree(node).declarations(node.index).for_each(&mut declare);
            }
            Namespaces::Copied(node) => forest
                .namespaces(node)
                .into_iter()
                .filter(|binding| binding.0 != Atom::XML_PREFIX)
                .for_each(&mut declare),
            Namespaces::Kept(tag) => {
                machine.dag.scope(tag).collect::<Vec<_>>().into_iter().rev().for_each(&mut declare)
            }
            Namespaces::None | Namespaces::One(..) => {}
        }
        let own = (element.name.prefix, machine.world.names.namespace(element.name.name));
        if own != (Atom::EMPTY, Atom::EMPTY) || undeclares {
            declare(own);
        }
        let copied = if let Namespaces::Copied(node) = element.namespaces { Some(node) } else { None };
        let outer = std::mem::replace(&mut machine.copied_parent, copied);
        let filled = self.append(machine, "").and_then(|()| content(machine, self, Follow::End));
        machine.copied_parent = outer;
        self.depth -= 1;
        self.nodes().end_element();
        filled
    }

    fn attribute(&mut self, machine: &mut Machine<'r>, name: QName, value: Inner<'_, 'r>, _: Origin) -> Res<()> {
        let value = self.inner_text(machine, value)?;
        if let Some(tree) = self.tree.as_mut().filter(|_| !self.is_flat) {
            machine.world.spend(1 + value.len() / 128)?;
            tree.set_attribute(name, &value);
            // After a gap that may be empty, the attribute may yet count.
            if self.is_sketch && !tree.takes_attributes() {
                tree.spoil_attributes();
            }
        }
        Ok(())
    }

    fn namespace(&mut self, _: &mut Machine<'r>, prefix: Atom, namespace: Atom) {
        self.tree.iter_mut().for_each(|tree| tree.declare(prefix, namespace));
    }

    fn remark(&mut self, machine: &mut Machine<'r>, target: Option<Name>, text: Inner<'_, 'r>, _: Origin) -> Res<()> {
        let text = mend_remark(&self.inner_text(machine, text)?, target.is_none());
        if self.is_flat || self.is_sketch && !machine.setup.shows_remark(target.is_none()) {
            return Ok(());
        }
        self.nodes().leaf(
            target.map_or(NodeKind::Comment, |_| NodeKind::Instruction),
            target.unwrap_or(Name::NONE),
            &text,
        );
        self.append(machine, "")
    }

    fn cell(&mut self, machine: &mut Machine<'r>, cell: CellId, follow: Follow, origin: Origin) -> Res<()> {
        let own = match machine.oracle.is_some() && machine.cells[cell].by_name {
            true => {
                let reference = machine.activate() as usize;
                machine.instance(cell, reference, origin.node)?
            }
            false => cell,
        };
        let fragment = match machine.viewed_fragment(own)? {
            None => machine.force(own)?,
            viewed => viewed,
        };
        match fragment {
            Some(fragment) => machine.copy_fragment(&fragment, follow, origin, self),
            None if self.is_sketch => self.gap(machine, false),
            None if (self.is_flat || machine.cells[own].textual) && !machine.cells[own].by_name => {
                let mut mark = String::new();
                machine.write_mark(own, &mut mark);
                self.text(machine, &mark, follow, origin)
            }
            None if machine.oracle.is_some() => Interrupt::Depends(Mark::Cell(own)).raise(),
            None => Interrupt::Choice.raise(),
        }
    }

    fn choose(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>) -> Res<()> {
        let build = |machine: &mut Machine<'r>, floor: usize, result: &'r Rhs| {
            let mut builder = Builder { floor, ..Builder::tree(machine) };
            machine.walk(job.part(result), &mut builder).map(|()| builder.finish())
        };
        match &job.rhs.op {
            Op::AnyOrder(body) if self.is_sketch && self.depth > 0 && !self.is_flat => {
                machine.walk(job.part(body), self)
            }
            _ if self.is_sketch => self.gap(machine, job.rhs.facts.adds_attributes),
            Op::One(body) => machine.walk(job.part(body), self),
            Op::Choice(options) => {
                let picked = machine.pick(options.len())?;
                machine.walk(job.part(&options[picked]), self)
            }
            Op::Tuple(results) => {
                self.results = results.iter().map(|result| build(machine, self.floor, result)).collect::<Res<_>>()?;
                Ok(())
            }
            Op::LetTuple(call, first, body) => {
                let results = machine.build_results(job, call)?;
                machine.with_results(results.into_iter().map(Value::Fragment), *first, job.part(body), self)
            }
            _ if machine.oracle.is_none() => Interrupt::Choice.raise(),
            Op::Repeat { min, max, body } => self.repeat(machine, job.part(body), *min, *max),
            Op::AnyOrder(body) => self.shuffle(machine, job.part(body)),
            Op::Embedded(body) => self.embedded(machine, job.part(body)),
            Op::AnyElement(test) => self.any_element(machine, *test, job.origin()),
            Op::AnyText(rule) => self.any_text(machine, Open { rule, focus: *job.focus, lenient: false }),
            _ => machine.sample(),
        }
    }
}
