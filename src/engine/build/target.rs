//! What the builder does with each node, text and choice that the interpreter hands it.

use std::rc::Rc;

use super::repeatable::{open_mark, pick};
use super::sequences::NO_NAME;
use super::{Builder, build_results};
use crate::engine::interpret::{
    Destination, Guide, Inner, Interpreter, Job, Namespaces, NewElement, Open, Origin, Target, Writer, documents_of,
    may_write,
};
use crate::engine::interpret::{LATE_ATTRIBUTE, Written};
use crate::read::chars::mend_remark;
use crate::read::{Atom, Name, QName};
use crate::transducer::{Enclosure, Follow, Gathering, Op, Rhs};
use crate::tree::{NodeKind, Tree, TreeBuilder};
use crate::xpath::marks::{self, Mark};
use crate::xpath::{CellId, Interrupt, Res, Value};

/// Writes an element's attributes and children.
type Content<'a, 'r, G> = dyn FnMut(&mut Interpreter<'r, G>, &mut Builder, Follow) -> Res<()> + 'a;

impl<'r, G: Guide<'r>> Target<'r, G> for Builder {
    type Loop = ();

    fn produce(&mut self, interpreter: &mut Interpreter<'r, G>, job: Job<'_, 'r>) -> Res<()> {
        interpreter.produce(job, self)
    }

    fn nothing(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        origin: Origin,
        why: impl FnOnce(&Interpreter<'r, G>) -> String,
    ) -> Res<()> {
        if interpreter.odometer.is_some() || self.gathered.is_some() {
            interpreter.dead_end = Some((origin, why(interpreter)));
        }
        Interrupt::Nothing.raise()
    }

    fn resolve(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        job: Job<'_, 'r>,
        interrupt: Box<Interrupt>,
    ) -> Res<()> {
        interpreter.decide_and_retry(job, interrupt, self)
    }

    fn end_cells(&mut self, interpreter: &mut Interpreter<'r, G>, height: usize, _: Origin) -> Res<()> {
        let first = if self.is_sketch { usize::MAX } else { height };
        for cell in (first..interpreter.cells.count()).rev().map(|index| CellId(index as u32)) {
            interpreter.require_value(cell)?;
            if may_write(interpreter, cell) {
                self.keep_documents(documents_of(interpreter, cell)?)?;
            }
        }
        Ok(())
    }

    fn secondary(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        destination: Rc<Destination>,
        body: Job<'_, 'r>,
    ) -> Res<()> {
        self.keep_secondary(interpreter, destination, body)
    }

    fn take_documents(&mut self, _: &mut Interpreter<'r, G>, documents: Vec<Written>) -> Res<()> {
        if self.is_sketch { Ok(()) } else { self.keep_documents(Some(documents)) }
    }

    fn end_atomics(&mut self) {
        self.after_atomic = false;
    }

    /// A loop that has begun cannot be run again.
    fn unsettled(&mut self, interpreter: &mut Interpreter<'r, G>, interrupt: Box<Interrupt>, _: Origin) -> Res<()> {
        let is_ours = matches!(*interrupt, Interrupt::Depends(Mark::Cell(cell)) if interpreter.odometer.as_ref().is_some_and(|odometer| odometer.covers(cell)));
        if is_ours { Interrupt::Choice.raise() } else { Err(interrupt) }
    }
}

impl<'r, G: Guide<'r>> Writer<'r, G> for Builder {
    const KEEPS_ATTRIBUTE_ORDER: bool = true;

    fn text(&mut self, interpreter: &mut Interpreter<'r, G>, text: &str, _: Follow, _: Origin) -> Res<()> {
        let text = self.lasting(interpreter, text)?;
        match self.gathered {
            Some(_) => self.keep_leaf(interpreter, (NodeKind::Text, NO_NAME), &text),
            None => self.append(interpreter, &text),
        }
    }

    fn atomics(&mut self, interpreter: &mut Interpreter<'r, G>, text: &str, _: Follow, _: Origin) -> Res<()> {
        let text = self.lasting(interpreter, text)?;
        if std::mem::replace(&mut self.after_atomic, true) {
            self.append(interpreter, " ")?;
        }
        self.append(interpreter, &text)
    }

    #[inline]
    fn gathering(&self) -> Option<Gathering> {
        self.gathered.as_ref().map(|gathered| gathered.gathering)
    }

    #[inline]
    fn note_origin(&mut self, origin: Origin, is_copy: bool) {
        self.gathered.iter_mut().for_each(|gathered| gathered.origin = Some((origin, is_copy)));
    }

    fn gather(&mut self, interpreter: &mut Interpreter<'r, G>, value: Value) -> Res<()> {
        self.keep_items(interpreter, value)
    }

    fn enclose(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        enclosure: Enclosure,
        mut content: impl FnMut(&mut Interpreter<'r, G>, &mut Self) -> Res<()>,
    ) -> Res<()> {
        match self.gathered {
            Some(_) => self.keep_node(interpreter, Some(enclosure), &mut content),
            None if enclosure == Enclosure::Disinherited => {
                self.copied_parent = None;
                content(interpreter, self).map(|()| self.tree.iter_mut().for_each(TreeBuilder::disinherit))
            }
            None => content(interpreter, self),
        }
    }

    fn unescaped(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        text: &str,
        follow: Follow,
        origin: Origin,
    ) -> Res<()> {
        if self.is_flat
            || self.gathered.is_some()
            || !text.contains(['<', '&', '>']) && marks::cells(text).next().is_none()
        {
            return self.text(interpreter, text, follow, origin);
        }
        if self.is_sketch {
            return self.gap(interpreter, false);
        }
        let text = self.lasting(interpreter, text)?;
        self.nodes().append_unescaped(&text);
        self.append(interpreter, "")
    }

    fn element(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        element: &NewElement<'r>,
        mut content: impl FnMut(&mut Interpreter<'r, G>, &mut Self, Follow) -> Res<()>,
    ) -> Res<()> {
        match self.gathered {
            Some(_) => self.keep_node(interpreter, None, &mut |it, inner| inner.add_element(it, element, &mut content)),
            None => self.add_element(interpreter, element, &mut content),
        }
    }

    fn attribute(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        name: QName,
        value: Inner<'_, 'r>,
        _: Origin,
    ) -> Res<()> {
        let value = self.inner_text(interpreter, value)?;
        if self.gathered.is_some() {
            return self.keep_leaf(interpreter, (NodeKind::Attribute, name), &value);
        }
        let is_late =
            !self.is_flat && !self.is_sketch && !self.tree.as_ref().is_some_and(TreeBuilder::takes_attributes);
        if is_late && interpreter.rules.is_3_0 {
            return Interrupt::coded(if self.depth == 0 { "XTDE0420" } else { "XTDE0410" }, LATE_ATTRIBUTE);
        }
        if let Some(tree) = self.tree.as_mut().filter(|_| !self.is_flat) {
            interpreter.world.spend(1 + value.len() / 128)?;
            let is_fixed_up = interpreter.rules.is_3_0 && tree.takes_attributes();
            let name = if is_fixed_up { tree.declare_for_attribute(name, interpreter.setup.names) } else { name };
            tree.set_attribute(name, &value);
            // After a gap that may be empty, the attribute may yet count.
            if self.is_sketch && !tree.takes_attributes() {
                tree.spoil_attributes();
            }
        }
        Ok(())
    }

    fn namespace(&mut self, interpreter: &mut Interpreter<'r, G>, prefix: Atom, namespace: Atom) {
        if let Some(tree) = &mut self.tree {
            if interpreter.rules.is_3_0 {
                tree.free_prefix(prefix, namespace, interpreter.setup.names);
            }
            tree.declare(prefix, namespace);
        }
        // If this meets the budget, so does the next step.
        let _ = match Writer::<G>::gathering(self) {
            Some(Gathering::Items) => self.keep_tree(interpreter, Tree::of_namespace(prefix, namespace)),
            _ => self.keep_leaf(interpreter, (NodeKind::Namespace, NO_NAME), interpreter.setup.names.text(namespace)),
        };
    }

    fn remark(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        target: Option<Name>,
        text: Inner<'_, 'r>,
        _: Origin,
    ) -> Res<()> {
        let text = mend_remark(&self.inner_text(interpreter, text)?, target.is_none());
        let (kind, name) = target.map_or((NodeKind::Comment, Name::NONE), |name| (NodeKind::Instruction, name));
        if self.gathered.is_some() {
            return self.keep_leaf(interpreter, (kind, QName { name, ..NO_NAME }), &text);
        }
        if self.is_flat || self.is_sketch && !interpreter.setup.shows_remark(target.is_none()) {
            return Ok(());
        }
        self.nodes().leaf(kind, name, &text);
        self.append(interpreter, "")
    }

    fn cell(&mut self, interpreter: &mut Interpreter<'r, G>, cell: CellId, follow: Follow, origin: Origin) -> Res<()> {
        let own = match interpreter.odometer.is_some() && interpreter.cells[cell].by_name {
            true => {
                let reference = interpreter.frames.new_activation() as usize;
                interpreter.instance(cell, reference, origin.node)?
            }
            false => cell,
        };
        let fragment = match G::known_fragment(interpreter, own)? {
            None => interpreter.force(own)?,
            viewed => viewed,
        };
        match fragment {
            Some(fragment) => interpreter.copy_fragment(&fragment, follow, origin, self),
            None if self.is_sketch => self.gap(interpreter, false),
            None if (self.is_flat || interpreter.cells[own].textual) && !interpreter.cells[own].by_name => {
                let mut mark = String::new();
                interpreter.write_mark(own, &mut mark);
                self.text(interpreter, &mark, follow, origin)
            }
            None if interpreter.odometer.is_some() => Interrupt::Depends(Mark::Cell(own)).raise(),
            None => Interrupt::Choice.raise(),
        }
    }

    fn choose(&mut self, interpreter: &mut Interpreter<'r, G>, job: Job<'_, 'r>) -> Res<()> {
        let build = |interpreter: &mut Interpreter<'r, G>, floor: usize, result: &'r Rhs| {
            let mut builder = Builder { floor, ..Builder::tree(interpreter) };
            interpreter.walk(job.part(result), &mut builder).map(|()| builder.finish())
        };
        match &job.rhs.op {
            Op::AnyOrder(body) if self.is_sketch && self.depth > 0 && !self.is_flat => {
                interpreter.walk(job.part(body), self)
            }
            _ if self.is_sketch => self.gap(interpreter, job.rhs.facts.adds_attributes),
            Op::One(body) => interpreter.walk(job.part(body), self),
            Op::Choice(options) => {
                let picked = pick(interpreter, job, 0, options.len())?;
                interpreter.walk(job.part(&options[picked]), self)
            }
            Op::Tuple(results) => {
                self.results =
                    results.iter().map(|result| build(interpreter, self.floor, result)).collect::<Res<_>>()?;
                Ok(())
            }
            Op::LetTuple(call, first, body) => {
                let results = build_results(interpreter, job, call)?;
                interpreter.with_results(results.into_iter().map(Value::Fragment), *first, job.part(body), self)
            }
            Op::AnyText(rule) if interpreter.frames.is_repeatable() => {
                let mark = open_mark(interpreter, job, rule)?;
                self.text(interpreter, &mark, job.follow, job.origin())
            }
            Op::Repeat { min, max: max @ Some(_), body } if interpreter.frames.is_repeatable() => {
                self.repeat(interpreter, job.part(body), *min, *max)
            }
            Op::AnyOrder(body) if interpreter.frames.is_repeatable() => self.shuffle(interpreter, job.part(body)),
            _ if interpreter.odometer.is_none() => Interrupt::Choice.raise(),
            Op::Repeat { min, max, body } => self.repeat(interpreter, job.part(body), *min, *max),
            Op::AnyOrder(body) => self.shuffle(interpreter, job.part(body)),
            Op::Embedded(body) => self.embedded(interpreter, job.part(body)),
            Op::AnyElement(test) => self.any_element(interpreter, *test, job.origin()),
            Op::AnyText(rule) => self.any_text(interpreter, Open { rule, focus: *job.focus, lenient: false }),
            _ => interpreter.sample(),
        }
    }
}

impl Builder {
    fn add_element<'r, G: Guide<'r>>(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        element: &NewElement<'r>,
        content: &mut Content<'_, 'r, G>,
    ) -> Res<()> {
        if self.is_flat {
            return content(interpreter, self, Follow::Anything);
        }
        self.depth += 1;
        let copied_parent = (self.depth > 1).then_some(self.copied_parent);
        let tree = self.nodes();
        tree.start_element(element.name);
        // Only a default namespace that is in force needs taking back.
        let undeclares = tree.has_declarations();
        let mut declare = |(prefix, namespace)| tree.declare(prefix, namespace);
        let forest = &interpreter.world.forest;
        match element.namespaces {
            Namespaces::Listed(listed) => listed.iter().copied().for_each(&mut declare),
            // The rest are on the copy of its parent, if that is what it stands in.
            Namespaces::Copied(node) if copied_parent.is_some_and(|parent| parent == forest.parent(node)) => {
                forest.tree(node).declarations(node.index).for_each(&mut declare);
            }
            Namespaces::Copied(node) => forest
                .namespaces(node)
                .into_iter()
                .filter(|binding| binding.0 != Atom::XML_PREFIX)
                .for_each(&mut declare),
            Namespaces::Kept(tag) => {
                interpreter.dag.scope(tag).collect::<Vec<_>>().into_iter().rev().for_each(&mut declare)
            }
            Namespaces::None | Namespaces::One(..) => {}
        }
        let own = (element.name.prefix, interpreter.world.names.namespace(element.name.name));
        if own != (Atom::EMPTY, Atom::EMPTY) || undeclares {
            declare(own);
        }
        let copied = if let Namespaces::Copied(node) = element.namespaces { Some(node) } else { None };
        let outer = std::mem::replace(&mut self.copied_parent, copied);
        let filled = self.append(interpreter, "").and_then(|()| content(interpreter, self, Follow::End));
        self.copied_parent = outer;
        self.depth -= 1;
        self.nodes().end_element();
        filled
    }
}
