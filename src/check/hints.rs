//! Where only whitespace, comments or processing instructions differ, finds the flag that would accept the pair.

use super::Document;
use super::session::Session;
use crate::engine::{Expected, Failure};
use crate::read::chars::is_blank;
use crate::tree::Found;
use crate::{Diagnostic, Options, Whitespace};

/// What a failure could be put down to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suspect {
    Whitespace,
    Comments,
    Instructions,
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
    /// A flag is named only once the pair has been checked with it, and accepted.
    pub(super) fn add_hint(&mut self, diagnostic: &mut Diagnostic, output: &Document) {
        let (mut options, mut suspects) = (None, std::mem::take(&mut self.suspects));
        let mut flags: Vec<(Suspect, &str)> = Vec::new();
        while let Some((suspect, flag)) = suspects
            .iter()
            .find_map(|&suspect| Some((suspect, loosen(options.get_or_insert_with(|| self.options.clone()), suspect)?)))
        {
            flags.retain(|earlier| earlier.0 != suspect);
            flags.push((suspect, flag));
            let mut trial =
                Session::new(self.rules, self.workspace, self.input, options.as_ref().unwrap_or(self.options));
            if trial.judge(output).0.is_accepted() {
                let what = flags
                    .iter()
                    .map(|flag| ["whitespace", "comments", "processing instructions"][flag.0 as usize])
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
