//! Logs to tasks. The reading thread only finds where records start and end; workers parse them.
//!
//! Every record becomes exactly one task, or half of a joined one. A torn record is an error of its own, and the
//! reading goes on at the next whole one.

mod decode;
mod fields;
mod har;
mod join;
mod json;
mod layout;
mod open;
mod record;
mod table;
mod window;
mod xml;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

pub use decode::declared_encoding;
pub use layout::Layout;
pub use record::RawRecord;

use super::Feed;
use super::task::{Finding, Task, bad_record, unreadable, with_help};
use crate::report::{Entry, RecordPlace, STDIN, read_entry};
use crate::{Diagnostic, Kind};
use join::Joiner;
use layout::LogFormat;
use record::{Content, Log};
use window::Window;

type Tasks = Rc<Feed<Task, Finding>>;

/// The logs of one run.
pub struct Logs {
    pub paths: Vec<PathBuf>,
    pub layout: Arc<Layout>,
    /// How much of the files has been read, for a progress bar.
    pub bytes_read: Arc<AtomicU64>,
}

impl Logs {
    /// Feeds the pool with the pairs of the logs.
    pub fn read_pairs(&self, feed: &Tasks) {
        let mut joiner = self.layout.join.is_some().then(|| Joiner::new(&self.layout));
        self.each_log(feed, |path, window| {
            let format = self.layout.log_format.unwrap_or_else(|| open::detect(path, window, &self.layout));
            let log = Arc::new(Log::new(name_of(path), path, format, self.layout.clone())?);
            let records = &mut Records { log: log.clone(), feed, joiner: joiner.as_mut() };
            match format {
                LogFormat::Jsonl => {
                    each_line(window, |line, text| records.add(line, text.map(|text| Content::Json(text.to_vec()))));
                    Ok(())
                }
                LogFormat::Har => har::read(window, records),
                LogFormat::Csv | LogFormat::Tsv | LogFormat::TsvEscaped => table::read(window, records),
                LogFormat::Xml => xml::read(window, records),
            }
        });
        if let Some(joiner) = joiner {
            joiner.finish(feed);
        }
    }

    /// Feeds the pool with the entries of JSON reports.
    pub fn read_results(&self, feed: &Tasks) {
        self.each_log(feed, |path, window| {
            let file = name_of(path);
            each_line(window, |line, text| {
                let entry = text.and_then(|text| {
                    let entry = read_entry(record::utf8(text)?);
                    entry.map_err(|cause| bad_record(format!("this is not a line of a JSON report: {cause}")))
                });
                let place = RecordPlace { file: file.clone(), line };
                let finding = match entry {
                    Ok(entry) => Finding::Checked { entry, joined: false, evidence: None },
                    Err(why) => Finding::error(place.to_string(), Some(place), why),
                };
                feed.push(Task::Done(finding), 0);
            });
            Ok(())
        });
    }

    fn each_log(&self, feed: &Tasks, mut read: impl FnMut(&Path, &mut Window) -> Result<(), Box<Diagnostic>>) {
        for path in self.paths.iter().take_while(|_| !feed.is_closed()) {
            let file = name_of(path);
            let fault = match open::open(path, feed, &self.bytes_read) {
                Ok(mut window) => {
                    window.limit = self.layout.max_record_bytes;
                    let ended = read(path, &mut window).err();
                    let cut = window.take_fault().map(|cause| unreadable("read all of", Path::new(&*file), cause));
                    cut.or(ended).map(|why| (Some(RecordPlace { file: file.clone(), line: window.line() }), why))
                }
                Err(cause) => Some((None, unreadable("read", path, cause))),
            };
            if let Some((record, why)) = fault {
                let entry = Entry { id: Some(file.to_string()), record, ..Entry::error(why) };
                feed.push(Task::Done(Finding::Unread(entry)), 0);
            }
        }
    }
}

fn name_of(path: &Path) -> Arc<str> {
    if path == Path::new("-") { STDIN.into() } else { path.to_string_lossy().into() }
}

/// Where the reader of a format puts the records of one log.
struct Records<'a> {
    log: Arc<Log>,
    feed: &'a Tasks,
    joiner: Option<&'a mut Joiner>,
}

impl Records<'_> {
    fn add(&mut self, line: u64, content: Result<Content, Box<Diagnostic>>) {
        let record = RawRecord { log: self.log.clone(), line, content: content.unwrap_or_else(Content::Faulty) };
        let bytes = record.bytes();
        match &mut self.joiner {
            Some(joiner) => joiner.add(record, self.feed),
            None => self.feed.push(Task::Record(record), bytes),
        }
    }
}

/// Gives each line that is not blank, with its number.
fn each_line(window: &mut Window, mut take: impl FnMut(u64, Result<&[u8], Box<Diagnostic>>)) {
    while window.byte(window.start()).is_some() {
        let (start, line) = (window.start(), window.line());
        let end = window.find(start, |bytes| memchr::memchr(b'\n', bytes)).unwrap_or(window.end());
        // Files that were joined end to end have a byte-order mark each.
        match whole(window, start..end).map(|text| text.strip_prefix(decode::UTF8_BOM).unwrap_or(text)) {
            Ok(text) if text.trim_ascii().is_empty() => {}
            text => take(line, text),
        }
        window.advance(end + 1);
    }
}

/// The bytes of a record, unless it is over the limit.
fn whole(window: &Window, range: Range<u64>) -> Result<&[u8], Box<Diagnostic>> {
    window.slice(range).filter(|bytes| bytes.len() <= window.limit).ok_or_else(|| {
        let message = format!("the record is larger than the limit of {} bytes", window.limit);
        with_help(Diagnostic::new(Kind::Limit, message), "--max-record-bytes raises the limit")
    })
}
