//! JSON reports, read back line by line.

use std::rc::Rc;

use super::logs::{Logs, next_results};
use super::readers::{Cut, json};
use crate::audit::faults::{Fault, bad_record, no_threads};
use crate::audit::pool::{Feed, Pool};
use crate::audit::task::{Finding, Task};
use crate::report::{Entry, RecordPlace, read_entry};

impl Logs {
    /// The entries of the reports, as tasks that are done.
    pub fn results(self) -> Result<impl Iterator<Item = Vec<Task>> + Send, Fault> {
        let read = move |feed: &Rc<Feed<Finding, Task>>| {
            let read_one = |log: usize, window: &mut _| {
                json::cut_lines(window, &mut |line, cut| feed.push(finding(cut, self.origins[log].place(line)), 0));
                Ok(())
            };
            self.each(feed, read_one, |finding| finding);
        };
        let mut pool =
            Pool::start(1, read, |findings| findings.into_iter().map(Task::Done).collect()).map_err(no_threads)?;
        let unread = |why| vec![Task::Done(Finding::Unread(Entry::error(why)))];
        Ok(std::iter::from_fn(move || Some(next_results(&mut pool)?.unwrap_or_else(unread))))
    }
}

fn finding(cut: Cut, place: RecordPlace) -> Finding {
    let entry = match cut {
        Cut::Record(line) => {
            let entry = std::str::from_utf8(line.bytes()).map_err(|cause| cause.to_string());
            let entry = entry.and_then(|text| read_entry(text).map_err(|cause| cause.to_string()));
            entry.map_err(|cause| bad_record(format!("this is not a line of a JSON report: {cause}")))
        }
        Cut::Other => return Finding::Skipped,
        Cut::Faulty(why) => Err(why),
    };
    match entry {
        Ok(entry) => Finding::Checked { entry, joined: false, evidence: None },
        Err(why) => Finding::error(place.to_string(), Some(place), why),
    }
}
