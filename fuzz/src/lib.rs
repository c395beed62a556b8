//! What the targets share: a scratch folder, small limits, and the checks that are made of any rules.

pub mod markup;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use xvouch::fuzzing::{self, Syntax};
use xvouch::{Document, Kind, Options, Outcome, Rules, Verdict, Whitespace};

/// Stands between the parts of an input. `seed.py` writes it too.
const SEPARATOR: &[u8] = b"\n%%\n";

/// The namespaces that a stylesheet has without declaring them, which spares the fuzzer their long names.
const NAMESPACES: &str = include_str!("../namespaces.txt");

/// This process's folder, the only one that an input can make it read.
pub fn folder() -> &'static Path {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
        let folder = tempfile::Builder::new().prefix("xvouch-fuzz-").tempdir().expect("a folder can be made").keep();
        fuzzing::fence(&folder);
        folder
    });
    &FOLDER
}

pub fn write(name: &str, content: impl AsRef<[u8]>) -> PathBuf {
    let path = folder().join(name);
    // Some file systems flush a file that is truncated.
    let _ = std::fs::remove_file(&path);
    std::fs::write(&path, content).expect("the folder is writable");
    path
}

/// The first byte, which selects settings, and the parts of the rest. Missing parts are empty.
pub fn split<const N: usize>(data: &[u8]) -> (u8, [&[u8]; N]) {
    let (&selector, mut rest) = data.split_first().unwrap_or((&0, &[]));
    let parts = std::array::from_fn(|index| {
        let end = memchr::memmem::find(rest, SEPARATOR).filter(|_| index + 1 < N).unwrap_or(rest.len());
        let part = &rest[..end];
        rest = rest.get(end + SEPARATOR.len()..).unwrap_or_default();
        part
    });
    (selector, parts)
}

/// Limits under which any input ends soon. The selector's five low bits choose how outputs are compared.
pub fn options(selector: u8) -> Options {
    let mut options = fuzzing::options();
    options.max_steps = Some(5_000);
    options.max_recursion = 60;
    options.max_value_bytes = 1 << 16;
    options.max_entity_bytes = Some(1 << 16);
    options.max_regex_bytes = 1 << 17;
    let whitespace = [None, Some(Whitespace::Indent), Some(Whitespace::Ignore), Some(Whitespace::Collapse)];
    options.whitespace = whitespace[usize::from(selector & 3)];
    options.fragment = selector & 4 != 0;
    options.ignore_comments = selector & 8 != 0;
    options.ignore_pis = selector & 16 != 0;
    options
}

pub fn stylesheet(top_level: &[u8]) -> Vec<u8> {
    stylesheet_of("1.0", top_level)
}

pub fn stylesheet_of(version: &str, top_level: &[u8]) -> Vec<u8> {
    [format!("<xsl:stylesheet version='{version}' {NAMESPACES}>").as_bytes(), top_level, b"</xsl:stylesheet>"].concat()
}

/// Compiles a stage for each file's name and content.
pub fn compile(stages: &[(&str, &[u8])], options: &Options) -> Option<Rules> {
    let paths: Vec<_> = stages.iter().map(|(name, content)| write(name, content)).collect();
    Rules::pipeline(&paths, options).map_err(|why| fuzzing::report(Verdict::Error(why).into())).ok()
}

/// Reading in small windows and without the shortcut must give the same events.
pub fn read_both_ways(bytes: &[u8], syntax: Syntax, folder: Option<&Path>, step: usize) {
    let usual = fuzzing::events(bytes, syntax, folder, 1 << 16, true);
    assert_eq!(usual, fuzzing::events(bytes, syntax, folder, step, step.is_multiple_of(2)), "the readings differ");
}

/// Checks a pair whole and streamed, which must agree unless one meets a limit. `name` says if they are terms.
pub fn check(rules: &Rules, name: &str, input: &[u8], output: &[u8], options: &Options) -> Verdict {
    let [whole, streamed] = [false, true].map(|stream| {
        let mut options = options.clone();
        options.stream = stream;
        rules.check(&document(name, input), &document(name, output), &options)
    });
    let [verdict, other] = [&whole, &streamed].map(|outcome| outcome.verdict.clone());
    let agree = verdict.name() == other.name() || is_cut_short(&whole) || is_cut_short(&streamed);
    assert!(agree, "whole {}, streamed {}:\n{verdict:?}\n{other:?}", verdict.name(), other.name());
    fuzzing::report(streamed);
    verdict
}

/// Explains the rules, checks the pair, and runs them. Gives the verdict on the last output of the run.
pub fn exercise(
    rules: &Rules,
    name: &str,
    [input, output]: [&[u8]; 2],
    all: bool,
    options: &Options,
) -> Option<Verdict> {
    fuzzing::explain(rules);
    check(rules, name, input, output, options);
    let (outputs, outcome) = fuzzing::run(rules, &document(name, input), all, options);
    assert_sound(&outcome);
    // A mutated pair is seldom right, so this is what reaches the end of the search.
    outputs.last().map(|own| check(rules, name, input, own, options))
}

/// What the rules gave must not be rejected, unless it is no document at all.
pub fn assert_own_output_passes(verdict: Option<Verdict>) {
    if let Some(Verdict::Rejected(why)) = verdict {
        assert!(why.kind == Kind::MalformedOutput, "the rules' own output is rejected:\n{why:?}");
    }
}

fn document(name: &str, bytes: &[u8]) -> Document {
    Document::bytes(name, bytes).in_folder(folder())
}

fn assert_sound(outcome: &Outcome) {
    let fault = outcome.verdict.diagnostic().filter(|why| why.kind == Kind::Internal);
    assert!(fault.is_none(), "an internal fault:\n{fault:?}");
}

fn is_cut_short(outcome: &Outcome) -> bool {
    assert_sound(outcome);
    matches!(outcome.verdict, Verdict::Undecided(_))
        || outcome.verdict.diagnostic().is_some_and(|why| why.kind == Kind::Limit)
}
