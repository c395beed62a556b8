//! Instructions whose result XPath looks into: typed variables, `xsl:function`, `xsl:try` and their kin.
//!
//! They are built where the expression is evaluated. An expression is evaluated again for each path that it depends on,
//! so in rules with choice they run in a repeatable frame: a choice is then one cell, however often it is met.

use std::sync::Arc;

use super::Interpreter;
use super::calls::{Arguments, Invocation};
use super::cells::{Content, Open};
use super::computed::evaluate_instruction;
use super::functions::with_lasting_unknowns;
use super::guide::{Guide, ValueBuilder};
use super::kept_results::KeptResults;
use super::open_text::built_in_rule;
use super::secondary::Written;
use super::target::Job;
use crate::atomic::{Atomic, QName};
use crate::hashing::HashMap;
use crate::read::uri;
use crate::transducer::{Catch, Constructor, Follow, Gathering, Site, StateId, TemplateId};
use crate::tree::{Node, NodeKind, Tree, with_stack};
use crate::xpath::{
    Call, DynamicError, ERRORS_NAMESPACE, Eval, Expr, Focus, Interrupt, Item, Map, Res, Unknown, Value,
};

/// Counts the `xsl:try` instructions that are at work.
#[derive(Clone, Copy, Default)]
pub(super) struct Tries {
    pub open: usize,
    /// Those that stand around the global variables too.
    pub around_all: usize,
}

impl Tries {
    /// For a stylesheet that another one runs, and whose errors that may catch.
    pub const OF_A_CALLER: Tries = Tries { open: 1, around_all: 1 };

    /// Gives the count as it was.
    pub fn step_back_to(&mut self, open: usize) -> Tries {
        std::mem::replace(self, Tries { open, ..*self })
    }
}

#[derive(Default)]
pub struct Constructors {
    pub(super) tries: Tries,
    /// For the next `xsl:try` alone: the fault that its result has caused where it was put.
    pub(super) refusal: Option<Box<Interrupt>>,
    /// Set for the next constructor alone, if its caller takes the secondary documents that it writes.
    may_write: bool,
    documents: Vec<Written>,
    pub(super) results: KeptResults,
    /// The trees that repeatable activations have made, so that making one again gives the same nodes.
    made: HashMap<(u64, usize, Arc<Tree>), Node>,
}

impl Constructors {
    pub(super) fn is_trying(&self) -> bool {
        self.tries.open > 0
    }

    /// Drops all that may refer to the batch, or to the trees from `count` on.
    pub(super) fn forget_trees(&mut self, count: usize) {
        self.results.forget();
        self.made.retain(|_, top| (top.tree as usize) < count);
    }
}

/// Makes a tree known to XPath, and gives its top. It is the item at `index` of the sequence that is being made.
pub fn add_tree<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, tree: Tree, index: usize) -> Node {
    let (tree, forest) = (Arc::new(tree), &mut interpreter.world.forest);
    if !interpreter.frames.is_repeatable() {
        return forest.add(tree);
    }
    let key = (interpreter.frames.activation(), index, tree.clone());
    *interpreter.constructors.made.entry(key).or_insert_with(|| forest.add(tree))
}

/// The value of an expression that is a constructor, with the secondary documents that it writes.
pub fn value_with_documents<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    expr: &Expr,
    focus: &Focus,
) -> Res<(Value, Vec<Written>)> {
    interpreter.constructors.may_write = true;
    let value = Eval::new(interpreter).operand_value(expr, focus);
    interpreter.constructors.may_write = false;
    let documents = std::mem::take(&mut interpreter.constructors.documents);
    value.map(|value| (value, documents))
}

/// The items that `work` gives to a builder, in the current frame.
fn gathered<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    (gathering, may_write): (Gathering, bool),
    work: impl FnOnce(&mut Interpreter<'r, G>, &mut G::Builder) -> Res<()>,
) -> Res<Value> {
    let mut builder = G::Builder::sequence(interpreter, gathering, may_write);
    let in_global = std::mem::take(&mut interpreter.cells.in_global);
    let ran = with_lasting_unknowns(interpreter, |interpreter| with_stack(|| work(interpreter, &mut builder)));
    interpreter.cells.in_global = in_global;
    ran?;
    let (value, documents) = builder.into_sequence();
    if may_write {
        interpreter.constructors.documents = documents;
    }
    Ok(value)
}

/// The result of a template that is entered as a function is.
pub(super) fn result_of<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    template: TemplateId,
    focus: &Focus,
    arguments: &[(crate::read::Name, Value)],
) -> Res<Value> {
    let invocation = Invocation { template, rule: None, focus, arguments, follow: Follow::Anything };
    let outer = interpreter.frames.current.clone();
    interpreter.frames.current.clear_for_function();
    let result = gathered(interpreter, (Gathering::Items, false), |it, builder| it.enter(&invocation, builder));
    interpreter.frames.current = outer;
    result
}

pub fn call_stylesheet_function<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    state: StateId,
    values: Vec<Value>,
    (call, occasion): (&Call, &Focus),
) -> Res<Value> {
    let Some(id) = interpreter.rules.state(state).only else { return Ok(Value::Empty) };
    let template = interpreter.rules.template(id);
    let (reads, steps) = (interpreter.world.choice_reads, interpreter.world.steps());
    let key = KeptResults::is_asked_for(interpreter, state, template, &values).then(|| (state, values.clone()));
    if let Some(known) = key.as_ref().and_then(|key| interpreter.constructors.results.get(key)) {
        return Ok(known);
    }
    let arguments: Arguments = template.parameters.iter().copied().zip(values).collect();
    let frame = &mut interpreter.frames.current;
    let outer = (frame.activation, frame.is_repeatable);
    frame.is_repeatable |= interpreter.world.tells_calls_apart;
    interpreter.frames.start_activation(call, occasion);
    let result = result_of(interpreter, id, &Focus::ABSENT, &arguments);
    (interpreter.frames.current.activation, interpreter.frames.current.is_repeatable) = outer;
    if result.as_ref().is_err_and(|stop| stop.is_unsettled()) {
        interpreter.journal.stopped_function = Some(state);
    }
    if let Some(value) = result.as_ref().ok().filter(|_| interpreter.world.choice_reads == reads) {
        let (results, steps) = (&mut interpreter.constructors.results, interpreter.world.steps() - steps);
        match key {
            Some(key) if template.is_cached => results.keep(key, value),
            key => results.keep_if_costly(state, key, value, steps),
        }
    }
    result
}

/// The operands of all but `xsl:evaluate` are the variables that the instructions read.
pub fn construct<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    number: u32,
    operands: &[Expr],
    focus: &Focus,
) -> Res<Value> {
    let constructor = &interpreter.rules.constructors[number as usize];
    let may_write = std::mem::take(&mut interpreter.constructors.may_write);
    let slots = operands.iter().filter_map(|operand| if let Expr::Local(slot) = operand { Some(*slot) } else { None });
    let mut environment = interpreter.capture(slots, focus);
    environment.frame.is_repeatable |= interpreter.world.tells_calls_apart;
    let run = |interpreter: &mut Interpreter<'r, G>,
               template: TemplateId,
               gathering: Gathering,
               more: &[(u32, Value)]| {
        let body = &interpreter.rules.template(template).body;
        interpreter.within(&environment, |interpreter| {
            more.iter().for_each(|(slot, value)| interpreter.frames.set(*slot, value.clone()));
            interpreter.frames.start_activation(body, focus);
            gathered(interpreter, (gathering, may_write), |it, to| it.walk(Job::new(body, focus, Follow::Anything), to))
        })
    };
    match constructor {
        Constructor::Sequence(body, gathering) => run(interpreter, *body, *gathering, &[]),
        Constructor::Populated(body) => {
            let value = run(interpreter, *body, Gathering::Items, &[])?;
            let kept = |item: Item| is_empty(interpreter, &item, true).map(|is_empty| (!is_empty).then_some(item));
            value.items().map(kept).filter_map(Res::transpose).collect()
        }
        Constructor::IsVacuous(body) => {
            let value = run(interpreter, *body, Gathering::Items, &[])?;
            value
                .items()
                .try_fold(true, |all, item| Ok(all && is_empty(interpreter, &item, false)?))
                .map(Value::Boolean)
        }
        Constructor::Map(body) => {
            run(interpreter, *body, Gathering::Items, &[]).and_then(|maps| merged(interpreter, &maps))
        }
        Constructor::Try(body, catches) => {
            interpreter.constructors.tries.open += 1;
            let refusal = interpreter.constructors.refusal.take();
            let tried = refusal.map_or_else(|| run(interpreter, *body, Gathering::Items, &[]), Err);
            interpreter.constructors.tries.open -= 1;
            let Err(Interrupt::Fault(error, site)) = tried.as_ref().map_err(|interrupt| &**interrupt) else {
                return tried;
            };
            if error.tries <= interpreter.constructors.tries.open {
                return tried;
            }
            let code = error.code.clone().unwrap_or_else(|| QName::new("err", ERRORS_NAMESPACE, "FOER0000"));
            let names = interpreter.setup.names;
            let name = names.intern(&code.namespace, &code.local);
            let takes = |catch: &&Catch| catch.errors.iter().any(|test| test.accepts(NodeKind::Element, name, names));
            let Some(catch) = catches.iter().find(takes) else { return tried };
            let is_built_in = &*code.namespace == ERRORS_NAMESPACE && &*code.local != "FOER0000";
            let mut variables: Vec<_> = (catch.slot..).zip(error_variables(interpreter, code, error, *site)).collect();
            if is_built_in && let Some(unknown) = unknown_description(interpreter, catch, focus) {
                variables[1].1 = unknown;
            }
            run(interpreter, catch.template, Gathering::Items, &variables)
        }
        Constructor::Evaluate(computed) => evaluate_instruction(interpreter, (number, computed), operands, focus),
    }
}

/// What stands in for `$err:description`, if `catch` reads that and the processor has its own words for errors.
fn unknown_description<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    catch: &Catch,
    focus: &Focus,
) -> Option<Value> {
    let (body, mut is_read) = (&interpreter.rules.template(catch.template).body, false);
    body.for_each(&mut |inner| inner.expressions(&mut |expr| is_read |= expr.slots().contains(&(catch.slot + 1))));
    if !is_read || !interpreter.world.processor.ask(|profile| profile.words_its_errors) {
        return None;
    }
    interpreter.world.stand_in.get_or_insert_with(|| "`$err:description` has words that xvouch does not know".into());
    let (focus, mut text) = (interpreter.world.lasting(focus), String::new());
    let birth = (std::ptr::from_ref(catch) as usize, focus.node, interpreter.frames.activation());
    let open = Open { rule: built_in_rule(Unknown::StandIn), focus, lenient: true };
    let cell = interpreter.cells.born(birth, Content::Open(open), true, true);
    interpreter.write_mark(cell, &mut text);
    Some(text.into())
}

/// The values of [`Catch::VARIABLES`].
fn error_variables<'r, G: Guide<'r>>(
    interpreter: &Interpreter<'r, G>,
    code: QName,
    error: &DynamicError,
    site: Option<Site>,
) -> [Value; 6] {
    let module = site.map(|site| uri::of_path(&interpreter.rules.place(site).0.path));
    let line = site.map(|site| interpreter.rules.line(site) as i64);
    [code.into(), error.description.as_str().into(), error.value.clone(), module.into(), line.into(), Value::Empty]
}

/// Inside `xsl:try`, a message that ends the run is an error that can be caught. `code` gives its name, if it has one.
pub fn message_as_error<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    text: String,
    code: Option<&Expr>,
    focus: &Focus,
) -> Res<()> {
    let mut content = crate::tree::TreeBuilder::default();
    content.append_text(&text);
    let value = Value::Node(add_tree(interpreter, content.finish(), 0));
    let mut error = DynamicError { value, ..DynamicError::coded("XTMM9000", text) };
    if let Some(Ok(Some(Atomic::QName(code)))) = code.map(|code| Eval::new(interpreter).atomic(code, focus, "")) {
        error.code = Some(QName::clone(&code));
    }
    Interrupt::Fault(error, None).raise()
}

/// Whether `xsl:where-populated` drops an item; or with `deemed` unset, whether it adds nothing to an element.
fn is_empty<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, item: &Item, deemed: bool) -> Res<bool> {
    let forest = &interpreter.world.forest;
    match item {
        &Item::Node(node) => match forest.kind(node) {
            _ if forest.open_level(node).is_some() => return Interrupt::NeedsWhole.raise(),
            kind @ (NodeKind::Root | NodeKind::Element) if deemed || kind == NodeKind::Root => {
                return Ok(forest.tree(node).children(node.index).next().is_none());
            }
            kind if !deemed && kind != NodeKind::Text => return Ok(false),
            _ => {}
        },
        Item::Array(array) => {
            let mut members = array.0.iter().flat_map(Value::items);
            return with_stack(|| {
                members.try_fold(true, |all, inner| Ok(all && is_empty(interpreter, &inner, deemed)?))
            });
        }
        Item::Map(map) => return Ok(deemed && map.size() == 0),
        Item::Function(_) => return Ok(false),
        Item::Atomic(_) => {}
    }
    let (mut eval, mut text) = (Eval::new(interpreter), String::new());
    eval.write_item(item, &mut text)?;
    eval.is_filled(&text).map(|is_filled| !is_filled)
}

/// `xsl:map`.
fn merged<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, maps: &Value) -> Res<Value> {
    let mut all = Map::default();
    for item in maps.items() {
        let Item::Map(map) = &item else {
            return Interrupt::coded("XTTE3375", format!("xsl:map takes only maps, not {}", item.described()));
        };
        interpreter.world.spend(1 + map.size())?;
        for (key, value) in map.entries() {
            let key = Eval::new(interpreter).map_key(&all, key.clone())?;
            if all.get(&key).is_some() {
                return Interrupt::coded(
                    "XTDE3365",
                    format!("xsl:map has the key {} twice", Item::from(key).described()),
                );
            }
            all.insert(key, value.clone());
        }
    }
    Ok(all.into())
}
