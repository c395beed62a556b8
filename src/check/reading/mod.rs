//! How each document is read: its syntax, and what is dropped on the way to a sink.

mod survey;
mod ways;
mod xinclude;

use std::path::PathBuf;

pub use self::survey::Survey;
pub use self::ways::{Way, check_each_way};
pub use self::xinclude::Inclusion;
use super::{Document, Rules};
use crate::output::{DropMeta, FirstElement, Form, Format, Leeway, Method, Output, implied_method};
use crate::read::{
    Access, Encoding, Fault, Names, ReadError, Reader, Settings, Sink, Source, Syntax, excerpt, is_decodable,
};
use crate::transducer::{Transducer, Trees};
use crate::tree::{Blanks, Spacing};
use crate::{Diagnostic, Kind, Location, Options, Verdict};

/// One document with the way that it is read. Every pass over it gives the same events.
pub struct Reading<'a> {
    pub source: &'a Source,
    pub settings: Settings,
    inclusion: Option<Inclusion<'a>>,
    blanks: Blanks<'a>,
    names: &'a Names,
    drops_meta: bool,
    /// How an output is compared.
    pub form: Form,
    pub is_output: bool,
}

/// The folders that a path found in `document` may reach.
pub fn confinement(rules: &Rules, document: &Document, options: &Options) -> Access {
    let of_rules = rules.stages.iter().filter_map(|stage| stage.files[0].path.parent());
    let folders = of_rules
        .chain(document.source().folder())
        .map(|folder| if folder.as_os_str().is_empty() { PathBuf::from(".") } else { folder.to_owned() });
    Access::Within(folders.chain([PathBuf::from(".")]).chain(options.allow_read.iter().cloned()).collect())
}

fn settings(rules: &Rules, document: &Document, syntax: Syntax, options: &Options) -> Settings {
    Settings {
        syntax: if document.is_term() { Syntax::Term } else { syntax },
        load_dtd: options.load_dtd.then(|| confinement(rules, document, options)),
        dialect: document.way.dialect,
        max_depth: options.max_depth,
        max_entity_bytes: options.max_entity_bytes,
        ..Settings::default()
    }
}

/// What a stage does not see of its input.
pub fn input_blanks<'a>(stage: &'a Transducer, names: &'a Names) -> Blanks<'a> {
    match stage.trees {
        Some(Trees::Ranked) => Blanks::Drop,
        _ if stage.space.is_empty() => Blanks::Keep,
        _ => Blanks::Strip(&stage.space, names),
    }
}

fn output_blanks<'a>(leeway: Leeway) -> Blanks<'a> {
    match leeway {
        Leeway::Ignore => Blanks::Drop,
        Leeway::Collapse => Blanks::Collapse,
        _ => Blanks::Keep,
    }
}

/// The method that XSLT writes an output by that starts like this one, when none is stated.
fn method_of(output: &Source, stated: &Output, settings: &Settings, names: &Names, reader: &mut Reader) -> Method {
    let is_plainly_xml = |first: &u8| first.is_ascii_alphabetic() && !first.eq_ignore_ascii_case(&b'h');
    if !stated.is_later_version && matches!(output.in_memory(), Some([b'<', first, ..]) if is_plainly_xml(first)) {
        return Method::Xml;
    }
    let mut first = |syntax| {
        let mut sink = FirstElement::new(names);
        let _ = reader.read(output, &Settings { syntax, ..settings.clone() }, &mut sink);
        sink.is_settled.then(|| sink.name.map_or(Method::Xml, |root| implied_method(root, stated, names)))
    };
    match first(Syntax::Fragment) {
        None | Some(Method::Html) => {
            first(Syntax::Html).filter(|&method| method == Method::Html).unwrap_or(Method::Xml)
        }
        Some(method) => method,
    }
}

/// Whether the output is well-formed and has neither an element nor text.
fn is_empty(output: &Source, settings: &Settings, names: &Names, reader: &mut Reader) -> bool {
    let mut sink = FirstElement::new(names);
    reader.read(output, &Settings { syntax: Syntax::Fragment, ..settings.clone() }, &mut sink).is_ok()
        && !sink.is_settled
}

/// The encoding of an output that does not state its own.
fn fallback_encoding(stated: &Output, output: &Source, syntax: Syntax) -> Option<String> {
    match syntax {
        Syntax::Text => Some(stated.encoding.clone().unwrap_or_else(|| "UTF-8".into())),
        Syntax::Html => stated.encoding.clone(),
        // Processors leave the declaration out as they are told, even where the encoding needs one.
        _ => stated.encoding.clone().filter(|label| {
            let is_legacy = || matches!(Encoding::for_label(label), Some(Encoding::Legacy(_)));
            stated.omit_declaration && is_legacy() && !is_decodable(output, syntax)
        }),
    }
}

impl<'a> Reading<'a> {
    pub fn of_input(rules: &'a Rules, input: &'a Document, options: &'a Options, names: &'a Names) -> Self {
        let (stage, mut settings) = (&rules.stages[0], settings(rules, input, Syntax::Xml, options));
        settings.drops_element_blanks = stage.is_3_0;
        if stage.trees == Some(Trees::Ranked) {
            (settings.drop_comments, settings.drop_instructions) = (true, true);
        }
        Reading {
            source: input.source(),
            settings,
            inclusion: options.xinclude.then(|| Inclusion::new(stage, confinement(rules, input, options), options)),
            blanks: input_blanks(stage, names),
            names,
            drops_meta: false,
            form: Form::default(),
            is_output: false,
        }
    }

    /// `stated` is what the rules say of a secondary output; the principal one follows `xsl:output`.
    pub fn of_output(
        rules: &'a Rules,
        output: &'a Document,
        stated: Option<&Output>,
        options: &Options,
        names: &'a Names,
        reader: &mut Reader,
    ) -> Self {
        let (stage, source) = (rules.last_stage(), output.source());
        let (stated, mut settings) = (stated.unwrap_or(&stage.output), settings(rules, output, Syntax::Xml, options));
        // Rules that write secondary documents often give no principal one.
        let is_empty = stage.summary.writes_documents && is_empty(source, &settings, names, reader);
        let implied =
            || if stage.trees.is_none() { method_of(source, stated, &settings, names, reader) } else { Method::Xml };
        let format =
            if output.is_term() { Format::Xml } else { Format::of(stated, options.fragment || is_empty, implied) };
        if !output.is_term() {
            settings.syntax = format.syntax();
        }
        settings.keep_line_ends = options.strict.line_ends;
        (settings.drop_comments, settings.drop_instructions) = (options.ignore_comments, options.ignore_pis);
        settings.fallback_encoding = fallback_encoding(stated, source, settings.syntax);
        // A serializer only names the DTD, so it need not be at hand.
        settings.skip_missing_dtd = settings.load_dtd.is_some();
        // Nor does it leave out an attribute because that DTD has a default for it.
        settings.external_attribute_lists = stated.doctype_system.is_none() || output.way.applies_defaults;
        settings.mark_is_text = output.way.mark_is_text;
        let mut form = Form::new(format, stated, options);
        let (blanks, leeway) = match form.leeway {
            _ if stage.trees == Some(Trees::Ranked) => (Blanks::Drop, Leeway::Exact),
            _ if is_empty && format.syntax() == Syntax::Fragment => (Blanks::Drop, Leeway::Ignore),
            leeway => (output_blanks(leeway), leeway),
        };
        (form.leeway, settings.is_html5) = (leeway, form.is_html5);
        Reading {
            source,
            settings,
            inclusion: None,
            blanks,
            names,
            drops_meta: form.has_own_meta,
            form,
            is_output: true,
        }
    }

    /// XML in a text of an output. It is compared as the options say, and can name no other file.
    pub fn of_embedded(source: &'a Source, options: &Options, names: &'a Names) -> Self {
        let form = Form::new(Format::Xml, &Output::default(), options);
        let settings = Settings {
            drop_comments: options.ignore_comments,
            drop_instructions: options.ignore_pis,
            max_depth: options.max_depth,
            max_entity_bytes: options.max_entity_bytes,
            ..Settings::default()
        };
        let blanks = output_blanks(form.leeway);
        Reading { source, settings, inclusion: None, blanks, names, drops_meta: false, form, is_output: true }
    }

    /// For HTML that is not well-formed: the same reading, but of tag soup, which the rules may have written as text.
    pub fn as_soup(&self) -> Option<Reading<'a>> {
        let (settings, mut form) = (Settings { takes_soup: true, ..self.settings.clone() }, self.form);
        form.is_soup = true;
        (self.settings.syntax == Syntax::Html && !self.form.is_soup).then_some(Reading {
            settings,
            form,
            inclusion: None,
            ..*self
        })
    }

    pub fn read(&self, reader: &mut Reader, sink: &mut dyn Sink) -> Result<(), ReadError> {
        if let Some(inclusion) = &self.inclusion {
            return inclusion.read(reader, self.source, &self.settings, &mut Spacing::new(sink, self.blanks));
        }
        if matches!(self.blanks, Blanks::Keep) && !self.drops_meta {
            return reader.read(self.source, &self.settings, sink);
        }
        let mut spacing = Spacing::new(sink, self.blanks);
        if !self.drops_meta {
            return reader.read(self.source, &self.settings, &mut spacing);
        }
        let mut without_meta = DropMeta::new(&mut spacing, self.names);
        reader.read(self.source, &self.settings, &mut without_meta)?;
        let _ = without_meta.release();
        Ok(())
    }

    pub fn location(&self, path: String, at: u64, skip_chars: usize) -> Option<Location> {
        excerpt(self.source, &self.settings, at, skip_chars).map(|place| Location::new(self.source.name(), path, place))
    }

    /// An output that is not well-formed is rejected. Anything else that stops a reader is an error.
    pub fn verdict(&self, error: ReadError) -> Verdict {
        let role = if self.is_output { "output" } else { "input" };
        let place = error.at.and_then(|at| self.location("/".into(), at, 0));
        let (kind, message) = match error.fault {
            Fault::Malformed if self.is_output => {
                (Kind::MalformedOutput, format!("the output is not well-formed: {}", error.message))
            }
            Fault::Malformed => (Kind::MalformedInput, format!("the input is not well-formed: {}", error.message)),
            Fault::Unreadable => {
                (Kind::Unreadable, format!("cannot read the {role} {}: {}", self.source.name(), error.message))
            }
            Fault::Limit => (Kind::Limit, format!("in the {role} {}: {}", self.source.name(), error.message)),
        };
        let mut diagnostic = Diagnostic::new(kind, message);
        if kind == Kind::MalformedOutput {
            (diagnostic.expected, diagnostic.found) = (vec!["a well-formed document".into()], Some(error.message));
            diagnostic.output = Some(place.unwrap_or_else(|| Location {
                file: self.source.name().into(),
                path: "/".into(),
                line: 1,
                column: 1,
                ..Location::default()
            }));
            return Verdict::Rejected(diagnostic);
        }
        *(if self.is_output { &mut diagnostic.output } else { &mut diagnostic.input }) = place;
        Verdict::Error(diagnostic)
    }
}

/// An error in a further file, with that file's name, line and column.
pub fn placed(source: &Source, settings: &Settings, error: &ReadError) -> String {
    let place = error.at.and_then(|at| excerpt(source, settings, at, 0));
    let place = place.map_or(String::new(), |place| format!(":{}:{}", place.line, place.column));
    format!("{}{place}: {}", source.name(), error.message)
}

/// For a document that has more nodes or text than 32 bits can number.
pub fn too_large() -> ReadError {
    ReadError {
        fault: Fault::Limit,
        message: "it is too large to hold whole: over 2,000 million nodes or 4 GB of text".into(),
        at: None,
    }
}
