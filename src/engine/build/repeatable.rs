//! Choices inside an expression, as in a function or a typed variable.
//!
//! The expression is evaluated again for each path, so no odometer can make them. Each becomes a global cell that is
//! known by its place and its activation: "is it this option?" is a test that goes either way, and `v:text` is a mark.

use crate::engine::interpret::{Content, Guide, Interpreter, Job, Open, Progress};
use crate::transducer::TextRule;
use crate::xpath::{CellId, Expr, Fragment, Interrupt, Res};

/// Which of some options is taken. `turn` tells apart the choices that one instruction makes.
pub fn pick<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    job: Job<'_, 'r>,
    turn: usize,
    options: usize,
) -> Res<usize> {
    if !interpreter.frames.is_repeatable() || options == 0 {
        return interpreter.pick(options);
    }
    for option in 0..options - 1 {
        interpreter.world.spend(8)?;
        let question = vec![(turn as i64).into(), (option as i64).into()];
        let activation = interpreter.frames.repeatable_activation(job.rhs, job.focus, question);
        let cell = interpreter.cells.born((0, job.focus.node, activation), Content::Hole, true, true);
        if goes_this_way(interpreter, cell)? {
            return Ok(option);
        }
    }
    Ok(options - 1)
}

fn goes_this_way<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, cell: CellId) -> Res<bool> {
    if let Progress::Built(answer) = &interpreter.cells[cell].progress {
        return Ok(answer.bytes() > 0);
    }
    let Some(odometer) = interpreter.odometer.as_mut().filter(|odometer| odometer.covers(cell)) else {
        return G::known_way(interpreter, cell).map_or_else(|| Interrupt::EitherWay(cell).raise(), Ok);
    };
    let way = odometer.pick(2) == 0;
    interpreter.cells[cell].progress = Progress::Built(Fragment::Text(if way { "yes" } else { "" }.into()));
    Ok(way)
}

/// The mark of the text that a `v:text` gives.
pub fn open_mark<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    job: Job<'_, 'r>,
    rule: &'r TextRule,
) -> Res<String> {
    let slots =
        rule.expressions().flat_map(Expr::slots).filter(|&slot| rule.test.as_ref().is_none_or(|test| slot != test.1));
    let scope = interpreter.capture(slots, job.focus);
    let values: Vec<_> = scope.values.iter().map(|(_, value)| value.clone()).collect();
    // The cell lasts for the run, and so must all that its constraints read.
    if rule.expressions().next().is_some() && interpreter.world.forest.open_levels() > 0 {
        return Interrupt::NeedsWhole.raise();
    }
    if values.iter().any(|value| interpreter.youngest_cell(value).is_some()) {
        return Interrupt::Choice.raise();
    }
    interpreter.world.spend(16)?;
    let birth = (0, job.focus.node, interpreter.frames.repeatable_activation(rule, job.focus, values));
    let cell =
        interpreter.cells.born(birth, Content::Open(Open { rule, focus: *job.focus, lenient: false }), true, true);
    interpreter.cells[cell].scope = Some(Box::new(scope));
    let mut mark = String::new();
    interpreter.write_mark(cell, &mut mark);
    Ok(mark)
}
