//! Some bytes can be read in more than one way. A rejection is final only once each way that would differ is tried.

use crate::check::session::Session;
use crate::check::workspace::Workspace;
use crate::read::Dialect;
use crate::{Document, Kind, Options, Outcome, Rules, Verdict};

/// One way to read a pair. The default is the likeliest.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Way {
    pub dialect: Dialect,
    /// What looks like a byte-order mark before plain text, or a declaration's line end, is text that the rules wrote.
    pub mark_is_text: bool,
    /// The output counts on its external DTD for attribute defaults, although the rules state that DTD.
    pub applies_defaults: bool,
}

/// The further ways that matter for a pair that has been read.
fn others(rules: &Rules, input: &Document, output: &Document, options: &Options) -> Vec<Way> {
    let notes = &output.source().notes;
    let is_disputed = input.source().notes.disputed_bytes.is_set() || notes.disputed_bytes.is_set();
    let dialects: &[Dialect] = if is_disputed { &Dialect::ALL } else { &[Dialect::Majority] };
    let may_have_defaults =
        options.load_dtd && notes.external_dtd.is_set() && rules.last_stage().output.doctype_system.is_some();
    let flags = [(false, false), (notes.mark_before_text.is_set(), may_have_defaults)];
    let mut ways = Vec::new();
    for (mark_is_text, applies_defaults) in flags {
        for &dialect in dialects {
            let way = Way { dialect, mark_is_text, applies_defaults };
            if way != Way::default() && !ways.contains(&way) {
                ways.push(way);
            }
        }
    }
    ways
}

pub fn check_each_way(
    rules: &Rules,
    workspace: &mut Workspace,
    input: &Document,
    output: &Document,
    options: &Options,
) -> Outcome {
    let mut best = Session::new(rules, workspace, input, options).check(output);
    if !matches!(best.verdict, Verdict::Rejected(_) | Verdict::Undecided(_)) {
        return best;
    }
    // What has been read ahead was read in the first way.
    workspace.pairs.take_read(input.source(), output.source());
    for way in others(rules, input, output, options) {
        let other = Session::new(rules, workspace, &input.read_in(way), options).check(&output.read_in(way));
        if other.verdict.is_accepted() {
            return other;
        }
        if weight(&other.verdict) > weight(&best.verdict) {
            best = other;
        }
    }
    best
}

/// Of two rejections, the one that got further is likelier to show the real fault.
fn weight(verdict: &Verdict) -> (bool, Option<(u64, u64)>) {
    match verdict {
        Verdict::Rejected(why) => (false, why.output.as_ref().map(|place| (place.line, place.column))),
        // What cannot be read in one way was not written in that way.
        Verdict::Error(why) if why.kind != Kind::Limit => (false, None),
        _ => (true, None),
    }
}
