//! Makes one document of the pieces: adjacent texts become one, and the root and the depth are checked anew.

use std::ops::ControlFlow::{Break, Continue};

use crate::read::chars::is_blank;
use crate::read::{Flow, Name, Offset, ReadError, Sink, Tag, UnparsedEntity};

const NO_SINGLE_ROOT: &str = "an xi:include in place of the root element must give one element, and no text";

pub struct Joined<'a> {
    sink: &'a mut dyn Sink,
    /// Text that may go on, and where it starts.
    text: String,
    text_at: Offset,
    depth: usize,
    max_depth: usize,
    has_root: bool,
    fault: Option<ReadError>,
}

impl<'a> Joined<'a> {
    pub fn new(sink: &'a mut dyn Sink, max_depth: usize) -> Self {
        Joined { sink, text: String::new(), text_at: 0, depth: 0, max_depth, has_root: false, fault: None }
    }

    /// `flow` tells whether the reading was broken off.
    pub fn finish(self, flow: Flow) -> Result<(), ReadError> {
        match self.fault {
            Some(fault) => Err(fault),
            None if flow.is_continue() && !self.has_root => Err(ReadError::malformed(NO_SINGLE_ROOT, 0)),
            None => Ok(()),
        }
    }

    fn fail(&mut self, fault: ReadError) -> Flow {
        self.fault = Some(fault);
        Break(())
    }

    fn flush(&mut self) -> Flow {
        let flow = if self.text.is_empty() { Continue(()) } else { self.sink.text(&self.text, self.text_at) };
        self.text.clear();
        flow
    }
}

impl Sink for Joined<'_> {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        if self.depth == 0 && std::mem::replace(&mut self.has_root, true) {
            return self.fail(ReadError::malformed(NO_SINGLE_ROOT, tag.at));
        }
        if self.depth >= self.max_depth {
            return self.fail(ReadError::too_deep(self.max_depth, tag.at));
        }
        self.depth += 1;
        self.flush()?;
        self.sink.open(tag)
    }

    fn close(&mut self, at: Offset) -> Flow {
        self.depth -= 1;
        self.flush()?;
        self.sink.close(at)
    }

    fn text(&mut self, text: &str, at: Offset) -> Flow {
        if self.depth == 0 {
            return if is_blank(text) { Continue(()) } else { self.fail(ReadError::malformed(NO_SINGLE_ROOT, at)) };
        }
        if self.text.is_empty() {
            self.text_at = at;
        }
        self.text.push_str(text);
        Continue(())
    }

    fn comment(&mut self, text: &str, at: Offset) -> Flow {
        self.flush()?;
        self.sink.comment(text, at)
    }

    fn instruction(&mut self, target: Name, data: &str, at: Offset) -> Flow {
        self.flush()?;
        self.sink.instruction(target, data, at)
    }

    fn unparsed_entity(&mut self, entity: &UnparsedEntity) {
        self.sink.unparsed_entity(entity);
    }
}
