//! Arguments and exit codes.

mod args;
mod batch;
mod hook;
mod learn;
mod many;
mod setup;
mod single;
mod source;
mod streams;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;

use crate::audit::guarded;
use crate::report::{self, Entry, Format, Totals};
use crate::{Diagnostic, Kind};
use args::{Cli, Command, ExplainFormat};

const REJECTED: u8 = 1;
const ERROR: u8 = 2;
const UNDECIDED: u8 = 3;
/// As a shell reports a command that Ctrl-C ended.
const INTERRUPTED: u8 = 130;

/// An exit code, or a fault that ended the command before its report began.
type Ending = Result<u8, Box<Diagnostic>>;

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    ExitCode::from(match parse() {
        Ok(Cli { command }) => {
            let format = format_of(&command);
            guarded(|| execute(command)).unwrap_or_else(|why| {
                streams::tell(report::render("error", &why));
                report_fault(format, why)
            })
        }
        Err(usage) if usage.use_stderr() => {
            // With standard error gone there is nobody to tell.
            let _ = usage.print();
            let text = usage.to_string();
            let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            let why = Diagnostic::new(Kind::Usage, cause.split_whitespace().collect::<Vec<_>>().join(" "));
            report_fault(if asks_for_json() { Format::Json } else { Format::Text }, why)
        }
        Err(help) => streams::after_writing(help.print(), 0),
    })
}

/// A hook's runner may pass a file named `-h`. To print the help for that, and exit 0, would let any commit through.
fn parse() -> Result<Cli, clap::Error> {
    let words: Vec<OsString> = std::env::args_os().collect();
    let is_file =
        |word: &OsString| word.as_encoded_bytes().starts_with(b"-") && Path::new(word).symlink_metadata().is_ok();
    match Cli::try_parse_from(&words) {
        Err(help) if !help.use_stderr() && words.get(1).is_some_and(|command| command == "hook") => {
            Cli::try_parse_from(
                words.iter().map(|word| if is_file(word) { Path::new(".").join(word) } else { word.into() }),
            )
        }
        parsed => parsed,
    }
}

fn execute(command: Command) -> Ending {
    match command {
        Command::Check(args) => single::check(&args),
        Command::Run(args) => single::run(&args),
        Command::Explain(args) => single::explain(&args),
        Command::Audit(args) => many::audit(*args),
        Command::Hook(args) => hook::hook(&args),
        Command::Learn(args) => learn::learn(*args),
        Command::Report(args) => many::merge(args),
        Command::Init { dir } => setup::init(&dir),
        Command::Completions { shell } => Ok(setup::completions(shell)),
        Command::Man { dir } => setup::man(dir.as_deref()),
    }
}

fn format_of(command: &Command) -> Format {
    match command {
        Command::Check(args) => args.format,
        Command::Audit(args) => args.batch.format,
        Command::Hook(args) => args.batch.format,
        Command::Report(args) => args.format,
        Command::Explain(args) if args.format == ExplainFormat::Json => Format::Json,
        _ => Format::Text,
    }
}

/// For a command line that did not parse.
fn asks_for_json() -> bool {
    let words: Vec<OsString> = std::env::args_os().collect();
    words.iter().any(|word| word == "--format=json") || words.windows(2).any(|pair| pair == ["--format", "json"])
}

/// A program that reads the report gets one, whatever went wrong.
fn report_fault(format: Format, why: Box<Diagnostic>) -> u8 {
    if format == Format::Text {
        return ERROR;
    }
    streams::after_writing(report::write_single(format, streams::output(format), &Entry::error(why), false), ERROR)
}

fn exit_code(totals: &Totals) -> u8 {
    let worst = [(totals.rejected, REJECTED), (totals.errors, ERROR), (totals.undecided, UNDECIDED)];
    worst.into_iter().find(|(count, _)| *count > 0).map_or(0, |(_, code)| code)
}

fn usage(message: impl Into<String>, help: impl Into<String>) -> Box<Diagnostic> {
    crate::audit::with_help(Diagnostic::new(Kind::Usage, message), help)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_flags_are_consistent() {
        <super::Cli as clap::CommandFactory>::command().debug_assert();
    }
}
