//! A call that ends its template is put off until that template has been left, so a loop of such calls takes no stack.

use super::Interpreter;
use super::calls::{Arguments, Invocation};
use super::frames::Frame;
use super::guide::Guide;
use super::target::Target;
use crate::transducer::{Call, Follow, TemplateId};
use crate::xpath::{Focus, Res, Value};

pub struct TailCall {
    template: TemplateId,
    /// The caller's, with what it passes on unseen.
    frame: Frame,
    focus: Focus,
    arguments: Arguments,
}

/// Puts the call off, unless it passes a cell that ends with the caller.
pub fn put_off<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    call: &Call,
    focus: &Focus,
    arguments: &mut Arguments,
) -> bool {
    let template = call.state().and_then(|state| interpreter.rules.state(state).only);
    let Some((template, floor)) = template.zip(interpreter.frames.current.cells_at_entry) else { return false };
    if interpreter.cells.count() > floor as usize {
        let is_round = interpreter.rules.template(template).is_round;
        for (_, value) in arguments.iter_mut().filter(|_| is_round && !interpreter.rules.summary.writes_documents) {
            if let Value::Cell(cell) = *value
                && cell.is_since(floor as usize)
                && !interpreter.cells[cell].facts().chooses
                && let (reads, Ok(Some(fragment))) = (interpreter.world.choice_reads, interpreter.force_if_ready(cell))
                && reads == interpreter.world.choice_reads
            {
                *value = Value::Fragment(fragment);
            }
        }
        let item = Value::Node(focus.node);
        let around = interpreter.frames.surroundings().into_iter().flat_map(|around| around.values());
        let mut passed = arguments.iter().map(|argument| &argument.1).chain(around).chain([&item]);
        if passed.any(|value| interpreter.youngest_cell(value).is_some_and(|cell| cell.is_since(floor as usize))) {
            return false;
        }
    }
    let (frame, arguments) = (interpreter.frames.current.clone(), std::mem::take(arguments));
    interpreter.tail_call = Some(TailCall { template, frame, focus: *focus, arguments });
    true
}

/// `result` is what came of the template that has put a call off.
#[inline(never)]
pub fn run_tail_calls<'r, G: Guide<'r>, T: Target<'r, G>>(
    interpreter: &mut Interpreter<'r, G>,
    mut result: Res<()>,
    follow: Follow,
    target: &mut T,
) -> Res<()> {
    while let Some(TailCall { template, frame, focus, arguments }) = interpreter.tail_call.take() {
        if result.is_err() || target.is_dead() {
            break;
        }
        let invocation = Invocation { template, rule: frame.rule, focus: &focus, arguments: &arguments, follow };
        let outer = interpreter.frames.enter(frame);
        result = interpreter.run_template(&invocation, target);
        interpreter.frames.leave(outer);
    }
    result
}
