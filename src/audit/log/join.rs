//! Pairs an input and an output that sit in separate records, by their correlation id.

use std::collections::BTreeMap;

use ahash::AHashMap;

use super::Tasks;
use super::fields::Role;
use super::layout::Layout;
use super::record::{RawRecord, Record};
use crate::audit::task::{Task, bad_record, with_help};

pub struct Joiner {
    /// Records without a partner and their sizes, by the turn in which they came.
    waiting: BTreeMap<u64, (Record, usize)>,
    turns: AHashMap<String, u64>,
    turn: u64,
    bytes: usize,
    max_waiting: usize,
    max_bytes: usize,
}

impl Joiner {
    pub fn new(layout: &Layout) -> Joiner {
        let (max_waiting, max_bytes) = (layout.max_waiting, layout.max_record_bytes);
        Joiner { waiting: BTreeMap::new(), turns: AHashMap::new(), turn: 0, bytes: 0, max_waiting, max_bytes }
    }

    /// A pair is reported where its second record stands.
    pub fn add(&mut self, raw: RawRecord, feed: &Tasks) {
        let bytes = raw.bytes();
        let record = match raw.parse() {
            Ok(record) => record,
            Err(finding) => return feed.push(Task::Done(*finding), 0),
        };
        let has_input = record.sides[0].is_some();
        if has_input == record.sides[1].is_some() {
            return feed.push(record.into_task(false), bytes);
        }
        let Some(key) = record.key.clone() else {
            let why = bad_record(format!("the record has no `{}` to join it by", record.log.field(Role::Join)));
            return feed.push(Task::Done(record.into_error(why)), 0);
        };
        match self.turns.get(&key).copied().and_then(|turn| self.remove(turn)) {
            Some((earlier, _)) if earlier.sides[0].is_some() == has_input => {
                give_up(earlier, &format!("came before {} used its correlation id again", record.place), None, feed);
            }
            Some((earlier, more)) => {
                let (input, output) = if has_input { (record, earlier) } else { (earlier, record) };
                return feed.push(merge(input, output).into_task(true), bytes + more);
            }
            None => {}
        }
        self.turn += 1;
        self.turns.insert(key, self.turn);
        self.waiting.insert(self.turn, (record, bytes));
        self.bytes += bytes;
        while self.waiting.len() > self.max_waiting || self.bytes > self.max_bytes {
            let help = match self.waiting.len() > self.max_waiting {
                true => format!("--max-waiting raises the limit of {}", self.max_waiting),
                false => format!("--max-record-bytes lets more than {} bytes wait", self.max_bytes),
            };
            let Some((oldest, _)) = self.waiting.keys().next().copied().and_then(|turn| self.remove(turn)) else {
                break;
            };
            give_up(oldest, "came while it could wait", Some(help), feed);
        }
    }

    pub fn finish(self, feed: &Tasks) {
        for (record, _) in self.waiting.into_values() {
            give_up(record, "came before the end of the log", None, feed);
        }
    }

    fn remove(&mut self, turn: u64) -> Option<(Record, usize)> {
        let (record, bytes) = self.waiting.remove(&turn)?;
        self.turns.remove(record.key.as_ref()?);
        self.bytes -= bytes;
        Some((record, bytes))
    }
}

/// The pair has its input's id and parameters first, and its output's place, which is where a fault shows.
fn merge(mut input: Record, mut output: Record) -> Record {
    input.sides[1] = output.sides[1].take();
    output.params.append(&mut input.params);
    Record { place: output.place, params: output.params, rules: input.rules.or(output.rules), ..input }
}

fn give_up(record: Record, when: &str, help: Option<String>, feed: &Tasks) {
    let (has, lacks) = if record.sides[0].is_some() { ("input", "output") } else { ("output", "input") };
    let why = bad_record(format!("this {has} is unpaired: no {lacks} {when}"));
    let why = match help {
        Some(help) => with_help(why, help),
        None => why,
    };
    feed.push(Task::Done(record.into_error(why)), 0);
}
