//! Arguments and exit codes.

mod settings;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, Parser};

use crate::report::{self, Format};
use crate::{Document, Options, Outcome, Rules, Verdict};
use settings::Settings;

/// Checks that an XML output is one that the rules allow for an input.
#[derive(Parser)]
#[command(name = "xvouch", version)]
enum Command {
    /// Check one pair: is OUTPUT one that RULES allow for INPUT?
    Check {
        #[command(flatten)]
        job: Job,
        /// The output document, or - for standard input
        output: PathBuf,
        /// The form of the report
        #[arg(long, value_enum, default_value_t)]
        format: Format,
        /// Print sizes and times on standard error
        #[arg(long)]
        stats: bool,
    },
    /// Print one output that RULES allow for INPUT
    Run {
        #[command(flatten)]
        job: Job,
        /// Print each distinct output, on a line of its own
        #[arg(long)]
        all: bool,
    },
    /// Print the compiled transducer, its class and cost bound, and whether it streams
    Explain {
        /// The rule file: XSLT, or .mtt
        rules: PathBuf,
        /// The form of the explanation
        #[arg(long, value_enum, default_value_t)]
        format: Format,
        #[command(flatten)]
        settings: Settings,
    },
}

#[derive(Args)]
struct Job {
    /// The rule file: XSLT, or .mtt
    rules: PathBuf,
    /// The input document, or - for standard input
    input: PathBuf,
    /// Add a later stage of the pipeline
    #[arg(long, value_name = "RULES")]
    then: Vec<PathBuf>,
    #[command(flatten)]
    settings: Settings,
}

impl Job {
    fn with_rules(&self, work: impl FnOnce(&Rules, &Options) -> Outcome) -> Outcome {
        let options = self.settings.options();
        let stages: Vec<_> = std::iter::once(&self.rules).chain(&self.then).collect();
        let outcome = match Rules::pipeline(&stages, &options) {
            Ok(rules) => work(&rules, &options),
            Err(why) => Verdict::Error(why).into(),
        };
        for message in &outcome.messages {
            anstream::eprintln!("message: {}", report::visible(message));
        }
        outcome
    }
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    ExitCode::from(execute(Command::parse()).unwrap_or_else(|fault| {
        if fault.kind() != io::ErrorKind::BrokenPipe {
            anstream::eprintln!("error: cannot write to standard output: {fault}");
        }
        2
    }))
}

fn execute(command: Command) -> io::Result<u8> {
    let verdict = match command {
        Command::Check { job, output, format, stats } => {
            let outcome = job.with_rules(|rules, options| rules.check(&open(&job.input), &open(&output), options));
            report::write(&mut anstream::stdout(), format, &outcome, stats)?;
            if stats {
                report::write_stats(&mut io::stderr(), &outcome.stats)?;
            }
            outcome.verdict
        }
        Command::Run { job, all } => {
            let mut outputs = Vec::new();
            let outcome = job.with_rules(|rules, options| {
                let outcome;
                (outputs, outcome) = rules.run(&open(&job.input), all, options);
                outcome
            });
            let mut out = io::stdout().lock();
            outputs.iter().try_for_each(|output| out.write_all(output))?;
            out.flush()?;
            if let Some(why) = outcome.verdict.diagnostic() {
                anstream::eprintln!("{}", report::render(outcome.verdict.name(), why));
            }
            outcome.verdict
        }
        Command::Explain { rules, format, settings } => {
            let mut out = anstream::stdout();
            match Rules::pipeline(&[rules], &settings.options()) {
                Ok(rules) if format == Format::Json => {
                    report::write_json(&mut out, &rules.explain())?;
                    writeln!(out)?;
                }
                Ok(rules) => write!(out, "{}", rules.explain())?,
                Err(why) => return report::write(&mut out, format, &Verdict::Error(why).into(), false).map(|()| 2),
            }
            Verdict::Accepted
        }
    };
    Ok(match verdict {
        Verdict::Accepted => 0,
        Verdict::Rejected(_) => 1,
        Verdict::Error(_) => 2,
        Verdict::Undecided(_) => 3,
    })
}

fn open(path: &Path) -> Document {
    if path == Path::new("-") { Document::reader("<stdin>", io::stdin()) } else { Document::file(path) }
}
