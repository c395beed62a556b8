//! The output documents of one check: the principal one, and the secondary ones as the rules come to write them.

use std::path::Path;

use super::reading::{Reading, confinement};
use super::session::Session;
use super::{Document, Rules};
use crate::Options;
use crate::engine::Opened;
use crate::hashing::HashMap;
use crate::output::{Form, Output};
use crate::read::{Fault, Names, ReadError, Reader, uri};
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
    /// The principal output is to come from `xsl:result-document`, which also says how it is read.
    awaits_principal: bool,
    /// The principal output as that instruction has last written it.
    written_principal: Option<Secondary>,
    secondaries: Vec<Secondary>,
    numbers: HashMap<std::path::PathBuf, usize>,
}

impl<'a> Outputs<'a> {
    pub fn of(principal: &'a Document, awaits_principal: bool) -> Self {
        Outputs { principal: Some(principal), awaits_principal, ..Outputs::default() }
    }

    /// For a run with a new dag.
    pub fn forget_secondaries(&mut self) {
        (self.secondaries, self.numbers) = Default::default();
    }

    pub fn awaits_principal(&self) -> bool {
        self.awaits_principal
    }

    /// Whether an instruction has named the principal output as the document that it writes.
    pub fn is_principal_written(&self) -> bool {
        self.written_principal.is_some()
    }

    pub fn principal_uri(&self) -> Option<String> {
        let source = self.principal?.source();
        source
            .path()
            .map(uri::of_path)
            .or_else(|| Some(uri::of_path(source.folder()?).trim_end_matches('/').to_owned() + "/"))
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
        let secondary = match (number.checked_sub(1), &self.written_principal) {
            (Some(index), _) => self.secondaries.get(index as usize)?,
            (None, Some(written)) if self.awaits_principal => written,
            (None, _) => return Some(Reading::of_output(rules, self.principal?, None, options, names, reader)),
        };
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
        let mut open = |document: Document, is_wanted: bool| {
            let mut reader = Reader::new(names.clone());
            let reading = Reading::of_output(rules, &document, Some(settings), options, names, &mut reader);
            let shown = if is_wanted { read(reading, dag, &mut reader, rules, options) } else { Ok(None) };
            let name = document.source().name();
            let shown = shown.map_err(|why| format!("cannot read the secondary output {name}: {}", why.message))?;
            Ok::<_, String>(Secondary { document, settings: settings.clone(), shown })
        };
        let is_own_uri = || self.principal_uri().is_some_and(|own| uri::join(&own, href) == own);
        if settings.is_later_version && (href.is_empty() || is_own_uri()) {
            let written = open(principal.read_in(principal.way), self.awaits_principal)?;
            return Ok((0, self.written_principal.insert(written).shown));
        }
        let folder = principal.source().folder().unwrap_or(Path::new(""));
        let path = confinement(rules, principal, options).resolve(Some(folder), href);
        let path = path.map_err(|why| format!("cannot read the secondary output {href}: {why}"))?;
        let index = *self.numbers.entry(path.components().collect()).or_insert(self.secondaries.len());
        if self.secondaries.get(index).is_none_or(|known| known.settings != *settings) {
            let secondary = open(Document::file(&path).read_in(principal.way), path.is_file())?;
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
