//! An error in the rules that shows when they run.

use std::fmt;

use super::{Interrupt, Value, marks};
use crate::atomic::{Fault, QName};

pub const ERRORS_NAMESPACE: &str = "http://www.w3.org/2005/xqt-errors";

/// It shows as its description, and then its code.
#[derive(Clone, Debug)]
pub struct DynamicError {
    /// What `xsl:catch` tests. The errors of XSLT 1.0 have none.
    pub code: Option<QName>,
    pub description: String,
    /// The third argument of `error()`.
    pub value: Value,
    /// How many `xsl:try` instructions, from the outermost on, may catch it. A variable's error belongs to where the
    /// variable is bound, however late it is evaluated.
    pub tries: usize,
}

impl DynamicError {
    /// `code` is the local name of one of the W3C's.
    pub fn coded(code: &str, description: impl Into<String>) -> DynamicError {
        DynamicError { code: Some(QName::new("err", ERRORS_NAMESPACE, code)), ..description.into().into() }
    }
}

impl From<String> for DynamicError {
    fn from(description: String) -> DynamicError {
        DynamicError { code: None, description, value: Value::Empty, tries: usize::MAX }
    }
}

impl fmt::Display for DynamicError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&marks::display(&self.description))?;
        match &self.code {
            Some(code) if &*code.namespace == ERRORS_NAMESPACE => write!(out, " [{}]", code.local),
            Some(code) => write!(out, " [{code}]"),
            None => Ok(()),
        }
    }
}

impl From<Fault> for Box<Interrupt> {
    #[cold]
    fn from(fault: Fault) -> Box<Interrupt> {
        Box::new(match fault.is_limit() {
            true => Interrupt::Limit(fault.message, None),
            false => Interrupt::Fault(DynamicError::coded(fault.code, fault.message), None),
        })
    }
}
