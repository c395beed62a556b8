//! The interpreter as XPath's host: variables, keys, other documents and unknown values.

use std::rc::Rc;
use std::sync::{Arc, LazyLock};

use super::Interpreter;
use super::accumulators::accumulated;
use super::cells::{Birth, Content, Open, Progress};
use super::constructors::{call_stylesheet_function, construct};
use super::functions::{evaluate_text, run_function, with_lasting_unknowns};
use super::guide::Guide;
use super::open_text::{built_in_rule, clock_rule, solid_rule};
use super::secondary::output_uri;
use super::surroundings::surrounding_value;
use super::transform::transform;
use crate::output::serialize_value;
use crate::read::Name;
use crate::transducer::TextType;
use crate::tree::stack_in_use;
use crate::tree::{Node, NodeKind, Tree};
use crate::xpath::marks::Mark;
use crate::xpath::{Ambient, Signature};
use crate::xpath::{
    Base, Call, CellId, DecimalFormat, Delivered, Expr, Fetched, Focus, Fragment, Function, Host, Interrupt, Item,
    Provenance, Res, Resource, Transformation, Unknown, Value, World,
};

impl<'r, G: Guide<'r>> Host for Interpreter<'r, G> {
    #[inline]
    fn world(&self) -> &World {
        &self.world
    }

    #[inline]
    fn world_mut(&mut self) -> &mut World {
        &mut self.world
    }

    #[inline]
    fn variable(&mut self, reference: &Expr, focus: &Focus) -> Res<Value> {
        match self.peek_value(reference, focus)? {
            Value::Cell(cell) if self.cells[cell].by_name => {
                let path = self.cells.use_path(reference);
                self.instance(cell, path, focus.node).map(Value::Cell)
            }
            value => Ok(value),
        }
    }

    fn fragment(&mut self, cell: CellId) -> Res<Fragment> {
        match G::known_fragment(self, cell)? {
            Some(fragment) => Ok(fragment),
            None => {
                // The unknown values in a temporary tree stay in it as marks, so they must last.
                let keeps_unknowns = self.rules.is_3_0 && !self.cells[cell].facts().chooses;
                let built =
                    if keeps_unknowns { with_lasting_unknowns(self, |it| it.force(cell)) } else { self.force(cell) };
                built?.map_or_else(|| Interrupt::Depends(Mark::Cell(cell)).raise(), Ok)
            }
        }
    }

    fn write_cell(&mut self, cell: CellId, out: &mut String) -> Res<()> {
        match self.force_if_ready(cell)? {
            Some(fragment) => fragment.write_string(out),
            None => {
                self.require_unbuilt(cell)?;
                self.write_mark(cell, out);
            }
        }
        Ok(())
    }

    fn require(&mut self, cell: CellId) -> Res<()> {
        if self.rules.summary.fails_lazily && self.force_if_ready(cell)?.is_none() {
            self.require_unbuilt(cell)?;
        }
        Ok(())
    }

    fn may_stay_open(&self, cell: CellId, is_exposed: &dyn Fn() -> bool) -> bool {
        match (cell.is_global() && !cell.is_assumption()).then(|| &self.cells[cell].content) {
            Some(Content::Open(open)) if open.rule.is_free() && is_exposed() => {
                self.journal.has_exposed_unknown.set(true);
                false
            }
            Some(Content::Open(open)) => open.rule.is_free() || open.rule.may_stay_open(),
            _ => false,
        }
    }

    fn settled(&mut self, mark: Mark) -> Option<Rc<str>> {
        match mark {
            Mark::Cell(cell)
                if !cell.is_assumption()
                    && let Progress::Built(fragment) = &self.cells[cell].progress =>
            {
                Some(fragment.string())
            }
            Mark::Id(..) if self.odometer.as_ref().is_some_and(|odometer| odometer.names_ids()) => {
                Some(mark.sample_id().into())
            }
            _ => G::known_text(self, mark),
        }
    }

    fn unknown(&mut self, source: Unknown, call: &Call, focus: &Focus) -> Res<CellId> {
        let rule = if let Unknown::Opaque(index) = source {
            &self.rules.opaque[index as usize].rule
        } else {
            built_in_rule(source)
        };
        let rule = if self.setup.takes_opaque_as_solid && rule.is_free() { solid_rule() } else { rule };
        let lenient = matches!(
            source,
            Unknown::Opaque(_) | Unknown::Property(_) | Unknown::Random | Unknown::Line | Unknown::StandIn
        );
        let content = Content::Open(Open { rule, focus: *focus, lenient });
        self.world.spend(4)?;
        Ok(match source {
            Unknown::Property(name) => self.cells.born((name.0 as usize, Node::INPUT_ROOT, 0), content, true, true),
            Unknown::Instant => self.cells.born((usize::MAX, Node::INPUT_ROOT, 0), content, true, true),
            _ => {
                let is_carried = self.odometer.as_ref().is_some_and(|odometer| odometer.carries(rule));
                let birth = (std::ptr::from_ref(call) as usize, focus.node, self.frames.current.activation);
                self.cells.born(birth, content, true, self.cells.in_global || self.cells.unknowns_last || is_carried)
            }
        })
    }

    fn clock_cell(&mut self, shape: Option<String>) -> Res<CellId> {
        self.world.spend(64)?;
        let open = Open { rule: clock_rule(shape), focus: Focus::on(Node::INPUT_ROOT), lenient: false };
        Ok(self.cells.add(Content::Open(open), true, false, true))
    }

    fn either_way(&mut self, mark: Mark, predicate: &Expr, node: Node) -> Res<bool> {
        // Only a result that nothing but this predicate sees is free to go either way.
        let is_own = |(call, born_for, _): Birth| {
            born_for == node
                && predicate
                    .any(|inner| matches!(inner, Expr::Call(own) if std::ptr::from_ref::<Call>(own) as usize == call))
        };
        match mark {
            Mark::Cell(cell)
                if !cell.is_assumption()
                    && matches!(self.cells[cell].content, Content::Open(open) if open.lenient)
                    && self.cells[cell].birth.is_some_and(is_own) =>
            {
                match self.odometer.as_mut().filter(|odometer| odometer.covers(cell)) {
                    Some(odometer) => Ok(odometer.pick(2) == 0),
                    None => G::known_way(self, cell).map_or_else(|| Interrupt::EitherWay(cell).raise(), Ok),
                }
            }
            _ => Interrupt::Depends(mark).raise(),
        }
    }

    fn is_true_as_text(&mut self, cell: CellId) -> Res<bool> {
        let open = match self.cells[cell].content {
            Content::Open(open) if open.lenient => open,
            _ => return Ok(true),
        };
        if open.rule.kind == Some(TextType::Boolean) {
            return Ok(false);
        }
        // An odometer would not take two tests the same way, so it takes one way as a sample.
        if self.odometer.as_ref().is_some_and(|odometer| odometer.covers(cell)) {
            return self.sample().map(|()| true);
        }
        G::known_way(self, cell).map_or_else(|| Interrupt::EitherWay(cell).raise(), Ok)
    }

    fn is_fixed(&self, expr: &Expr) -> bool {
        let (mut pending, mut budget) = (vec![expr], 0..1000);
        while let Some(expr) = pending.pop() {
            match expr {
                _ if budget.next().is_none() || self.functions.computed_depth > 0 => return false,
                _ if let Some(parts) = expr.parts_of_text() => pending.extend(parts),
                Expr::Global(index) => match &self.rules.globals[*index as usize] {
                    global if global.is_parameter && self.parameter(global.binding.name).is_some() => return false,
                    global if global.is_parameter && self.transformations.is_under_way() => return false,
                    global if let Some(own) = global.binding.expr() => pending.push(own),
                    _ => return false,
                },
                _ => return false,
            }
        }
        true
    }

    fn declared_function(&self, name: Name) -> Option<Function> {
        self.rules.declared_function(name, self.setup.names)
    }

    fn call_function(&mut self, state: u32, arguments: Vec<Value>, focus: &Focus) -> Res<Value> {
        run_function(self, state, arguments, focus)
    }

    fn stylesheet_function(&self, name: Name, arity: Option<usize>) -> Option<(u32, Arc<Signature>)> {
        self.rules.stylesheet_function(name, arity)
    }

    fn call_stylesheet_function(
        &mut self,
        state: u32,
        arguments: Vec<Value>,
        call: &Call,
        occasion: &Focus,
    ) -> Res<Value> {
        call_stylesheet_function(self, state, arguments, (call, occasion))
    }

    fn construct(&mut self, number: u32, operands: &[Expr], focus: &Focus) -> Res<Value> {
        construct(self, number, operands, focus)
    }

    fn ambient(&mut self, wanted: Ambient) -> Res<Value> {
        match wanted {
            Ambient::Accumulator { name, node, is_after } => accumulated(self, name, node, is_after),
            Ambient::OutputUri => Ok(output_uri(self)),
            _ => surrounding_value(self.frames.surroundings().map(|around| &**around), wanted),
        }
    }

    fn transform(&mut self, wanted: Transformation, file: u32) -> Res<Vec<Delivered>> {
        transform(self, wanted, file)
    }

    fn check_depth(&mut self) -> Res<()> {
        if stack_in_use() > self.depth.max_stack { self.too_deep() } else { Ok(()) }
    }

    fn evaluate(&mut self, text: &str, scope: u32, call: &Call, focus: &Focus) -> Res<Value> {
        evaluate_text(self, text, scope, call, focus)
    }

    fn key(&mut self, name: Name, root: Node, value: &str) -> Res<Option<Rc<[Node]>>> {
        self.find_by_text(name, root, value)
    }

    fn keyed(&mut self, name: Name, root: Node, values: &Value) -> Res<Value> {
        self.find_by_values(name, root, values)
    }

    fn resource(&mut self, wanted: Resource<'_>, reference: &str, file: u32, provenance: Provenance) -> Res<Fetched> {
        self.fetch(wanted, reference, file, provenance)
    }

    fn document(&mut self, reference: &str, base: Base<Node>, provenance: Provenance) -> Res<Option<Node>> {
        let stated;
        let base = match base {
            Base::Document(node) => {
                let forest = &self.world.forest;
                let ancestors = std::iter::successors(Some(node), |&at| forest.parent(at));
                stated = Tree::base_within(ancestors.map(|at| (&**forest.tree(at), at.index)));
                Base::Document((forest.tree(forest.root(node)), stated.as_str()))
            }
            Base::RuleFile(file) => Base::RuleFile(file),
        };
        let tree = match self.loader.load(reference, base, provenance) {
            Ok(tree) => tree,
            Err(why) if why.is_missing && self.world.processor.ask(|profile| profile.passes_over_missing_documents) => {
                return self.world.spend(256).map(|()| None);
            }
            Err(why) => return Interrupt::Unreadable(why.message, None).raise(),
        };
        Ok(Some(self.root_of_loaded(tree)))
    }

    fn line(&mut self, node: Node) -> Option<u32> {
        let forest = &self.world.forest;
        let owner = if forest.kind(node) == NodeKind::Attribute { forest.parent(node)? } else { node };
        let (tree, index) = forest.lasting_index(owner);
        self.loader.input_line(Some(index).filter(|_| tree == Node::INPUT)?)
    }

    fn location(&self, node: Node) -> Option<String> {
        self.loader.location(self.world.forest.tree(self.world.forest.root(node)))
    }

    fn serialize(&mut self, value: &Value, parameters: Option<Item>) -> Res<String> {
        serialize_value(&mut self.world, value, parameters)
    }

    fn decimal_format(&self, name: Option<Name>) -> Option<&DecimalFormat> {
        static DEFAULT: LazyLock<DecimalFormat> = LazyLock::new(DecimalFormat::default);
        self.rules.decimal_formats.get(&name).or(name.is_none().then(|| &*DEFAULT))
    }
}

impl<'r, G: Guide<'r>> Interpreter<'r, G> {
    /// A variable that is only being bound may never be used, and then neither is the cell: so it is deferred.
    fn require_unbuilt(&mut self, cell: CellId) -> Res<()> {
        if self.rules.summary.fails_lazily && self.cells.in_binding {
            return Interrupt::Choice.raise();
        }
        self.cells[cell].is_required = true;
        Ok(())
    }

    /// One use of a by-name variable: a copy of it that is chosen once.
    pub fn instance(&mut self, cell: CellId, reference: usize, node: Node) -> Res<CellId> {
        if matches!(self.cells[cell].content, Content::Hole | Content::Set(_)) {
            return Interrupt::Concrete(cell).raise();
        }
        let odometer = self.odometer.take();
        let forced = self.force_if_ready(cell);
        self.odometer = odometer;
        if forced?.is_some() {
            return Ok(cell);
        }
        self.cells.instances += 1;
        let (content, textual) = (self.cells[cell].content.clone(), self.cells[cell].textual);
        Ok(self.cells.born((reference, node, self.frames.current.activation), content, textual, false))
    }
}
