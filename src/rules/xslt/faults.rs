//! Faults that do not stop a stylesheet from compiling, since processors pass over them and real stylesheets have
//! them. Each is a warning. One that leaves the output in doubt is also an error, but only where it is reached.
//! A processor of XSLT 3.0 passes over none of them.

use super::Compiler;
use super::syntax::{Child, Element};
use crate::rules::Compiled;
use crate::transducer::{Op, Rhs, Site, Warning};
use crate::xpath::{RULES_NAMESPACE, is_about_later_version};
use crate::{Diagnostic, Kind};

impl Compiler<'_> {
    /// Keeps the fault under `site`, so that reaching that site reports just this place.
    pub(super) fn note_fault(&mut self, site: Site, fault: Box<Diagnostic>, is_shown: bool) {
        if is_about_later_version(&fault.message) {
            self.out.later.note_syntax();
        }
        self.out.warnings.push(Warning { site, fault, is_shown });
    }

    /// For a fault that changes nothing: what is faulty is left out. A limit is never passed over.
    pub(super) fn pass_over<T>(&mut self, element: Element<'_>, compiled: Compiled<T>) -> Compiled<Option<T>> {
        match compiled {
            Err(fault) if self.out.is_3_0 => Err(fault),
            Err(fault) if fault.kind == Kind::FaultyRules && element.namespace() != RULES_NAMESPACE => {
                let site = self.site(element);
                self.note_fault(site, fault, true);
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    /// An instruction that is this fault if it is reached. In forwards-compatible mode that is no cause for a warning.
    pub(super) fn if_reached(&mut self, element: Element<'_>, fault: Box<Diagnostic>) -> Rhs {
        let (site, op) = (self.site(element), Op::Fault(fault.message.clone()));
        self.note_fault(site, fault, !self.lexical.forwards_compatible);
        Rhs::new(op, site)
    }

    /// For an element that may not stand where it does.
    pub(super) fn pass_over_misplaced(&mut self, element: Element<'_>) -> Compiled<()> {
        let message = match element.parent() {
            Some(parent) if !element.is_in_xslt() && element.namespace() != RULES_NAMESPACE => {
                format!("<{}> is not allowed in {}", element.written(), parent.written())
            }
            _ => self.misplaced(element),
        };
        self.pass_over(element, element.fault::<()>(message)).map(drop)
    }

    /// For an element that should be empty.
    pub(super) fn pass_over_content(&mut self, element: Element<'_>) -> Compiled<()> {
        let is_choice = |child: &Child<'_>| matches!(child, Child::Element(it) if it.namespace() == RULES_NAMESPACE);
        let checked = element.expect_empty();
        if element.children(false).iter().any(is_choice) { checked } else { self.pass_over(element, checked).map(drop) }
    }

    /// The child elements of one that should hold no text.
    pub(super) fn pass_over_text<'e>(&mut self, element: Element<'e>) -> Compiled<Vec<Element<'e>>> {
        self.pass_over(element, element.only_elements())?;
        let elements = element.children(false).into_iter();
        Ok(elements.filter_map(|child| if let Child::Element(child) = child { Some(child) } else { None }).collect())
    }
}
