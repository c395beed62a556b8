//! What a stylesheet has to do with the versions of XSLT after 1.0.

use super::{Transducer, Warning};
use crate::Diagnostic;
use crate::read::Name;

#[derive(Debug, Default)]
pub struct Later {
    /// The principal module states version 2.0 or later.
    pub is_stated: bool,
    /// It is read as 1.0, which passes over something that means more to a processor of 3.0.
    pub is_used: bool,
    /// It is read as 1.0 and states a later version, whose instructions or expressions it has.
    pub is_in_syntax: bool,
    /// Each static parameter, with what `--param` said of it when the rules were compiled.
    pub static_parameters: Vec<(Name, Option<String>)>,
    /// Why it cannot be read as the version that it states.
    pub fault: Option<Box<Diagnostic>>,
}

impl Later {
    /// Notes an instruction or an expression that only later versions have.
    pub fn note_syntax(&mut self) {
        (self.is_used, self.is_in_syntax) = (true, self.is_stated);
    }
}

impl Transducer {
    /// Makes this reading stand in for the one that has this fault.
    pub fn in_place_of(mut self, fault: Box<Diagnostic>) -> Transducer {
        let mut warning = fault.clone();
        warning.message +=
            if self.is_3_0 { "; so only Saxon can run it" } else { "; so only a processor of XSLT 1.0 can run it" };
        let site = self.add_site(0, 0);
        self.warnings.push(Warning { site, fault: warning, is_shown: true });
        self.later.fault = Some(fault).filter(|_| !self.is_3_0);
        self
    }
}
