//! Names the flags that bear on a rejection: those that loosen the comparison, and those that read further files.

use super::Document;
use super::reading::{Survey, confinement};
use super::session::Session;
use crate::engine::{Expected, Failure};
use crate::read::Doctype;
use crate::read::chars::is_blank;
use crate::tree::Found;
use crate::{Diagnostic, Kind, Options, Whitespace};

/// What a failure could be put down to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suspect {
    Whitespace,
    Comments,
    Instructions,
    Order,
}

pub fn suspects(failure: &Failure, found: &Found) -> Vec<Suspect> {
    let offset = failure.at.offset as usize;
    let is_space = |text: Option<&str>| text.is_some_and(|text| text.starts_with([' ', '\t', '\n', '\r']));
    let mut suspects = Vec::new();
    match found {
        Found::Comment(_) => suspects.push(Suspect::Comments),
        Found::Instruction(..) => suspects.push(Suspect::Instructions),
        Found::Attribute(..) => return suspects,
        Found::Text(text) if is_space(text.get(offset..)) || is_blank(text) => suspects.push(Suspect::Whitespace),
        // The text may go on past a comment.
        Found::Text(text) if offset == text.len() => suspects.push(Suspect::Comments),
        _ => {}
    }
    for expected in &failure.expected {
        match expected {
            Expected::Comment => suspects.push(Suspect::Comments),
            Expected::Instruction(_) => suspects.push(Suspect::Instructions),
            Expected::Text(from, text) if is_space(text.get(offset.saturating_sub(*from as usize)..)) => {
                suspects.push(Suspect::Whitespace)
            }
            _ => {}
        }
    }
    suspects
}

/// Lets one more thing pass, and names the flag; `None` if it passes already.
fn loosen(options: &mut Options, suspect: Suspect) -> Option<&'static str> {
    match suspect {
        Suspect::Comments => (!std::mem::replace(&mut options.ignore_comments, true)).then_some("--ignore-comments"),
        Suspect::Instructions => (!std::mem::replace(&mut options.ignore_pis, true)).then_some("--ignore-pis"),
        Suspect::Order => (!std::mem::replace(&mut options.ignore_order, true)).then_some("--ignore-order"),
        Suspect::Whitespace => {
            let (looser, flag) = match options.whitespace {
                None | Some(Whitespace::Exact) => (Whitespace::Indent, "--whitespace indent"),
                Some(Whitespace::Indent) => (Whitespace::Ignore, "--whitespace ignore"),
                Some(Whitespace::Ignore) => (Whitespace::Collapse, "--whitespace collapse"),
                Some(Whitespace::Collapse) => return None,
            };
            options.whitespace = Some(looser);
            Some(flag)
        }
    }
}

impl Session<'_> {
    pub(super) fn add_hint(&mut self, diagnostic: &mut Diagnostic, output: &Document) {
        let suspects = std::mem::take(&mut self.suspects);
        let may_be_order = self.is_order_worth_a_try(diagnostic);
        self.name_looser_flags(diagnostic, output, suspects);
        if diagnostic.help.is_none() && may_be_order {
            self.name_looser_flags(diagnostic, output, vec![Suspect::Order]);
        }
        if diagnostic.help.is_none() && diagnostic.kind != Kind::MalformedOutput {
            let unread = self.unread_files(output);
            diagnostic.help = (!unread.is_empty()).then(|| unread.join("; "));
        }
    }

    /// Any fault may be one of order, and to try costs a check of whole documents. So it is done only where the
    /// differences are wanted, and not where that would take more memory than the check has.
    fn is_order_worth_a_try(&self, diagnostic: &Diagnostic) -> bool {
        let has_others = !self.stats.streamed && !diagnostic.further.is_empty();
        self.options.differences.is_some_and(|wanted| wanted > 1)
            && self.affords_advice()
            && !self.said.is_one_change
            && !matches!(diagnostic.kind, Kind::MalformedOutput | Kind::NoOutput)
            && (self.stats.is_small() || has_others)
    }

    /// These flags are not tried: without them, no file that a document names may be opened.
    fn unread_files(&mut self, output: &Document) -> Vec<String> {
        let (rules, options, mut hints) = (self.rules, self.options, Vec::new());
        let writes_doctype = rules.last_stage().output.doctype_system.is_some();
        for (document, role) in
            [(self.input, "input")].into_iter().chain((!writes_doctype).then_some((output, "output")))
        {
            let source = document.source();
            let may_lack_dtd = !options.load_dtd && source.notes.external_dtd.is_set();
            let may_include = !options.xinclude && role == "input" && source.notes.xinclude_namespace.is_set();
            if !may_lack_dtd && !may_include {
                continue;
            }
            let survey = Survey::of(rules, document, options, may_include, &mut self.workspace.readers[0]);
            if survey.has_inclusion && may_include {
                hints.push("the input's xi:include elements were not expanded: --xinclude does that".to_owned());
            }
            let is_at_hand =
                |doctype: Doctype| doctype.is_at_hand(&confinement(rules, document, options), source.folder());
            if may_lack_dtd && survey.doctype.is_some_and(is_at_hand) {
                hints.push(format!("the {role}'s DTD was not read: --load-dtd applies its attribute defaults and IDs"));
            }
        }
        hints
    }

    /// A flag is named only once the pair has been checked with it, and accepted.
    fn name_looser_flags(&mut self, diagnostic: &mut Diagnostic, output: &Document, mut suspects: Vec<Suspect>) {
        let is_order = suspects == [Suspect::Order];
        let mut options = is_order.then(|| self.options_for_advice());
        let mut flags: Vec<(Suspect, &str)> = Vec::new();
        while let Some((suspect, flag)) = suspects.iter().find_map(|&suspect| {
            Some((
                suspect,
                loosen(options.get_or_insert_with(|| Options { differences: None, ..self.options.clone() }), suspect)?,
            ))
        }) {
            flags.retain(|earlier| earlier.0 != suspect);
            flags.push((suspect, flag));
            let mut trial =
                Session::new(self.rules, self.workspace, self.input, options.as_ref().unwrap_or(self.options));
            if trial.judge(output).0.is_accepted() {
                let what = flags
                    .iter()
                    .map(|flag| ["whitespace", "comments", "processing instructions", "order"][flag.0 as usize])
                    .collect::<Vec<_>>()
                    .join(" and ");
                diagnostic.help = Some(format!(
                    "the difference is only in {what}: {} accepts this pair",
                    flags.iter().map(|flag| flag.1).collect::<Vec<_>>().join(" ")
                ));
                return;
            }
            suspects = trial.suspects;
        }
    }
}
