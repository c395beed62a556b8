//! The command `learn`: reads the pairs once for a sample to learn from, and again to audit them with the rules.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::args::{Batch, Learn, Pairs};
use super::batch::Run;
use super::source::Source;
use super::streams::{self, after_writing, tell};
use super::{ERROR, Ending, usage};
use crate::audit::{Auditor, Checker, Pair, Payload, Task, unreadable};
use crate::learn::{Example, LARGEST, Learnt, Sample};
use crate::report::{LEARNT_RULES, counted, visible};
use crate::{Diagnostic, Options};

/// With fewer pairs than this, chance passes for a rule and a rule for chance.
const ENOUGH_PAIRS: usize = 30;

/// Stands in where there is nothing to learn from, so that the audit can say why.
const NO_RULES: &str = r#"<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
<xsl:template match="/"><any xmlns="urn:xvouch:rules"/></xsl:template></xsl:stylesheet>"#;

pub fn learn(args: Learn) -> Ending {
    let Learn { mut pairs, settings, format, jobs, exit_zero } = args;
    let (batch, options) = (Batch { format, jobs, ..Batch::default() }, settings.options());
    if options.xinclude {
        return Err(usage("learn does not expand xi:include", "expand the inputs first"));
    }
    let folder = tempfile::tempdir().map_err(|cause| unreadable("write to", &std::env::temp_dir(), cause))?;
    pairs.copies = copy_pipes(&pairs.logs, folder.path())?;
    let sample = sample(pairs.clone(), batch.jobs())?;
    let (offered, too_large) = (sample.offered, sample.too_large);
    if too_large > 0 && too_large == offered {
        let message = format!("every pair is too large to learn from: over {} MB", LARGEST >> 20);
        return Err(usage(
            message,
            "learn from small pairs of the same program; the rules then check pairs of any size",
        ));
    }

    let path = folder.path().join("rules.xsl");
    let learnt = crate::learn::learn(&examples(sample, &options), &options, &path)?;
    match &learnt {
        Some(learnt) => {
            if after_writing(streams::print(&[&learnt.file.text]), 0) == ERROR {
                return Ok(ERROR);
            }
            tell_findings(learnt, offered, too_large);
        }
        None => std::fs::write(&path, NO_RULES).map_err(|cause| unreadable("write", &path, cause))?,
    }
    let auditor = Auditor::new(Some(Checker::compile(vec![path], options.clone())?), options, false);
    let source = Source::of_pairs(pairs, batch.jobs(), None)?;
    let code = Run { exit_zero, is_aside: true, ..Run::new(&batch) }.execute(source, &Arc::new(auditor))?;
    if learnt.is_none() && offered > 0 {
        tell("error: no pair could be read, so there are no rules");
    }
    Ok(if learnt.is_some() { code } else { code.max(ERROR) })
}

/// A log that can be read only once is kept in a file. Gives the index of each such log, and that file.
fn copy_pipes(logs: &[PathBuf], folder: &Path) -> Result<Vec<(usize, PathBuf)>, Box<Diagnostic>> {
    let is_stdin = |log: &Path| log == Path::new("-");
    let is_pipe =
        |log: &Path| is_stdin(log) || log.starts_with("/dev") || log.exists() && !log.is_file() && !log.is_dir();
    let copy = |(index, log): (usize, &PathBuf)| {
        let path = folder.join(format!("log-{index}"));
        let copied = std::fs::File::create(&path).and_then(|mut file| match is_stdin(log) {
            true => io::copy(&mut io::stdin(), &mut file),
            false => io::copy(&mut std::fs::File::open(log)?, &mut file),
        });
        copied.map(|_| (index, path)).map_err(|cause| unreadable("keep a copy of", log, cause))
    };
    logs.iter().enumerate().filter(|(_, log)| is_pipe(log)).map(copy).collect()
}

/// Records that hold no pair are passed over here. The audit reports them.
fn sample(pairs: Pairs, jobs: usize) -> Result<Sample<Pair>, Box<Diagnostic>> {
    let size = |payload: &Payload| match payload {
        Payload::Text(text) => text.len() as u64,
        Payload::Bytes(bytes) => bytes.len() as u64,
        Payload::File(path) | Payload::Named { path, .. } => path.metadata().map_or(0, |about| about.len()),
    };
    let mut sample = Sample::default();
    for task in Source::of_pairs(pairs, jobs, None)?.tasks.flatten() {
        if let Task::Pair(pair) = task {
            let bytes = size(&pair.input) + size(&pair.output);
            sample.offer(pair, bytes);
        }
    }
    Ok(sample)
}

fn examples(sample: Sample<Pair>, options: &Options) -> Vec<Example> {
    let example = |Pair { input, output, params, log_folder, .. }: Pair| {
        let open = |payload: Payload| payload.open("", log_folder.as_deref(), &[], options).ok();
        Some(Example { input: open(input)?, output: open(output)?, params })
    };
    sample.into_pairs().into_iter().filter_map(example).collect()
}

fn tell_findings(learnt: &Learnt, offered: u64, too_large: u64) {
    let pairs = counted(learnt.pairs as u64, "pair");
    match learnt.pairs as u64 == offered {
        true => tell(format_args!("learnt from {pairs}")),
        false => tell(format_args!("learnt from {pairs} of {offered}")),
    }
    if too_large > 0 {
        tell(format_args!("note: left out {} of over {} MB", counted(too_large, "pair"), LARGEST >> 20));
    }
    if learnt.pairs < ENOUGH_PAIRS {
        tell(format_args!(
            "warning: too few pairs to tell a rule from a coincidence; read the rules with care, or give {ENOUGH_PAIRS} or more"
        ));
    }
    for (path, constraint) in &learnt.file.fresh {
        tell(visible(&format!("varies freely: {path}: {constraint}")));
    }
    for (line, gap) in &learnt.file.gaps {
        tell(visible(&format!(
            "not checked: {} at {LEARNT_RULES}:{line}: no rule was found for {}",
            gap.path, gap.lacks
        )));
    }
    if !learnt.file.gaps.is_empty() {
        let (places, percent) =
            (counted(learnt.file.gaps.len() as u64, "wildcard"), (learnt.explained * 100.0).floor().min(99.0));
        tell(format_args!("warning: the rules have {places}, and explain {percent}% of the outputs' nodes"));
    }
    tell("");
}
