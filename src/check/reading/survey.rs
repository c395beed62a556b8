//! A further look at a document, for what it says of other files.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use super::settings;
use crate::read::{Doctype, Flow, Names, Reader, Sink, Syntax, Tag};
use crate::{Document, Options, Rules};

pub struct Survey {
    names: Arc<Names>,
    /// Otherwise the look ends at the first element.
    seeks_inclusion: bool,
    pub doctype: Option<Doctype>,
    pub has_inclusion: bool,
}

impl Survey {
    pub fn of(
        rules: &Rules,
        document: &Document,
        options: &Options,
        seeks_inclusion: bool,
        reader: &mut Reader,
    ) -> Survey {
        let mut survey = Survey { names: reader.names().clone(), seeks_inclusion, doctype: None, has_inclusion: false };
        // The check itself has reported any fault.
        let _ = reader.read(document.source(), &settings(rules, document, Syntax::Fragment, options), &mut survey);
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
