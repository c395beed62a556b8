//! The values that an audit wants from a record, whatever the log's format.

use crate::Diagnostic;
use crate::audit::task::bad_record;

/// What a field is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Id,
    Input,
    Output,
    InputFile,
    OutputFile,
    Params,
    Rules,
    Join,
    InputWhen,
    OutputWhen,
    /// What an HTTP archive says of its bodies.
    InputType,
    InputEncoding,
    OutputEncoding,
}

impl Role {
    pub const ALL: [Role; 13] = {
        use Role::*;
        [
            Id,
            Input,
            Output,
            InputFile,
            OutputFile,
            Params,
            Rules,
            Join,
            InputWhen,
            OutputWhen,
            InputType,
            InputEncoding,
            OutputEncoding,
        ]
    };

    pub fn is_payload(self) -> bool {
        matches!(self, Role::Input | Role::Output)
    }
}

pub enum Value {
    Text(String),
    /// A JSON value that is not a string, as it was written.
    Json(String),
    /// The field is there more than once. To pick one would leave the other unchecked.
    Repeated,
}

#[derive(Default)]
pub struct Fields([Option<Value>; Role::ALL.len()]);

impl Fields {
    pub fn set(&mut self, role: Role, value: Value) {
        let slot = &mut self.0[role as usize];
        *slot = Some(if slot.is_some() { Value::Repeated } else { value });
    }

    pub fn has(&self, role: Role) -> bool {
        self.0[role as usize].is_some()
    }

    /// Takes a value out. `name` is the field's, for messages.
    pub fn take(&mut self, role: Role, name: &str) -> Result<Option<String>, Box<Diagnostic>> {
        match self.0[role as usize].take() {
            Some(Value::Repeated) => Err(bad_record(format!("the record has `{name}` more than once"))),
            Some(Value::Json(_)) if role.is_payload() => Err(bad_record(format!("`{name}` is not a string"))),
            Some(Value::Text(text) | Value::Json(text)) => Ok(Some(text)),
            None => Ok(None),
        }
    }

    pub fn bytes(&self) -> usize {
        let size = |value: &Value| match value {
            Value::Text(text) | Value::Json(text) => text.len(),
            Value::Repeated => 0,
        };
        self.0.iter().flatten().map(size).sum()
    }
}
