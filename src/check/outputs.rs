//! The output documents of one check: the principal one, and the secondary ones as the rules come to write them.

use std::path::Path;

use super::reading::{Reading, confinement};
use super::session::Session;
use super::{Document, Rules};
use crate::Options;
use crate::engine::Opened;
use crate::output::{Form, Output};
use crate::read::{Fault, Names, ReadError, Reader};
use crate::tree::{Dag, DagId};

struct Secondary {
    document: Document,
    settings: Output,
    /// `None` if it is missing or not well-formed.
    shown: Option<(DagId, Form)>,
}

/// The principal output has the number 0, and the others count on from there. Their lists are in one dag.
#[derive(Default)]
pub struct Outputs<'a> {
    principal: Option<&'a Document>,
    secondaries: Vec<Secondary>,
    numbers: ahash::AHashMap<std::path::PathBuf, usize>,
}

impl<'a> Outputs<'a> {
    pub fn of(principal: &'a Document) -> Self {
        Outputs { principal: Some(principal), ..Outputs::default() }
    }

    /// For a run with a new dag.
    pub fn forget_secondaries(&mut self) {
        *self = Outputs { principal: self.principal, ..Outputs::default() };
    }

    /// How the document of this number is read.
    pub fn reading<'s>(
        &'s self,
        number: u32,
        rules: &'s Rules,
        options: &Options,
        names: &'s Names,
        reader: &mut Reader,
    ) -> Option<Reading<'s>> {
        let Some(index) = number.checked_sub(1) else {
            return Some(Reading::of_output(rules, self.principal?, None, options, names, reader));
        };
        let secondary = self.secondaries.get(index as usize)?;
        let reading = Reading::of_output(rules, &secondary.document, Some(&secondary.settings), options, names, reader);
        Some(if secondary.shown.is_some_and(|(_, form)| form.is_soup) { reading.as_soup()? } else { reading })
    }

    /// Reads a secondary document into `dag`, unless it is there already. Its name may come from data, so it is
    /// confined as such paths are.
    pub fn open(
        &mut self,
        (href, settings): (&str, &Output),
        dag: &mut Dag,
        rules: &Rules,
        options: &Options,
        names: &std::sync::Arc<Names>,
    ) -> Result<Opened, String> {
        let principal = self.principal.ok_or("there is no output to find it beside")?;
        let folder = principal.source().folder().unwrap_or(Path::new(""));
        let path = confinement(rules, principal, options).resolve(Some(folder), href);
        let path = path.map_err(|why| format!("cannot read the secondary output {href}: {why}"))?;
        let index = *self.numbers.entry(path.components().collect()).or_insert(self.secondaries.len());
        if self.secondaries.get(index).is_none_or(|known| known.settings != *settings) {
            let document = Document::file(&path).read_in(principal.way);
            let mut reader = Reader::new(names.clone());
            let reading = Reading::of_output(rules, &document, Some(settings), options, names, &mut reader);
            let shown = if path.is_file() { read(reading, dag, &mut reader, rules, options) } else { Ok(None) };
            let shown =
                shown.map_err(|why| format!("cannot read the secondary output {}: {}", path.display(), why.message))?;
            let secondary = Secondary { document, settings: settings.clone(), shown };
            match self.secondaries.get_mut(index) {
                Some(replaced) => *replaced = secondary,
                None => self.secondaries.push(secondary),
            }
        }
        Ok((index as u32 + 1, self.secondaries[index].shown))
    }
}

/// `None` if it is not well-formed, not even as tag soup.
fn read(
    reading: Reading<'_>,
    dag: &mut Dag,
    reader: &mut Reader,
    rules: &Rules,
    options: &Options,
) -> Result<Option<(DagId, Form)>, ReadError> {
    match Session::add_list(&reading, reader, dag, rules.scopes(options)) {
        Ok((list, _)) => Ok(Some((list, reading.form))),
        Err(error) if error.fault != Fault::Malformed => Err(error),
        Err(_) => reading.as_soup().map_or(Ok(None), |soup| read(soup, dag, reader, rules, options)),
    }
}
