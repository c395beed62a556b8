//! The builder as it makes a sequence of items. Each node that it is given becomes a tree of its own, with no parent.

use super::Builder;
use crate::atomic::Atomic;
use crate::engine::interpret::{Content, Guide, Interpreter, Origin, add_tree, with_base};
use crate::read::{Atom, Name, QName};
use crate::transducer::{Enclosure, Gathering};
use crate::tree::{NodeKind, Tree};
use crate::xpath::marks::{self, Mark, Piece};
use crate::xpath::{Eval, Interrupt, Item, Res, Value};

pub const NO_NAME: QName = QName { name: Name::NONE, prefix: Atom::EMPTY };

/// The items so far.
pub struct Gathered {
    pub(super) gathering: Gathering,
    /// All that there is, while that has come at once. Most functions give one value, which is then never copied.
    only: Value,
    items: Vec<Item>,
    /// Text nodes that the next may yet be merged with.
    text: String,
    /// Of the next node, and whether that is a copy.
    pub(super) origin: Option<(Origin, bool)>,
}

impl Gathered {
    pub fn new(gathering: Gathering) -> Gathered {
        Gathered { gathering, only: Value::Empty, items: Vec::new(), text: String::new(), origin: None }
    }

    fn add(&mut self, value: Value) {
        if !self.text.is_empty() {
            let merged = Atomic::Untyped(std::mem::take(&mut self.text).into());
            self.add(merged.into());
        }
        if self.only.is_empty() && self.items.is_empty() {
            self.only = value;
        } else if !value.is_empty() {
            self.items.extend(std::mem::replace(&mut self.only, Value::Empty).items().chain(value.items()));
        }
    }

    pub fn finish(mut self) -> Value {
        self.add(Value::Empty);
        if self.items.is_empty() { self.only } else { self.items.into() }
    }
}

/// `tree` with no text node that may turn out to be empty, since XPath can see whether it is there.
fn with_sure_nodes<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, tree: Tree) -> Res<Tree> {
    if !interpreter.world.marked || marks::cells(tree.all_text()).next().is_none() {
        return Ok(tree);
    }
    let is_sure = |interpreter: &Interpreter<'r, G>, piece: Piece<'_>| match piece {
        Piece::Mark(Mark::Cell(cell)) => {
            matches!(interpreter.cells[cell].content, Content::Open(open) if !open.rule.admits(""))
        }
        _ => true,
    };
    let mut settled = Vec::new();
    for text in (1..tree.size()).filter(|&at| tree.kind(at) == NodeKind::Text).map(|at| tree.value(at)) {
        if !marks::pieces(text).any(|piece| is_sure(interpreter, piece)) {
            let mut known = text.to_owned();
            Eval::new(interpreter).settle_cells(&mut known)?;
            settled.push((text, known));
        }
    }
    let rewrite = |text: &str| settled.iter().find(|own| own.0 == text).map_or(text, |own| &own.1).to_owned();
    Ok(if settled.is_empty() { tree } else { tree.with_values(rewrite) })
}

impl Builder {
    fn keep<'r, G: Guide<'r>>(&mut self, interpreter: &mut Interpreter<'r, G>, value: Value) -> Res<()> {
        let Some(gathered) = self.gathered.as_mut().filter(|_| !value.is_empty()) else { return Ok(()) };
        if !gathered.only.is_empty() || !gathered.items.is_empty() || !gathered.text.is_empty() {
            interpreter
                .world
                .make_room_beside(gathered.items.len(), value.len().saturating_add(gathered.only.len()))?;
        }
        gathered.add(value);
        Ok(())
    }

    pub(super) fn keep_tree<'r, G: Guide<'r>>(&mut self, interpreter: &mut Interpreter<'r, G>, tree: Tree) -> Res<()> {
        let index = self.gathered.as_ref().map_or(0, |gathered| gathered.only.len() + gathered.items.len());
        // It stays in memory.
        interpreter.world.spend(16 + tree.bytes() / 6)?;
        let top = add_tree(interpreter, tree, index);
        self.keep(interpreter, top.into())
    }

    /// A node without children; or where only atomic values are kept, any node, by its string value.
    pub(super) fn keep_leaf<'r, G: Guide<'r>>(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        (kind, name): (NodeKind, QName),
        text: &str,
    ) -> Res<()> {
        let Some(gathered) = &mut self.gathered else { return Ok(()) };
        interpreter.world.visit(text.len() / 4)?;
        match (gathered.gathering, kind) {
            (Gathering::Items, _) => self.keep_tree(interpreter, Tree::of_leaf(kind, name, text)),
            (Gathering::Merged, NodeKind::Text) => {
                gathered.text.push_str(text);
                interpreter.world.check_size(gathered.text.len())
            }
            (_, NodeKind::Comment | NodeKind::Instruction | NodeKind::Namespace) => self.keep(interpreter, text.into()),
            _ => self.keep(interpreter, Atomic::Untyped(text.into()).into()),
        }
    }

    /// Keeps the node that `fill` gives to a builder of its own: an element, or else one that encloses all of it.
    pub(super) fn keep_node<'r, G: Guide<'r>>(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        enclosure: Option<Enclosure>,
        fill: &mut dyn FnMut(&mut Interpreter<'r, G>, &mut Builder) -> Res<()>,
    ) -> Res<()> {
        let is_text = enclosure == Some(Enclosure::Text);
        let is_flat = is_text || self.gathered.as_ref().is_some_and(|gathered| gathered.gathering != Gathering::Items);
        let mut inner =
            Builder { is_flat, floor: self.floor, documents: self.documents.take(), ..Builder::tree(interpreter) };
        let filled = fill(interpreter, &mut inner);
        self.documents = inner.documents.take();
        filled?;
        if is_flat {
            return self.keep_leaf(
                interpreter,
                (if is_text { NodeKind::Text } else { NodeKind::Element }, NO_NAME),
                &inner.text,
            );
        }
        let (mut built, origin) =
            (std::mem::take(inner.nodes()), self.gathered.as_mut().and_then(|it| it.origin.take()));
        if let Some((original, true)) = origin.filter(|_| enclosure.is_some()) {
            built.copy_entities(interpreter.world.forest.tree(original.node));
        }
        let tree =
            with_sure_nodes(interpreter, if enclosure.is_some() { built.finish() } else { built.finish_parentless() })?;
        let tree = match origin {
            Some((origin, is_copy)) => with_base(interpreter, tree, origin, is_copy),
            None => tree,
        };
        self.keep_tree(interpreter, tree)
    }

    pub(super) fn keep_items<'r, G: Guide<'r>>(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        value: Value,
    ) -> Res<()> {
        let Some(gathering) = self.gathered.as_ref().map(|gathered| gathered.gathering) else { return Ok(()) };
        if gathering == Gathering::Merged && value.items().any(|item| item.as_node().is_some()) {
            // No item is kept until all are known to last, since the instruction may be run again.
            let atomized = Eval::new(interpreter).atomize(value.clone())?;
            self.require_lasting(interpreter, &atomized)?;
            return value.items().try_for_each(|item| match item {
                Item::Node(node) => {
                    let (text, kind) = (Eval::new(interpreter).node_text(node)?, interpreter.world.forest.kind(node));
                    self.keep_leaf(interpreter, (kind, NO_NAME), &text)
                }
                other => Eval::new(interpreter).atomize(other.into()).and_then(|value| self.keep(interpreter, value)),
            });
        }
        let mut value = match gathering {
            Gathering::Items => Eval::new(interpreter).resolved(value)?,
            _ => Eval::new(interpreter).atomize(value)?,
        };
        if interpreter.world.marked {
            match &value {
                Value::String(text) => value = self.lasting(interpreter, text)?.as_ref().into(),
                Value::Item(Item::Atomic(Atomic::Untyped(text))) => {
                    value = Atomic::Untyped(self.lasting(interpreter, text)?.into()).into()
                }
                _ => self.require_lasting(interpreter, &value)?,
            }
        }
        self.keep(interpreter, value)
    }

    /// The marks of cells that end before the result does cannot be left in it.
    fn require_lasting<'r, G: Guide<'r>>(&self, interpreter: &Interpreter<'r, G>, value: &Value) -> Res<()> {
        let has_own_cells = interpreter.world.marked && interpreter.cells.count() > self.floor;
        if has_own_cells && interpreter.youngest_cell(value).is_some_and(|cell| cell.is_since(self.floor)) {
            return Interrupt::Choice.raise();
        }
        Ok(())
    }
}
