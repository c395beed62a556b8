//! What every reader gives.

use std::ops::Range;

use crate::audit::faults::{Fault, with_help};
use crate::audit::log::bytes::Window;
use crate::audit::log::fields::Fields;
use crate::{Diagnostic, Kind};

/// A record that has been cut out of its log, and not yet parsed.
pub trait Record: Send {
    fn bytes(&self) -> &[u8];

    /// Finds the wanted fields. `text` is the record's bytes, decoded.
    fn read(&self, text: &str, fields: &mut Fields<'_>) -> Result<(), Fault>;

    /// The names and values of all its fields, from which flags can be proposed.
    fn list(&self, text: &str) -> Vec<(String, String)>;

    /// Its number from 1, in a format where many records may share a line.
    fn number(&self) -> Option<u64> {
        None
    }
}

pub enum Cut {
    Record(Box<dyn Record>),
    /// Lines that are not meant to hold a pair, such as a title.
    Other,
    Faulty(Fault),
}

impl<R: Record + 'static> From<Result<R, Fault>> for Cut {
    fn from(record: Result<R, Fault>) -> Cut {
        record.map_or_else(Cut::Faulty, |record| Cut::Record(Box::new(record)))
    }
}

/// Takes each cut, with the line that it starts on.
pub type Cuts<'a> = dyn FnMut(u64, Cut) + 'a;

/// The bytes of a record, unless it is over the limit.
pub fn whole(window: &Window, range: Range<u64>) -> Result<&[u8], Fault> {
    window.slice(range).filter(|bytes| bytes.len() <= window.limit).ok_or_else(|| too_large(window.limit))
}

pub fn too_large(limit: usize) -> Fault {
    let message = format!("the record is larger than the limit of {limit} bytes");
    with_help(Diagnostic::new(Kind::Limit, message), "--max-record-bytes raises the limit")
}
