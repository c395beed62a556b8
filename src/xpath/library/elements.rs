//! Builds the elements that `analyze-string` and `json-to-xml` give, which are in the namespace of functions.

use std::sync::Arc;

use super::{Context, FUNCTIONS_NAMESPACE};
use crate::read::{Atom, Names, QName};
use crate::tree::TreeBuilder;

pub struct Elements {
    pub builder: TreeBuilder,
    names: Arc<Names>,
}

impl Elements {
    pub fn new(cx: &Context<'_>) -> Elements {
        Elements { builder: TreeBuilder::default(), names: cx.world().names.clone() }
    }

    fn name(&self, namespace: &str, local: &str) -> QName {
        QName { name: self.names.intern(namespace, local), prefix: Atom::EMPTY }
    }

    pub fn open(&mut self, local: &str) {
        let is_outermost = self.builder.current() == 0;
        self.builder.start_element(self.name(FUNCTIONS_NAMESPACE, local));
        if is_outermost {
            self.builder.declare(Atom::EMPTY, self.names.atom(FUNCTIONS_NAMESPACE));
        }
    }

    pub fn attribute(&mut self, local: &str, value: &str) {
        self.builder.set_attribute(self.name("", local), value);
    }

    pub fn close_with(&mut self, text: &str) {
        self.builder.append_text(text);
        self.builder.end_element();
    }

    pub fn bytes(&self) -> usize {
        self.builder.tree().bytes()
    }
}
