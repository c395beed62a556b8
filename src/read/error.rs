//! Why a document could not be read.

use super::{Flow, Offset};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Fault {
    /// The document breaks the rules of its syntax.
    Malformed,
    /// The document may be sound, but some of it is out of reach: I/O, an entity, an encoding.
    Unreadable,
    Limit,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct ReadError {
    pub fault: Fault,
    /// The cause, without file or place.
    pub message: String,
    pub at: Option<Offset>,
}

impl ReadError {
    #[cold]
    pub fn malformed(message: impl Into<String>, at: Offset) -> Self {
        ReadError { fault: Fault::Malformed, message: message.into(), at: Some(at) }
    }

    #[cold]
    pub fn unreadable(message: impl Into<String>, at: Option<Offset>) -> Self {
        ReadError { fault: Fault::Unreadable, message: message.into(), at }
    }

    #[cold]
    pub fn too_deep(limit: usize, at: Offset) -> Self {
        let message = format!("elements nest deeper than the limit of {limit}; --max-depth raises it");
        ReadError { fault: Fault::Limit, message, at: Some(at) }
    }
}

impl From<std::io::Error> for ReadError {
    fn from(error: std::io::Error) -> Self {
        ReadError::unreadable(error.to_string(), None)
    }
}

/// Why a parser stops before the end.
pub enum Stop {
    SinkBroke,
    Failed(ReadError),
}

impl From<ReadError> for Stop {
    fn from(error: ReadError) -> Self {
        Stop::Failed(error)
    }
}

/// Lets `?` pass on a sink's wish to stop.
#[inline]
pub(super) fn heed(flow: Flow) -> Result<(), Stop> {
    if flow.is_break() { Err(Stop::SinkBroke) } else { Ok(()) }
}

/// A document's own words, cut to a length that suits a message.
pub(super) fn brief(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
