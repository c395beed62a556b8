//! `--pattern`: a regular expression whose named groups are fields.

use regex_automata::PatternID;
use regex_automata::meta::Regex;
use regex_automata::util::syntax;

use super::json::offer;
use super::values::Fields;
use crate::audit::faults::{Fault, bad_record, with_help};

/// In this syntax a line may end in CRLF.
pub fn compile(expression: &str) -> Result<Regex, String> {
    Regex::builder()
        .syntax(syntax::Config::new().crlf(true))
        .build(expression)
        .map_err(|fault| fault.syntax_error().map_or_else(|| fault.to_string(), |syntax| syntax.to_string()))
}

#[derive(Clone, Debug)]
pub struct Pattern(Regex);

impl Pattern {
    pub fn parse(expression: &str) -> Result<Pattern, String> {
        compile(expression).map(Pattern)
    }

    /// Gives the groups to `fields`, where they take the place of the record's own. False if it is not found.
    pub fn apply(&self, text: &str, fields: &mut Fields<'_>) -> Result<bool, Fault> {
        let mut captures = self.0.create_captures();
        self.0.captures(text, &mut captures);
        let Some(whole) = captures.get_match() else { return Ok(false) };
        let wanted = fields.wanted();
        let mut found = Fields::new(wanted);
        for name in self.0.group_info().pattern_names(PatternID::ZERO).flatten() {
            if let Some(span) = captures.get_group_by_name(name) {
                offer(&mut found, name, &text[span])?;
            }
        }
        // A second payload in the same record would go unchecked.
        let has_payload = wanted.names().any(|(field, _)| wanted.is_payload(field) && found.get(field).is_some());
        let rest = regex_automata::Input::new(text).range(whole.end()..);
        if has_payload && self.0.find(rest).is_some_and(|again| !again.is_empty()) {
            let why = bad_record("the pattern is found more than once in the record");
            return Err(with_help(why, "--record-start says which lines start a record"));
        }
        fields.overlay(found);
        Ok(true)
    }
}
