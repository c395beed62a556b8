//! Standard output and standard error, and what it means when they cannot be written.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use super::ERROR;
use crate::Rules;
use crate::report::{Entry, Format, WARNING, render, visible};

/// How many warnings are shown beside a verdict.
pub const FEW_WARNINGS: usize = 3;

/// Standard output. Text is written with colours, which are stripped here unless the terminal wants them.
pub fn output(format: Format) -> Box<dyn Write> {
    match format {
        Format::Text => Box::new(BufWriter::new(anstream::stdout().lock())),
        _ => Box::new(BufWriter::with_capacity(64 << 10, io::stdout().lock())),
    }
}

/// Standard error, for a report that is not the command's result.
pub fn aside() -> Box<dyn Write> {
    Box::new(BufWriter::new(anstream::stderr()))
}

/// Writes a line to standard error. If that fails, there is nobody to tell.
pub fn tell(line: impl Display) {
    let _ = writeln!(anstream::stderr(), "{line}");
}

/// What `xsl:message` said of a pair.
pub fn tell_messages(entry: &Entry) {
    for message in &entry.outcome.messages {
        tell(visible(&format!("{}: {message}", entry.id.as_deref().unwrap_or("message"))));
    }
}

/// The faults that were passed over in the rules. Many would bury the verdict, so only `explain` shows them all.
pub fn tell_warnings(rules: &Rules, most: usize) {
    rules.warnings().take(most).for_each(|warning| tell(render(WARNING, warning)));
    let hidden = rules.warnings().skip(most).count();
    if hidden > 0 {
        tell(format_args!("warning: {hidden} more of such faults; `xvouch explain` shows them all"));
    }
}

/// The exit code of a finished job, given how writing its result went. A closed pipe is the reader's own choice.
pub fn after_writing(written: io::Result<()>, code: u8) -> u8 {
    match written {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            tell(format_args!("error: cannot write the result: {cause}"));
            ERROR
        }
        _ => code,
    }
}

/// Writes bytes to standard output as they are.
pub fn print(parts: &[impl AsRef<[u8]>]) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    parts.iter().try_for_each(|part| out.write_all(part.as_ref()))?;
    out.flush()
}
