//! What a run has to tell beside its result: messages, the files that it wrote, and where its steps went.

use indexmap::IndexSet;

use crate::hashing::{HashMap, Keyed};
use crate::output::Output;
use crate::transducer::{Site, StateId};
use crate::xpath::World;

/// Counting how often templates are entered starts after this many steps.
const CHEAP_STEPS: u64 = 1000;

#[derive(Default)]
pub struct Journal {
    messages: Vec<String>,
    /// Where secondary documents have been written to.
    files: IndexSet<String, Keyed>,
    /// Those of the `xsl:result-document` that has written the principal output.
    pub principal_settings: Option<Box<Output>>,
    /// The last of the rules' own functions that has stopped at an unknown value.
    pub stopped_function: Option<StateId>,
    /// An unknown text that may be blank has stood alone in a temporary tree.
    pub has_exposed_unknown: std::cell::Cell<bool>,
    /// How often each template has been entered, as a sample.
    entries: HashMap<Site, u64>,
}

impl Journal {
    pub(super) fn add_message(&mut self, text: String) {
        self.messages.push(text);
    }

    pub fn message_count(&self) -> usize {
        self.messages.len()
    }

    /// Keeps the first `count`, for a caller that is about to run the same rules again.
    pub fn take_back_messages(&mut self, count: usize) {
        self.messages.truncate(count);
    }

    pub fn take_messages(&mut self) -> Vec<String> {
        std::mem::take(&mut self.messages)
    }

    /// Gives the file's number.
    pub(super) fn add_file(&mut self, href: &str) -> u32 {
        self.files.insert_full(href.to_owned()).0 as u32
    }

    pub fn file(&self, number: u32) -> &str {
        &self.files[number as usize]
    }

    pub fn files(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(String::as_str)
    }

    /// Notes that the template at `site` is entered. A sample is enough to tell where the steps went.
    #[inline]
    pub(super) fn note_entry(&mut self, site: Site, activation: u64, world: &World) {
        if activation.is_multiple_of(61) || self.entries.is_empty() && world.steps() > CHEAP_STEPS {
            *self.entries.entry(site).or_default() += 1;
        }
    }

    pub fn costliest_rule(&self) -> Option<Site> {
        self.entries.iter().max_by_key(|&(&site, &count)| (count, site)).map(|(&site, _)| site)
    }
}
