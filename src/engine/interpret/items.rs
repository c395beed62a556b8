//! `xsl:sequence`, and `xsl:copy-of` of any items. In an element they become nodes; in a sequence they stay items.

use super::Interpreter;
use super::constructors::value_with_documents;
use super::guide::Guide;
use super::target::{Job, LATE_ATTRIBUTE, Target, Writer};
use crate::transducer::{Constructor, Follow, Gathering, Giving};
use crate::tree::{Node, NodeKind, with_stack};
use crate::xpath::{Eval, Expr, Focus, Interrupt, Item, Res, Type, Value};

/// What some items add to an element.
pub enum Child {
    Copy(Node),
    /// Neighbouring atomic values, with spaces between them.
    Atomics(String),
}

/// The value of `expr`, in which a variable's content may still be unbuilt. Documents that it writes go to the target.
pub fn value_to_give<'r, G: Guide<'r>, T: Target<'r, G>>(
    interpreter: &mut Interpreter<'r, G>,
    expr: &Expr,
    focus: &Focus,
    target: &mut T,
) -> Res<Value> {
    match expr {
        Expr::Local(_) | Expr::Global(_) => interpreter.peek_value(expr, focus),
        _ if interpreter.rules.summary.writes_documents && expr.constructor().is_some() => {
            let (value, documents) = value_with_documents(interpreter, expr, focus)?;
            if documents.is_empty() { Ok(value) } else { target.take_documents(interpreter, documents).map(|()| value) }
        }
        _ => Eval::new(interpreter).operand_value(expr, focus),
    }
}

/// Adds to `children` what the items of `value` make of themselves in an element.
pub fn children_of<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    value: &Value,
    children: &mut Vec<Child>,
) -> Res<()> {
    interpreter.world.make_room(value.len())?;
    for item in value.items() {
        match item {
            Item::Node(node) => children.push(Child::Copy(node)),
            Item::Array(array) => {
                array.0.iter().try_for_each(|member| with_stack(|| children_of(interpreter, member, children)))?
            }
            Item::Atomic(_) => {
                let mut text = match children.pop_if(|last| matches!(last, Child::Atomics(_))) {
                    Some(Child::Atomics(before)) => before + " ",
                    _ => String::new(),
                };
                Eval::new(interpreter).write_item(&item, &mut text)?;
                interpreter.world.check_size(text.len())?;
                children.push(Child::Atomics(text));
            }
            _ => return Interrupt::coded("XTDE0450", format!("{} cannot be put into a tree", item.described())),
        }
    }
    Ok(())
}

#[inline(never)]
pub fn give_items<'r, G: Guide<'r>, W: Writer<'r, G>>(
    interpreter: &mut Interpreter<'r, G>,
    job: Job<'_, 'r>,
    expr: &'r Expr,
    giving: Giving,
    writer: &mut W,
) -> Res<()> {
    let (origin, gathering) = (job.origin(), writer.gathering());
    if gathering.is_none() && expr.is_one_atomic() {
        return interpreter.with_text(expr, job.focus, |it, text| writer.atomics(it, text, job.follow, origin));
    }
    let is_bare = giving == Giving::BareCopies;
    if gathering.is_none() && expr.static_type() == Type::Nodes && !is_bare {
        return interpreter.copy_of(job, expr, writer);
    }
    let value = match expr {
        // Here the content is looked into, so by name this use must get an instance of its own, as in XPath.
        Expr::Local(_) | Expr::Global(_) if gathering.is_some() || is_bare => {
            Eval::new(interpreter).operand_value(expr, job.focus)?
        }
        _ => value_to_give(interpreter, expr, job.focus, writer)?,
    };
    let value = match value {
        value if gathering.is_some_and(|kept| kept != Gathering::Items || giving == Giving::Same) => {
            return writer.gather(interpreter, value);
        }
        Value::Cell(cell) if gathering.is_none() && !is_bare => {
            return interpreter.apart_from_atomics(writer, |it, writer| writer.cell(it, cell, job.follow, origin));
        }
        Value::Fragment(fragment) if gathering.is_none() && !is_bare => {
            return interpreter
                .apart_from_atomics(writer, |it, to| it.copy_fragment(&fragment, job.follow, origin, to));
        }
        value => Eval::new(interpreter).resolved(value)?,
    };
    interpreter.frames.current.copies_bare = is_bare;
    let result = match gathering {
        None => give_children(interpreter, job, &value, writer)
            .or_else(|stop| catch_refusal(interpreter, job, (expr, &value), stop, writer)),
        Some(_) => interpreter.world.make_room(value.len()).and_then(|()| {
            value.items().try_for_each(|item| match item {
                Item::Node(node) => interpreter.copy_whole(job, node, writer),
                other => writer.gather(interpreter, other.into()),
            })
        }),
    };
    interpreter.frames.current.copies_bare = false;
    result
}

/// An `xsl:try` also catches the fault of an attribute that it gives first and too late. Nothing is written by then.
#[cold]
fn catch_refusal<'r, G: Guide<'r>, W: Writer<'r, G>>(
    interpreter: &mut Interpreter<'r, G>,
    job: Job<'_, 'r>,
    (expr, value): (&Expr, &Value),
    stop: Box<Interrupt>,
    writer: &mut W,
) -> Res<()> {
    let constructor = expr.constructor().map(|number| &interpreter.rules.constructors[number as usize]);
    let is_attribute =
        |item: Item| item.as_node().is_some_and(|node| interpreter.world.forest.kind(node) == NodeKind::Attribute);
    let has_attributes_first =
        value.items().skip_while(|item| is_attribute(item.clone())).all(|item| !is_attribute(item));
    if !(matches!((constructor, &*stop), (Some(Constructor::Try(..)), Interrupt::Fault(error, _)) if error.description == LATE_ATTRIBUTE)
        && has_attributes_first)
    {
        return Err(stop);
    }
    interpreter.constructors.refusal = Some(stop);
    let caught = value_to_give(interpreter, expr, job.focus, writer);
    interpreter.constructors.refusal = None;
    let caught = Eval::new(interpreter).resolved(caught?)?;
    give_children(interpreter, job, &caught, writer)
}

fn give_children<'r, G: Guide<'r>, W: Writer<'r, G>>(
    interpreter: &mut Interpreter<'r, G>,
    job: Job<'_, 'r>,
    value: &Value,
    writer: &mut W,
) -> Res<()> {
    let mut children = Vec::new();
    children_of(interpreter, value, &mut children)?;
    let mut children = children.into_iter().peekable();
    while let Some(child) = children.next().filter(|_| !writer.is_dead()) {
        let follow = if children.peek().is_none() { job.follow } else { Follow::Anything };
        interpreter.world.spend(1)?;
        match child {
            Child::Copy(node) => interpreter.copy_whole(Job { follow, ..job }, node, writer)?,
            Child::Atomics(text) => writer.atomics(interpreter, &text, follow, job.origin())?,
        }
    }
    Ok(())
}
