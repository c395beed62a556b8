//! Why an operation on atomic values has no result.

pub type Fallible<T> = Result<T, Fault>;

/// The code of a fault that is xvouch's own. A processor might have gone on, so `xsl:try` must not catch it.
const LIMIT: &str = "";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// The local name of the W3C's error code, such as `FORG0001`.
    pub code: &'static str,
    pub message: String,
}

impl Fault {
    pub fn new(code: &'static str, message: impl Into<String>) -> Fault {
        Fault { code, message: message.into() }
    }

    pub fn of_type(message: impl Into<String>) -> Fault {
        Fault::new("XPTY0004", message)
    }

    /// A value is larger than xvouch holds.
    pub fn limit(message: impl Into<String>) -> Fault {
        Fault::new(LIMIT, message)
    }

    pub fn is_limit(&self) -> bool {
        self.code == LIMIT
    }
}

/// `text` in quotes, cut short enough for a message.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("'{}…'", &text[..end]),
        None => format!("'{text}'"),
    }
}
