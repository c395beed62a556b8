//! `xsl:accumulator`: a value for each node, worked out in one pass through its tree, and only as far as is asked.

use super::Interpreter;
use super::constructors::result_of;
use super::guide::Guide;
use crate::hashing::HashMap;
use crate::read::Name;
use crate::transducer::Accumulator;
use crate::tree::{Node, NodeKind, Tree};
use crate::xpath::{Eval, Focus, Interrupt, Res, Value, World};

/// A node's index, and whether its descendants are done.
type Visit = (u32, bool);

/// One accumulator's way through one tree.
#[derive(Default)]
struct Pass {
    /// The value after each visit so far. An error stands until a rule sets a value that does not read it.
    values: HashMap<Visit, Res<Value>>,
    last: Option<Visit>,
    is_running: bool,
}

/// By the accumulator's index and the tree.
#[derive(Default)]
pub struct Accumulators(HashMap<(usize, u32), Pass>);

impl Accumulators {
    pub(super) fn forget_trees(&mut self, count: usize) {
        self.0.retain(|&(_, tree), _| (tree as usize) < count);
    }
}

fn visit_after(tree: &Tree, (node, is_after): Visit) -> Visit {
    match tree.parent(node) {
        _ if !is_after => tree.children(node).next().map_or((node, true), |child| (child, false)),
        Some(parent) if tree.end(node) == tree.end(parent) => (parent, true),
        _ => (tree.end(node), false),
    }
}

/// A copy has the values of its original. So has each ancestor of a snapshot.
fn original_of(world: &World, mut node: Node) -> Node {
    let forest = &world.forest;
    while let Some(&(index, original)) = world.originals.get(&node.tree).filter(|_| node.namespace == 0) {
        let line = |from| std::iter::successors(Some(from), |&at| forest.parent(at));
        let above = || line(node.at(index)).zip(line(original)).find(|pair| pair.0 == node).map(|pair| pair.1);
        let Some(found) =
            node.index.checked_sub(index).map(|offset| original.at(original.index + offset)).or_else(above)
        else {
            break;
        };
        node = found;
    }
    node
}

pub fn accumulated<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    name: Name,
    node: Node,
    is_after: bool,
) -> Res<Value> {
    let node = original_of(&interpreter.world, node);
    let (written, forest) = (interpreter.setup.names.local(name), &interpreter.world.forest);
    let Some(index) = interpreter.rules.accumulators.iter().rposition(|own| own.name == name) else {
        return Interrupt::coded("XTDE3340", format!("there is no accumulator named `{written}`"));
    };
    if matches!(forest.kind(node), NodeKind::Attribute | NodeKind::Namespace) {
        return Interrupt::coded("XTTE3360", "an accumulator has no value for an attribute or a namespace node");
    }
    if forest.is_streamed(node) {
        return Interrupt::NeedsWhole.raise();
    }
    let (top, tree, key) = (forest.root(node), forest.tree(node).clone(), (index, node.tree));
    loop {
        let pass = interpreter.accumulators.0.entry(key).or_default();
        if let Some(value) = pass.values.get(&(node.index, is_after)) {
            return value.clone();
        }
        if std::mem::replace(&mut pass.is_running, true) {
            return Interrupt::coded("XTDE3400", format!("the accumulator `{written}` depends on itself"));
        }
        let visit = pass.last.map_or((top.index, false), |last| visit_after(&tree, last));
        let (before, reads) = (pass.last.map(|last| pass.values[&last].clone()), interpreter.world.choice_reads);
        let mut environment = interpreter.capture([], &Focus::on(top));
        environment.frame = Default::default();
        let accumulator = &interpreter.rules.accumulators[index];
        let value = interpreter.within(&environment, |it| value_after(it, accumulator, top, visit, before));
        let pass = interpreter.accumulators.0.entry(key).or_default();
        pass.is_running = false;
        match value {
            Err(stop) if !matches!(*stop, Interrupt::Fault(..)) => return Err(stop),
            // What is kept must hold on every path.
            _ if interpreter.world.choice_reads != reads => return Interrupt::Choice.raise(),
            value => drop(pass.values.insert(visit, value)),
        }
        pass.last = Some(visit);
    }
}

fn value_after<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    accumulator: &'r Accumulator,
    top: Node,
    (index, is_after): Visit,
    before: Option<Res<Value>>,
) -> Res<Value> {
    interpreter.world.spend(4)?;
    let before = before.unwrap_or_else(|| Eval::new(interpreter).sequence(&accumulator.initial, &Focus::on(top)));
    let state = accumulator.phases[usize::from(is_after)];
    let Some(template) = interpreter.template_for(state, top.at(index), 0..u32::MAX)? else { return before };
    let arguments = interpreter.rules.template(template).parameters.first().map(|&name| Res::Ok((name, before?)));
    result_of(interpreter, template, &Focus::on(top.at(index)), arguments.transpose()?.as_slice())
}
