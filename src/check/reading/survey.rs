//! A further look at a document, for what it says of other files. It opens none of them.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use crate::Options;
use crate::read::{Doctype, Flow, Names, Reader, Settings, Sink, Source, Syntax, Tag};

pub struct Survey {
    names: Arc<Names>,
    /// Otherwise the look ends at the first element.
    seeks_inclusion: bool,
    pub doctype: Option<Doctype>,
    pub has_inclusion: bool,
}

impl Survey {
    pub fn of(source: &Source, seeks_inclusion: bool, options: &Options, reader: &mut Reader) -> Survey {
        let mut survey = Survey { names: reader.names().clone(), seeks_inclusion, doctype: None, has_inclusion: false };
        let (max_depth, max_entity_bytes) = (options.max_depth, options.max_entity_bytes);
        // The check itself has reported any fault.
        let _ = reader.read(
            source,
            &Settings { max_depth, max_entity_bytes, ..Settings::of(Syntax::Fragment) },
            &mut survey,
        );
        survey
    }
}

impl Sink for Survey {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        self.has_inclusion = self.names.namespace(tag.name.name).is_xinclude();
        if self.has_inclusion || !self.seeks_inclusion { Break(()) } else { Continue(()) }
    }

    fn doctype(&mut self, doctype: &Doctype) {
        self.doctype = Some(doctype.clone());
    }
}
