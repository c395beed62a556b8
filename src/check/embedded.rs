//! Reads the XML that a text of the output holds, and says where in it a failure is.

use std::sync::Arc;

use super::Rules;
use super::phrases::Describer;
use super::reading::Reading;
use super::session::Session;
use crate::Options;
use crate::engine::{Embedded, Expected, Failure};
use crate::read::{Fault, Names, Reader, Source};
use crate::tree::{Dag, Found, Locator, Wanted};
use crate::xpath::{Interrupt, Res};

pub fn read(text: &str, dag: &mut Dag, rules: &Rules, options: &Options, names: &Arc<Names>) -> Res<Embedded> {
    let source = Source::text("", text.to_owned());
    let reading = Reading::of_embedded(&source, options, names);
    match Session::add_list(&reading, &mut Reader::new(names.clone()), dag, rules.scopes(options)) {
        Ok((list, _)) => Ok(Embedded::Document(list, reading.form)),
        Err(error) if error.fault == Fault::Malformed => Ok(Embedded::Malformed(error.message)),
        Err(error) => {
            let message = format!("in the embedded XML: {}", error.message);
            if error.fault == Fault::Limit {
                Interrupt::Limit(message, None)
            } else {
                Interrupt::Unreadable(message, None)
            }
            .raise()
        }
    }
}

/// What the text should have been, given a failure in the document that it holds.
pub fn describe(text: &str, failure: &Failure, options: &Options, names: &Arc<Names>) -> String {
    let (source, at) = (Source::text("", text.to_owned()), failure.at.split().1);
    let mut locator = Locator::new(Wanted::Event(at.event, at.attribute), names);
    let _ = Reading::of_embedded(&source, options, names).read(&mut Reader::new(names.clone()), &mut locator);
    let located = locator.finish();
    let describer = Describer { names, found: &located.found, at };
    let is_in_value = failure.is_in_value || matches!(located.found, Found::Text(_));
    let spoken = |expected: &Expected| describer.expected(expected, is_in_value).spoken;
    let mut expected: Vec<String> = failure.expected.iter().map(spoken).collect();
    expected.dedup();
    let found = describer.found(failure, is_in_value).spoken;
    format!("embedded XML that has {} at {} (not {found})", expected.join(" or "), located.path)
}
