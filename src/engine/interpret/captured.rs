//! The place in a run where an instruction was met, kept so that it can be run later.
//!
//! A group may keep millions. The rounds of a loop mostly differ only in focus and activation, and share the rest.

use std::cell::RefCell;
use std::rc::Rc;

use super::Interpreter;
use super::cells::Environment;
use super::guide::Guide;
use crate::xpath::Focus;

#[derive(Clone)]
pub struct Captured {
    pub focus: Focus,
    activation: u64,
    rest: Rc<Environment>,
}

impl Captured {
    pub fn within<'r, G: Guide<'r>, R>(
        &self,
        interpreter: &mut Interpreter<'r, G>,
        work: impl FnOnce(&mut Interpreter<'r, G>) -> R,
    ) -> R {
        interpreter.within(&self.rest, |interpreter| {
            interpreter.frames.current.activation = self.activation;
            work(interpreter)
        })
    }
}

/// Makes captures, each of which shares what it can with the one before.
#[derive(Default)]
pub struct Capturer {
    last: RefCell<Option<Rc<Environment>>>,
}

impl Capturer {
    pub fn capture<'r, G: Guide<'r>>(&self, interpreter: &Interpreter<'r, G>, focus: &Focus) -> Captured {
        let (frames, mut last) = (&interpreter.frames, self.last.borrow_mut());
        last.take_if(|last| {
            !frames.current.is_alike(&last.frame)
                || frames.filled() as usize != last.values.len()
                || last.values.iter().any(|(slot, value)| !frames.value(*slot).is_identical(value))
        });
        let rest = last.get_or_insert_with(|| Rc::new(interpreter.capture(0..frames.filled(), focus))).clone();
        Captured { focus: *focus, activation: frames.current.activation, rest }
    }
}
