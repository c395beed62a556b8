//! The commands and their flags.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::audit::{Layout, Settings};
use crate::report::Format;

const OVERVIEW: &str = "\
Examples:
  xvouch check rules.xsl order.xml invoice.xml
  xvouch audit --rules rules.xsl log.jsonl.gz
  xvouch init && xvouch hook

Exit codes:
  0  accepted   the pair is in the translation
  1  rejected   it is not
  2  error      usage, a missing file, faulty rules, an input that is not well-formed, a limit
  3  undecided  the work budget ran out, or the answer depends on a value that nobody knows";

const CHECK: &str = "\
Examples:
  xvouch check rules.xsl order.xml invoice.xml
  convert order.xml | xvouch check rules.xsl order.xml - --format json
  xvouch check clean.xsl order.xml invoice.xml --then invoice.xsl --param vat=19";

const AUDIT: &str = "\
Examples:
  xvouch audit --rules rules.xsl log.jsonl.gz --save-failures failed
  xvouch audit --rules rules.xsl server.log --log-format cxf --input-when ServiceName=Orders
  xvouch audit --rules rules.xsl --inputs orders --outputs invoices --format html > report.html
  xvouch audit --rules rules.xsl app.jsonl --input-field request.body --output-field response.body
  xvouch audit --rules rules.xsl events.jsonl --join trace --input-field body --output-field body \\
      --input-when event=received --output-when event=sent
  tail -f log.jsonl | xvouch audit --rules rules.xsl - --format json";

const HOOK: &str = "\
Examples:
  xvouch hook
  xvouch hook orders/1001.xml rules/common.xsl
  xvouch hook --staged --fix
  xvouch hook --format sarif > xvouch.sarif";

const LEARN: &str = "\
Examples:
  xvouch learn log.jsonl > rules.xsl
  xvouch learn --inputs orders --outputs invoices > rules.xsl

The rules go to standard output. Standard error lists what they leave open, and has the audit of the pairs by them.
The exit code is that audit's.";

const RUN: &str = "\
Examples:
  xvouch run rules.xsl order.xml
  xvouch run double.mtt input.term --all";

const REPORT: &str = "\
Examples:
  xvouch report results/part-* --format html > report.html";

/// Checks that an XML output is one that the rules allow for an input
#[derive(Parser)]
#[command(name = "xvouch", version, after_help = OVERVIEW, max_term_width = 120)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check one pair: is OUTPUT one that RULES allow for INPUT?
    #[command(after_help = CHECK)]
    Check(Check),
    /// Check every pair in logs, or in two folders
    #[command(after_help = AUDIT)]
    Audit(Box<Audit>),
    /// Check the pairs of xvouch.toml that changed files touch
    #[command(after_help = HOOK)]
    Hook(Hook),
    /// Print a rule file that explains the pairs in logs, or in two folders
    #[command(after_help = LEARN)]
    Learn(Box<Learn>),
    /// Print one output that RULES allow for INPUT
    #[command(after_help = RUN)]
    Run(Run),
    /// Print the compiled transducer, its class and cost bound, and whether it streams
    #[command(after_help = "Examples:\n  xvouch explain rules.xsl")]
    Explain(Explain),
    /// Merge JSON reports into one report of any format
    #[command(after_help = REPORT)]
    Report(Merge),
    /// Write a starter xvouch.toml, rule file and pair
    Init {
        /// Where to write them
        #[arg(default_value = ".")]
        dir: PathBuf,
    },
    /// Print a shell's completion script
    #[command(after_help = "Examples:\n  xvouch completions bash > ~/.local/share/bash-completion/completions/xvouch")]
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
    /// Print the man page, or write one for each command
    #[command(after_help = "Examples:\n  xvouch man | man -l -\n  xvouch man ~/.local/share/man/man1")]
    Man {
        /// Write xvouch.1, xvouch-check.1 and the others here
        dir: Option<PathBuf>,
    },
}

/// The rules and the input of one pair.
#[derive(Args)]
pub struct Job {
    /// The rule file: XSLT, or .mtt
    pub rules: PathBuf,
    /// The input document, or - for standard input
    pub input: PathBuf,
    /// Add a later stage of the pipeline
    #[arg(long, value_name = "RULES")]
    pub then: Vec<PathBuf>,
    /// Where the documents' relative references start [default: their own folders]
    #[arg(long, value_name = "DIR")]
    pub base: Option<PathBuf>,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub job: Job,
    /// The output document, or - for standard input
    pub output: PathBuf,
    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    /// Print sizes and times on standard error, and in the JSON report
    #[arg(long)]
    pub stats: bool,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub job: Job,
    /// Print each distinct output, on a line of its own
    #[arg(long)]
    pub all: bool,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub enum ExplainFormat {
    #[default]
    Text,
    Json,
}

#[derive(Args)]
pub struct Explain {
    /// The rule file: XSLT, or .mtt
    pub rules: PathBuf,
    /// Add a later stage of the pipeline
    #[arg(long, value_name = "RULES")]
    pub then: Vec<PathBuf>,
    /// The form of the explanation
    #[arg(long, value_enum, default_value_t)]
    pub format: ExplainFormat,
    #[command(flatten)]
    pub settings: Settings,
}

/// What the commands over many pairs share.
#[derive(Args, Default)]
pub struct Batch {
    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    /// How many pairs to check at once [default: one a core]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
    /// Stop at the first pair that is not accepted
    #[arg(long)]
    pub fail_fast: bool,
    /// Write each failing pair here, with the command that repeats it
    #[arg(long, value_name = "DIR")]
    pub save_failures: Option<PathBuf>,
}

impl Batch {
    pub fn jobs(&self) -> usize {
        self.jobs.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from)
    }
}

/// Where pairs come from: logs, or two folders.
#[derive(Args, Clone)]
pub struct Pairs {
    /// Logs, compressed or not; - is standard input
    #[arg(value_name = "LOG", required_unless_present = "inputs", conflicts_with_all = ["inputs", "outputs"])]
    #[arg(help_heading = None)]
    pub logs: Vec<PathBuf>,
    /// A folder of inputs, in place of logs
    #[arg(long, value_name = "DIR", requires = "outputs", help_heading = None)]
    pub inputs: Option<PathBuf>,
    /// The folder of their outputs, with the same relative paths but for the extension
    #[arg(long, value_name = "DIR", requires = "inputs", help_heading = None)]
    pub outputs: Option<PathBuf>,
    #[command(flatten)]
    pub layout: Layout,
    /// Files to read in place of some logs, by their index
    #[arg(skip)]
    pub copies: Vec<(usize, PathBuf)>,
}

#[derive(Args)]
pub struct Audit {
    /// The rule file [default: that of xvouch.toml if it has one check, else each record's `rules`]
    #[arg(long)]
    pub rules: Option<PathBuf>,
    /// Add a later stage of the pipeline
    #[arg(long, value_name = "RULES", requires = "rules")]
    pub then: Vec<PathBuf>,
    #[command(flatten)]
    pub batch: Batch,
    /// List the templates, branches and options that no accepted pair used
    #[arg(long)]
    pub coverage: bool,
    /// Exit 0 whatever the verdicts, as long as every record was reported
    #[arg(long, conflicts_with = "fail_fast")]
    pub exit_zero: bool,
    #[command(flatten)]
    pub settings: Settings,
    #[command(flatten)]
    pub pairs: Pairs,
}

#[derive(Args)]
pub struct Learn {
    /// The form of the audit's report, on standard error
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    /// How many pairs to check at once [default: one a core]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
    /// Exit 0 whatever the verdicts, as long as there are rules and every record was reported
    #[arg(long)]
    pub exit_zero: bool,
    #[command(flatten)]
    pub settings: Settings,
    #[command(flatten)]
    pub pairs: Pairs,
}

#[derive(Args)]
pub struct Hook {
    /// The changed files [default: check every pair]
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The project file [default: the nearest xvouch.toml, here or above]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Check the files as git's index has them, and take the changes from there
    #[arg(long, conflicts_with = "save_failures")]
    pub staged: bool,
    /// Check every pair, whatever has changed
    #[arg(long)]
    pub all: bool,
    /// Rewrite a wrong or missing output where the rules allow just one, and then exit 1
    #[arg(long, conflicts_with = "fail_fast")]
    pub fix: bool,
    #[command(flatten)]
    pub batch: Batch,
}

#[derive(Args)]
pub struct Merge {
    /// What --format json wrote, compressed or not; - is standard input
    #[arg(value_name = "RESULTS", required = true)]
    pub results: Vec<PathBuf>,
    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
}
