//! What can be told of a file's name without running the rules.

use super::forms::Operation;
use super::{Call, Expr, Function};

const READERS: &str = "doc doc-available json-doc unparsed-text unparsed-text-available unparsed-text-lines";

impl Call {
    /// The reference to the file that this call reads, if that is spelt out and relative to the rule file.
    pub fn named_file(&self) -> Option<&str> {
        let reads = match self.function {
            Function::Library(own) if own.usual_name() != "document" => {
                READERS.split(' ').any(|name| name == own.usual_name())
            }
            Function::Library(_) | Function::Document => self.arguments.len() == 1,
            _ => false,
        };
        if let (true, Some(Expr::Literal(reference))) = (reads, self.arguments.first()) {
            Some(reference)
        } else {
            None
        }
    }
}

impl Expr {
    /// The operands, if this does nothing but put a text together from them and from the rule file's own place.
    pub fn parts_of_text(&self) -> Option<&[Expr]> {
        match self {
            Expr::Literal(_) => Some(&[]),
            Expr::Call(call) => match call.function {
                Function::Library(own) if matches!(own.usual_name(), "resolve-uri" | "static-base-uri") => {
                    Some(&call.arguments)
                }
                function => Some(&*call.arguments).filter(|_| function == Function::Concat),
            },
            Expr::Form(form) => match form.operation {
                Operation::Text
                | Operation::Stringified { .. }
                | Operation::Joined
                | Operation::Convert(_)
                | Operation::Cast(_) => Some(&form.operands),
                _ => None,
            },
            _ => None,
        }
    }
}
