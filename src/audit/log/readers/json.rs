//! JSON Lines, and the records within JSON documents of any size, such as an HTTP archive's entries.

use super::record::{Cut, Cuts, Record, whole};
use crate::audit::faults::{Fault, bad_record, with_help};
use crate::audit::log::bytes::{UTF8_BOM, Window};
use crate::audit::log::fields::{Fields, after_key, list_json, read_json};

/// Of the arrays and objects around the records.
const MAX_DEPTH: usize = 128;

pub(super) struct Object {
    bytes: Vec<u8>,
    number: Option<u64>,
}

impl Object {
    pub fn of_line(line: &[u8]) -> Object {
        Object { bytes: line.to_vec(), number: None }
    }
}

impl Record for Object {
    fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn read(&self, text: &str, fields: &mut Fields<'_>) -> Result<(), Fault> {
        match text.starts_with('"').then(|| serde_json::from_str::<String>(text)) {
            Some(Ok(held)) => read_json(&held, fields),
            _ => read_json(text, fields),
        }
    }

    fn list(&self, text: &str) -> Vec<(String, String)> {
        list_json(text)
    }

    fn number(&self) -> Option<u64> {
        self.number
    }
}

/// Each line that is not blank is a record.
pub fn cut_lines(window: &mut Window, cuts: &mut Cuts<'_>) {
    while window.byte(window.start()).is_some() {
        let (start, line) = (window.start(), window.line());
        let end = window.line_end(start);
        // Files that were joined end to end have a byte-order mark each.
        match whole(window, start..end).map(|text| text.strip_prefix(UTF8_BOM).unwrap_or(text)) {
            Ok(text) if text.trim_ascii().is_empty() => {}
            text => cuts(line, text.map(Object::of_line).into()),
        }
        window.pass_line(end);
    }
}

/// The records are at the dotted `path` in each document. An array on the way, or there, stands for each of its items.
pub fn cut_documents(window: &mut Window, path: &str, cuts: &mut Cuts<'_>) -> Result<(), Fault> {
    let mut search = Search { cuts, records: 0, has_path: path.is_empty(), line: None };
    search.documents(window, path, 0)?;
    match search.has_path {
        true => Ok(()),
        false => Err(with_help(bad_record(format!("the log has no `{path}`")), "--record names the array of records")),
    }
}

struct Search<'a, 'c> {
    cuts: &'a mut Cuts<'c>,
    records: u64,
    has_path: bool,
    /// The log's line, while the search is within a string that holds JSON.
    line: Option<u64>,
}

impl Search<'_, '_> {
    fn documents(&mut self, window: &mut Window, path: &str, depth: usize) -> Result<(), Fault> {
        while window.skip_blanks().is_some() {
            match window.has(window.start(), UTF8_BOM) {
                true => window.advance(window.start() + UTF8_BOM.len() as u64),
                false => self.value(window, Some(path), depth)?,
            }
        }
        Ok(())
    }

    /// Passes the next value. `path` leads from it to the records, if any are in it.
    fn value(&mut self, window: &mut Window, path: Option<&str>, depth: usize) -> Result<(), Fault> {
        if depth > MAX_DEPTH {
            return Err(bad_record(format!("more than {MAX_DEPTH} arrays and objects are open around the records")));
        }
        self.has_path |= path == Some("");
        match (window.skip_blanks(), path) {
            (Some(b'['), Some(path)) => self.items(window, path, depth),
            (_, Some("")) => {
                let (start, line) = (window.start(), self.line.unwrap_or(window.line()));
                let end = self.end_of_value(window, true)?;
                self.records += 1;
                let number = Some(self.records);
                (self.cuts)(line, Cut::from(whole(window, start..end).map(|it| Object { bytes: it.to_vec(), number })));
                window.advance(end);
                Ok(())
            }
            (Some(b'{'), Some(path)) => self.members(window, path, depth),
            (Some(b'"'), Some(path)) => {
                let outer = self.line;
                self.line = outer.or(Some(window.line()));
                let held = self.string(window)?;
                if held.trim_start().starts_with(['{', '[']) {
                    self.documents(&mut Window::of(held.into_bytes()), path, depth + 1)?;
                }
                self.line = outer;
                Ok(())
            }
            _ => self.end_of_value(window, false).map(|end| window.advance(end)),
        }
    }

    fn items(&mut self, window: &mut Window, path: &str, depth: usize) -> Result<(), Fault> {
        let step = path.split('.').next().unwrap_or_default();
        let (picked, rest) = (step.parse::<u64>().ok(), after_key(path, step));
        let mut index = 0;
        while self.next_in(window, index == 0, b']')? {
            let path = match picked {
                Some(picked) => rest.filter(|_| picked == index),
                None if step == "*" => rest,
                None => Some(path),
            };
            self.value(window, path, depth + 1)?;
            index += 1;
        }
        Ok(())
    }

    fn members(&mut self, window: &mut Window, path: &str, depth: usize) -> Result<(), Fault> {
        let mut is_first = true;
        while self.next_in(window, std::mem::take(&mut is_first), b'}')? {
            let key = self.string(window)?;
            self.pass(window, b':')?;
            self.value(window, after_key(path, &key).or_else(|| after_key(path, "*")), depth + 1)?;
        }
        Ok(())
    }

    /// Passes the bracket or comma before an item or member. False, and past `closer`, if none follows.
    fn next_in(&self, window: &mut Window, is_first: bool, closer: u8) -> Result<bool, Fault> {
        if is_first {
            window.advance(window.start() + 1);
        } else if window.skip_blanks() != Some(closer) {
            self.pass(window, b',')?;
        }
        match window.skip_blanks() {
            Some(next) if next != closer => Ok(true),
            _ => self.pass(window, closer).map(|()| false),
        }
    }

    fn pass(&self, window: &mut Window, punctuation: u8) -> Result<(), Fault> {
        if window.skip_blanks() != Some(punctuation) {
            return Err(self.unexpected(window, &format!("`{}`", char::from(punctuation))));
        }
        window.advance(window.start() + 1);
        Ok(())
    }

    fn string(&self, window: &mut Window) -> Result<String, Fault> {
        let start = window.start();
        let end = self.end_of_value(window, true)?;
        let string = serde_json::from_slice(whole(window, start..end)?);
        let string = string.map_err(|_| self.unexpected(window, "a string in UTF-8"))?;
        window.advance(end);
        Ok(string)
    }

    /// The offset after the value at the window's start. Unless it is to be kept, the window lets go of it.
    fn end_of_value(&self, window: &mut Window, keep: bool) -> Result<u64, Fault> {
        let start = window.start();
        if !matches!(window.byte(start), Some(b'"' | b'{' | b'[')) {
            let is_scalar = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
            let end = window.find(start, |bytes| bytes.iter().position(|byte| !is_scalar(byte)));
            let end = Some(end.unwrap_or(window.end())).filter(|&end| end > start);
            return end.ok_or_else(|| self.unexpected(window, "a value"));
        }
        end_of_nested(window, keep).ok_or_else(|| self.cut_off())
    }

    fn unexpected(&self, window: &mut Window, wanted: &str) -> Fault {
        match window.byte(window.start()) {
            Some(_) => bad_record(format!("the log is not JSON after {} records: expected {wanted}", self.records)),
            None => self.cut_off(),
        }
    }

    fn cut_off(&self) -> Fault {
        bad_record(format!("the log is cut off after {} whole records", self.records))
    }
}

/// The offset after the string, object or array at the window's start.
fn end_of_nested(window: &mut Window, keep: bool) -> Option<u64> {
    let (mut at, mut depth) = (window.start(), 0u64);
    loop {
        at = window.find(at, |bytes| bytes.iter().position(|byte| b"\"{}[]".contains(byte)))?;
        match window.byte(at)? {
            b'"' => at = closing_quote(window, at + 1)?,
            b'{' | b'[' => depth += 1,
            _ => depth = depth.saturating_sub(1),
        }
        at += 1;
        if depth == 0 {
            return Some(at);
        } else if !keep {
            window.advance(at);
        }
    }
}

fn closing_quote(window: &mut Window, mut at: u64) -> Option<u64> {
    loop {
        at = window.find(at, |bytes| memchr::memchr2(b'"', b'\\', bytes))?;
        if window.byte(at)? == b'"' {
            return Some(at);
        }
        at += 2;
    }
}
