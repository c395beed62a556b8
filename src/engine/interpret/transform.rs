//! `fn:transform`: the interpreter sets its own rules aside, and runs another stylesheet to the end.
//!
//! Trees, the budget and unknown values such as the clock are shared. What only one stylesheet can run must not cross
//! over: a function, or the mark of a variable that is not built yet.

use std::mem::{replace, swap};

use super::Interpreter;
use super::accumulators::Accumulators;
use super::cells::{Content, GlobalValue, Progress};
use super::computed::ParsedTexts;
use super::constructors::{Constructors, Tries};
use super::cycles::Readings;
use super::documents::OtherFiles;
use super::frames::Frame;
use super::functions::{Functions, with_lasting_unknowns};
use super::guide::{Guide, ValueBuilder};
use super::journal::Journal;
use super::keys::Keys;
use super::secondary::Written;
use super::target::Job;
use crate::engine::setup::KeptStylesheets;
use crate::output::serialize_over;
use crate::transducer::{Follow, Gathering, Transducer};
use crate::tree::{Blanks, Node, NodeKind, Spacing, TreeBuilder, with_stack};
use crate::xpath::marks::{self, Mark};
use crate::xpath::{
    CellId, Delivered, Eval, Focus, Fragment, Host, Interrupt, Item, Res, SequenceType, Serializer, Transformation,
    Value,
};

#[derive(Default)]
pub struct Transformations<'r> {
    /// Unset where the input is streamed.
    pub kept: Option<&'r KeptStylesheets>,
    /// The global context item of the stylesheet at work, unless that is the stage's own.
    context: Option<Node>,
    /// Caches know an expression by its address, so those that the stylesheets have parsed must stay.
    parsed: Vec<(ParsedTexts, Functions)>,
}

impl Transformations<'_> {
    pub(super) fn context(&self) -> Option<Node> {
        self.context
    }

    /// Nothing may then be put off till later, when its rules are no longer at work.
    pub fn is_under_way(&self) -> bool {
        self.context.is_some()
    }
}

/// All of the interpreter's state that refers to one stylesheet.
#[derive(Default)]
struct Own {
    context: Option<Node>,
    globals: Vec<GlobalValue>,
    readings: Readings,
    journal: Journal,
    keys: Keys,
    other_files: OtherFiles,
    constructors: Constructors,
    accumulators: Accumulators,
    parsed_texts: ParsedTexts,
    functions: Functions,
}

impl Own {
    fn exchange<'r, G: Guide<'r>>(&mut self, interpreter: &mut Interpreter<'r, G>) {
        swap(&mut self.context, &mut interpreter.transformations.context);
        swap(&mut self.globals, &mut interpreter.cells.globals);
        swap(&mut self.readings, &mut interpreter.cells.readings);
        swap(&mut self.journal, &mut interpreter.journal);
        swap(&mut self.keys, &mut interpreter.keys);
        swap(&mut self.other_files, &mut interpreter.documents.others);
        swap(&mut self.constructors, &mut interpreter.constructors);
        swap(&mut self.accumulators, &mut interpreter.accumulators);
        swap(&mut self.parsed_texts, &mut interpreter.parsed_texts);
        swap(&mut self.functions, &mut interpreter.functions);
    }
}

fn is_open<'r, G: Guide<'r>>(interpreter: &Interpreter<'r, G>, cell: CellId) -> bool {
    !cell.is_assumption()
        && matches!(interpreter.cells[cell].content, Content::Open(open) if open.rule.expressions().next().is_none())
}

/// Whether a value means the same to any stylesheet. A function never does.
fn may_cross<'r, G: Guide<'r>>(interpreter: &Interpreter<'r, G>, value: &Value) -> Res<bool> {
    let (mut has_function, mut is_fit) = (false, true);
    value.for_each_leaf(|leaf| {
        has_function |= matches!(leaf, Item::Function(_));
        let text = match leaf {
            Item::Node(node) if !interpreter.world.is_plain(*node) => {
                Some(interpreter.world.forest.tree(*node).all_text())
            }
            _ => leaf.as_atomic().and_then(|atomic| atomic.as_text()).map(|text| &**text),
        };
        is_fit &= text.into_iter().flat_map(marks::cells).all(|cell| is_open(interpreter, cell));
    });
    if has_function {
        Interrupt::coded("FOXT0001", "xvouch cannot pass a function into transform() or out of it")
    } else {
        Ok(is_fit)
    }
}

fn hand_over<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, value: &mut Value) -> Res<()> {
    if !may_cross(interpreter, value)? {
        *value = Eval::new(interpreter).settled_value(value.clone())?;
    }
    if may_cross(interpreter, value)? { Ok(()) } else { unknowable("transform() is given a tree that holds a choice") }
}

fn unknowable<T>(why: &str) -> Res<T> {
    Interrupt::Unknowable(why.into(), None).raise()
}

/// A source document as `xsl:strip-space` leaves it.
fn stripped<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, rules: &Transducer, root: Node) -> Res<Node> {
    let (tree, mut builder) = (interpreter.world.forest.tree(root).clone(), TreeBuilder::default());
    interpreter.world.spend(tree.size() as usize)?;
    let _ = tree.replay(
        1,
        tree.size(),
        false,
        &mut Spacing::new(&mut builder, Blanks::Strip(&rules.space, interpreter.setup.names)),
    );
    if builder.tree().size() == tree.size() {
        return Ok(root);
    }
    let place = interpreter.location(root).map(|path| crate::read::uri::of_path(path.as_ref()));
    let base = place.unwrap_or_else(|| tree.stated_base(0));
    Ok(interpreter.world.forest.add(builder.finish().with_base(&base).into()))
}

pub fn transform<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    mut wanted: Transformation,
    file: u32,
) -> Res<Vec<Delivered>> {
    let Some(kept) = interpreter.transformations.kept else { return Interrupt::NeedsWhole.raise() };
    interpreter.check_depth()?;
    let invoked = interpreter.loader.compile(&wanted.compilation, file)?;
    let kept = kept.get_or_init(Box::default);
    let known = kept.iter().map(|entry| entry.1).find(|known| std::sync::Arc::ptr_eq(known, &invoked));
    if known.is_none() {
        interpreter.world.spend(4 * invoked.rules.files.iter().map(|file| file.text.len()).sum::<usize>())?;
    }
    let rules = &known.unwrap_or_else(|| &kept[kept.push(invoked.clone())]).rules;
    if rules.summary.chooses || rules.opaque.iter().any(|opaque| opaque.rule.expressions().next().is_some()) {
        return unknowable("the stylesheet that transform() runs has choice, which only the rules themselves may have");
    }
    let mut context = Value::from(wanted.context.take());
    let given = wanted.parameters.iter_mut().map(|parameter| &mut parameter.1);
    given.chain([&mut context, &mut wanted.selection]).try_for_each(|value| hand_over(interpreter, value))?;
    if let Value::Node(root) = context
        && !rules.space.is_empty()
        && interpreter.world.forest.kind(root) == NodeKind::Root
    {
        let is_selected = wanted.selection == context;
        context = stripped(interpreter, rules, root)?.into();
        wanted.selection = if is_selected { context.clone() } else { wanted.selection };
    }
    let context = context.item(0).map_or(Node::ABSENT, |item| interpreter.world.handle(item));
    let globals = vec![GlobalValue::Unevaluated; rules.globals.len()];
    let mut own = Own { context: Some(context), globals, ..Own::default() };
    let (outer_rules, outer_files) =
        (replace(&mut interpreter.rules, rules), interpreter.loader.switch_to(Some(invoked)));
    let (outer_cells, odometer) = (interpreter.cells.global_ids().count(), interpreter.odometer.take());
    own.exchange(interpreter);
    let result = with_lasting_unknowns(interpreter, |interpreter| with_stack(|| run(interpreter, &wanted)));
    let result = result.map_err(|interrupt| as_seen_from_outside(interpreter, interrupt, outer_cells));
    own.exchange(interpreter);
    (interpreter.rules, interpreter.odometer) = (outer_rules, odometer);
    interpreter.loader.switch_to(outer_files);
    own.journal.take_messages().into_iter().for_each(|text| interpreter.journal.add_message(text));
    interpreter.transformations.parsed.push((own.parsed_texts, own.functions));
    for cell in interpreter.cells.global_ids().skip(outer_cells) {
        if !is_open(interpreter, cell) {
            let ended = &mut interpreter.cells[cell];
            (ended.content, ended.progress) = (Content::Hole, Progress::Built(Fragment::Text("".into())));
            ended.documents.clear();
        }
    }
    result
}

/// The other stylesheet's sites and variables mean nothing to the caller.
fn as_seen_from_outside<'r, G: Guide<'r>>(
    interpreter: &Interpreter<'r, G>,
    mut interrupt: Box<Interrupt>,
    outer_cells: usize,
) -> Box<Interrupt> {
    let rules = interpreter.rules;
    let is_own = |cell: CellId| cell.is_global() && cell.index() as usize >= outer_cells && !is_open(interpreter, cell);
    let (message, site) = match &mut *interrupt {
        Interrupt::Fault(error, site) => {
            error.tries = usize::MAX;
            (&mut error.description, site.take())
        }
        Interrupt::Unreadable(why, site) | Interrupt::Limit(why, site) | Interrupt::Unknowable(why, site) => {
            (why, site.take())
        }
        Interrupt::Choice => return Box::new(Interrupt::Unknowable(UNBUILT.into(), None)),
        &mut Interrupt::Depends(Mark::Cell(cell)) if is_own(cell) => {
            return Box::new(Interrupt::Unknowable(UNBUILT.into(), None));
        }
        _ => return interrupt,
    };
    if let Some(site) = site {
        *message = format!("{}:{}: {message}", rules.place(site).0.name, rules.line(site));
    }
    interrupt
}

const UNBUILT: &str = "the stylesheet that transform() runs computes on a value that nobody knows";

fn run<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, wanted: &Transformation) -> Res<Vec<Delivered>> {
    let rules = interpreter.rules;
    for (index, global) in rules.globals.iter().enumerate().filter(|(_, global)| global.is_parameter) {
        if let Some((name, value)) = wanted.parameters.iter().rfind(|given| given.0 == global.binding.name) {
            let (to, name) =
                (global.wanted.as_ref().unwrap_or(&SequenceType::ANY), interpreter.setup.names.local(*name));
            let converted = Eval::new(interpreter).convert(value.clone(), to, "XTTE0590", &|| format!("${name}"))?;
            interpreter.cells.globals[index] = GlobalValue::Known(converted);
        }
    }
    let mut starts: Vec<Node> = wanted.selection.items().map(|item| interpreter.world.handle(item)).collect();
    starts.extend(interpreter.transformations.context.filter(|_| wanted.compilation.initial_template.is_some()));
    let mut builder = match wanted.is_raw {
        true => G::Builder::sequence(interpreter, Gathering::Items, true),
        false => G::Builder::with_documents(interpreter),
    };
    // A terminating message is then an error, which the caller may catch.
    interpreter.constructors.tries = Tries::OF_A_CALLER;
    let (activation, in_global) = (interpreter.frames.activation(), replace(&mut interpreter.cells.in_global, false));
    let outer = interpreter.frames.enter(Frame {
        activation,
        is_repeatable: interpreter.frames.is_repeatable(),
        ..Frame::default()
    });
    let ran = (1..).zip(&starts).try_for_each(|(position, &node)| {
        let focus = Focus { position, size: starts.len() as u32, ..Focus::on(node) };
        interpreter.walk(Job::new(&rules.start, &focus, Follow::Anything), &mut builder)
    });
    interpreter.frames.leave(outer);
    interpreter.cells.in_global = in_global;
    ran?;
    let (principal, documents) = match wanted.is_raw {
        true => builder.into_sequence(),
        false => {
            let (content, documents) = builder.finish_with_documents();
            (Value::Fragment(content), documents)
        }
    };
    let secondary = |Written { destination, content, .. }| {
        (destination.href.clone(), Value::Fragment(content), destination.output.clone())
    };
    let all =
        [(String::new(), principal, rules.output.clone())].into_iter().chain(documents.into_iter().map(secondary));
    all.map(|(href, value, output)| {
        let value = Eval::new(interpreter).resolved(value)?;
        let serializer: Serializer = Box::new(move |world, value, given| serialize_over(&output, world, value, given));
        if may_cross(interpreter, &value)? { Ok((href, value, serializer)) } else { unknowable(UNBUILT) }
    })
    .collect()
}
