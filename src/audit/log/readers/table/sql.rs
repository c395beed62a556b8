//! The scripts that pg_dump and mysqldump write: rows follow `COPY` or `INSERT`.
//!
//! Both start every statement on a new line, and mysqldump and `pg_dump --inserts` name the columns only in
//! `CREATE TABLE`, one a line.

use std::sync::LazyLock;

use regex_automata::meta::Regex;

use super::delimited::{LineEnd, Style, Table, closing_quote};
use super::row::{Cell, Columns, IsSought, Row, column_name};
use crate::audit::faults::{Fault, bad_record, with_help};
use crate::audit::log::bytes::Window;
use crate::audit::log::fields::compile;
use crate::audit::log::readers::record::{Cut, Cuts};
use crate::hashing::HashMap;

/// How much of a line is looked at to tell its statement. One `INSERT` may hold a whole table.
const OPENING_BYTES: u64 = 16 << 10;

static STATEMENT: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let verbs = r"(?P<verb>COPY|CREATE (?:UNLOGGED )?TABLE(?: IF NOT EXISTS)?|(?:INSERT|REPLACE)[A-Z ]* INTO)";
    let table = r#"(?P<table>(?:`[^`]*`|"[^"]*"|[^\s(`"])+)"#;
    let rest = r"(?:\((?P<columns>[^)]*)\) )?(?:FROM stdin;|(?:OVERRIDING SYSTEM VALUE )?VALUES|\(\s*$)";
    compile(&format!("^{verbs} {table} {rest}")).ok()
});

struct Statement {
    verb: String,
    /// Without its schema.
    table: String,
    columns: Option<Columns>,
    length: u64,
}

/// Reads each table with a column that is sought, or just the one that is `named`.
pub fn cut_dump(
    window: &mut Window,
    named: Option<&str>,
    is_sought: &IsSought<'_>,
    cuts: &mut Cuts<'_>,
) -> Result<(), Fault> {
    let named = named.map(table_name);
    let mut created: HashMap<String, Columns> = HashMap::default();
    // In PostgreSQL's strings a backslash is itself.
    let (mut has_escapes, mut has_table) = (true, false);
    while window.byte(window.start()).is_some() {
        has_escapes &= !window.has(window.start(), b"SET standard_conforming_strings = on");
        let Some(Statement { verb, table, columns, length }) = statement(window) else {
            skip_line(window);
            continue;
        };
        window.advance(window.start() + length);
        let is_created = verb.starts_with("CREATE");
        let columns = if is_created { Some(definitions(window)) } else { columns.or(created.get(&table).cloned()) };
        let is_named = named.as_ref().is_none_or(|named| *named == table);
        let Some(columns) = columns.or_else(|| (!is_named).then(Columns::default)) else {
            let why = bad_record(format!("the dump does not name the columns of `{table}`"));
            return Err(with_help(why, "dump it with --complete-insert or --column-inserts"));
        };
        let is_read = is_named && columns.iter().any(|column| is_sought(column));
        has_table |= is_read;
        let cuts: &mut Cuts<'_> = if is_read { cuts } else { &mut |_, _| {} };
        if is_created {
            created.insert(table, columns);
        } else if verb == "COPY" {
            skip_line(window);
            if !(Table { style: Style::TSV_ESCAPED, delimiter: b'\t', columns, line_end: LineEnd::Any })
                .cut_rows(window, cuts)
            {
                return Err(bad_record(format!("the dump is cut off within the rows of `{table}`")));
            }
        } else if cut_tuples(window, &columns, has_escapes, cuts).is_none() && is_read {
            // What goes into another table may be computed, as in a trigger.
            return Err(bad_record(format!("the dump is cut off or faulty within the rows of `{table}`")));
        }
    }
    let why = bad_record("the dump has no table with a column for the input or the output");
    if has_table {
        Ok(())
    } else {
        Err(with_help(why, "--input-field and --output-field name those, and --record the table"))
    }
}

fn skip_line(window: &mut Window) {
    let end = window.line_end(window.start());
    window.advance(end + 1);
}

fn table_name(qualified: &str) -> String {
    column_name(qualified.rsplit('.').next().unwrap_or_default().as_bytes())
}

/// The opening of the statement at the window's start, if it is about a table's columns or rows.
fn statement(window: &mut Window) -> Option<Statement> {
    let start = window.start();
    window.byte(start).filter(|first| b"CIR".contains(first))?;
    let line: Vec<u8> =
        (start..start + OPENING_BYTES).map_while(|at| window.byte(at).filter(|&it| it != b'\n')).collect();
    let regex = STATEMENT.as_ref()?;
    let mut found = regex.create_captures();
    regex.captures(&line, &mut found);
    let part = |name| found.get_group_by_name(name).map(|span| &line[span.range()]);
    Some(Statement {
        verb: String::from_utf8_lossy(part("verb")?).into_owned(),
        table: table_name(&String::from_utf8_lossy(part("table")?)),
        columns: part("columns").map(|list| list.split(|&byte| byte == b',').map(column_name).collect()),
        length: found.get_match()?.end() as u64,
    })
}

/// The columns that the next lines define.
fn definitions(window: &mut Window) -> Columns {
    let mut columns = Vec::new();
    loop {
        skip_line(window);
        let end = window.line_end(window.start());
        let line = window.slice(window.start()..end).unwrap_or_default();
        let name = match line.trim_ascii_start() {
            _ if !line.starts_with(b" ") => return columns.into(),
            [quote @ (b'`' | b'"'), rest @ ..] => rest.split(|byte| byte == quote).next(),
            // Keys and constraints start with a word in capitals.
            bare => bare.split(|&byte| byte == b' ').next().filter(|word| !word.iter().all(u8::is_ascii_uppercase)),
        };
        columns.extend(name.map(column_name));
    }
}

/// Reads `(1,'a'),(2,NULL);`.
fn cut_tuples(window: &mut Window, columns: &Columns, has_escapes: bool, cuts: &mut Cuts<'_>) -> Option<()> {
    while window.skip_blanks()? == b'(' {
        let (start, line) = (window.start(), window.line());
        let (mut cells, mut at) = (Vec::new(), start);
        while window.byte(at)? != b')' {
            let cell;
            (cell, at) = value(window, at + 1, has_escapes)?;
            cells.push(cell);
        }
        cuts(
            line,
            match cells.len() == columns.len() {
                true => Row::new(window, start..at, cells, columns, has_escapes).into(),
                false => Cut::Faulty(bad_record("the row has another number of values than its table has columns")),
            },
        );
        window.advance(at + 1);
        if window.skip_blanks()? != b',' {
            return Some(());
        }
        window.advance(window.start() + 1);
    }
    None
}

/// One value, and the offset of the comma or bracket after it. A word before a string, such as `_binary`, is dropped.
fn value(window: &mut Window, at: u64, has_escapes: bool) -> Option<(Cell, u64)> {
    let start = window.find(at, |bytes| bytes.iter().position(|byte| !byte.is_ascii_whitespace()))?;
    let stop = window.find(start, |bytes| bytes.iter().position(|byte| b",()'".contains(byte)))?;
    let (cell, end) = match window.byte(stop)? {
        b'\'' => {
            let end = closing_quote(window, stop + 1, b'\'', has_escapes, &mut false)?;
            (Cell { text: stop + 1..end, quote: Some(b'\'') }, end + 1)
        }
        _ => (Cell { text: start..stop, quote: None }, stop),
    };
    matches!(window.byte(end)?, b',' | b')').then_some((cell, end))
}
