//! The commands about one pair or one rule file: `check`, `run` and `explain`.

use std::io;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use super::args::{Check, Explain, ExplainFormat, Job, Run};
use super::streams::{self, after_writing};
use super::{Ending, exit_code, usage};
use crate::report::{self, Entry, Format, STDIN, Totals};
use crate::{Diagnostic, Document, Options, Rules, Verdict};

pub fn check(args: &Check) -> Ending {
    if is_stdin(&args.job.input) && is_stdin(&args.output) {
        return Err(usage("INPUT and OUTPUT cannot both be standard input", "give one of them as a file"));
    }
    let options = args.job.settings.options().with_several_differences();
    let rules = compile(&args.job.rules, &args.job.then, &options)?;
    streams::tell_warnings(&rules, streams::FEW_WARNINGS);
    let outcome = rules.check(&open(&args.job.input, &args.job), &open(&args.output, &args.job), &options);
    let mut entry = Entry { id: None, record: None, outcome };
    streams::tell_messages(&entry);
    // These reports list pairs by name.
    if !matches!(args.format, Format::Text | Format::Json) {
        entry.id = Some(if is_stdin(&args.output) { STDIN.into() } else { args.output.display().to_string() });
    }
    let written = report::write_single(args.format, streams::output(args.format), &entry, args.stats);
    let written = written.and_then(|()| match args.stats {
        true => report::write_stats(&mut io::stderr(), &entry.outcome.stats),
        false => Ok(()),
    });
    Ok(after_writing(written, code_of(&entry.outcome.verdict)))
}

pub fn run(args: &Run) -> Ending {
    let options = args.job.settings.options();
    let rules = compile(&args.job.rules, &args.job.then, &options)?;
    streams::tell_warnings(&rules, streams::FEW_WARNINGS);
    let (outputs, outcome) = rules.run(&open(&args.job.input, &args.job), args.all, &options);
    let entry = Entry { id: None, record: None, outcome };
    streams::tell_messages(&entry);
    if let [first, others @ ..] = entry.outcome.unwritten.as_slice() {
        let others = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
        streams::tell(report::visible(&format!("warning: secondary documents are not written: {first}{others}")));
    }
    let written = streams::print(&outputs);
    let verdict = &entry.outcome.verdict;
    if let Some(why) = verdict.diagnostic() {
        streams::tell(report::render(verdict.name(), why));
    }
    Ok(after_writing(written, code_of(verdict)))
}

pub fn explain(args: &Explain) -> Ending {
    let rules = compile(&args.rules, &args.then, &args.settings.options())?;
    streams::tell_warnings(&rules, usize::MAX);
    let explanation = rules.explain();
    let written = match args.format {
        ExplainFormat::Text => streams::print(&[report::visible_lines(&explanation.to_string()).as_bytes()]),
        ExplainFormat::Json => {
            let mut line = Vec::new();
            report::write_json(&mut line, &explanation).and_then(|()| streams::print(&[line.as_slice(), b"\n"]))
        }
    };
    Ok(after_writing(written, 0))
}

/// The process is about to end, and freeing a large stylesheet piece by piece would only hold it up.
fn compile(first: &PathBuf, later: &[PathBuf], options: &Options) -> Result<ManuallyDrop<Rules>, Box<Diagnostic>> {
    Rules::pipeline(&std::iter::once(first).chain(later).collect::<Vec<_>>(), options).map(ManuallyDrop::new)
}

fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

fn open(path: &Path, job: &Job) -> Document {
    let document = if is_stdin(path) { Document::reader(STDIN, io::stdin()) } else { Document::file(path) };
    match &job.base {
        Some(folder) => document.in_folder(folder),
        None => document,
    }
}

fn code_of(verdict: &Verdict) -> u8 {
    let mut totals = Totals::default();
    totals.count(verdict);
    exit_code(&totals)
}
