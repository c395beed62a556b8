//! The way in: reads a source of any syntax into a sink.

use std::sync::Arc;

use super::bytes::{Decoder, STEP, Window};
use super::error::Stop;
use super::lexicon::Lexicon;
use super::{Names, ReadError, Settings, Sink, Source, Syntax, html, term, text, xml};

/// Buffers that have grown past this many bytes are freed after their document.
const MOST_KEPT: usize = 4 << 20;

/// Keeps its buffers and the names that it has met, so that a further document costs next to nothing to set up.
pub struct Reader {
    lexicon: Lexicon,
    window: String,
    buffers: xml::Buffers,
    /// Tests vary these two. The events never depend on them.
    pub step: usize,
    pub shortcut: bool,
}

impl Reader {
    pub fn new(names: Arc<Names>) -> Reader {
        let (window, buffers) = Default::default();
        Reader { lexicon: Lexicon::new(names), window, buffers, step: STEP, shortcut: true }
    }

    pub fn names(&self) -> &Arc<Names> {
        &self.lexicon.names
    }

    /// Succeeds also where the sink breaks off.
    pub fn read(&mut self, source: &Source, settings: &Settings, sink: &mut dyn Sink) -> Result<(), ReadError> {
        let lexicon = &mut self.lexicon;
        lexicon.start_document();
        let decoder = Decoder::new(source, settings, self.step)?;
        let result = match settings.syntax {
            Syntax::Xml | Syntax::Fragment => xml::Parser::new(source, settings, lexicon, &mut self.buffers, sink)
                .read(Window::new(decoder, &mut self.window), self.shortcut),
            Syntax::Html => html::read(decoder, settings, lexicon, sink),
            Syntax::Text => text::read(decoder, settings, sink),
            Syntax::Term => term::read(Window::new(decoder, &mut self.window), lexicon, sink),
        };
        if self.window.capacity() + self.buffers.text_capacity() > MOST_KEPT {
            (self.window, self.buffers) = Default::default();
        }
        match result {
            Ok(()) | Err(Stop::SinkBroke) => Ok(()),
            Err(Stop::Failed(error)) => Err(error),
        }
    }
}
