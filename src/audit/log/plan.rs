//! How the records of one log are read: which fields are wanted, and how their values make an exchange.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::exchange::{Exchange, Origin, Side};
use super::fields::{Field, Fields, Pattern, Wanted};
use super::format::{Format, Vocabulary};
use super::layout::Layout;
use super::message::{INPUT, Message, OUTPUT, SIDES};
use super::named::{Conditions, Named};
use super::products::{Products, Wcf};
use super::readers::Record;
use crate::audit::faults::{Fault, bad_record, with_help};
use crate::audit::task::Finding;
use crate::{Diagnostic, Kind};

pub struct Plan {
    pub wanted: Wanted,
    patterns: Vec<Pattern>,
    pattern_field: Option<Field>,
    source: Source,
    conditions: [Conditions; 2],
    id: Option<Field>,
    join: Option<Field>,
    params: Option<Field>,
    rules: Option<Field>,
    /// What messages call the two payloads.
    names: [String; 2],
}

/// What tells a record's message.
enum Source {
    Fields(Named),
    Products(Products),
    Wcf(Wcf),
}

impl Plan {
    pub fn new(format: Format, layout: &Layout) -> Result<Plan, Fault> {
        let mut wanted = Wanted::default();
        let source = Source::new(format, layout, &mut wanted)?;
        let names = [INPUT, OUTPUT].map(|side| match &source {
            Source::Fields(named) if let Some(field) = named.payload(side) => format!("`{}`", wanted.name(field)),
            _ => format!("the {}", SIDES[side]),
        });
        let conditions = [&layout.input_when, &layout.output_when].map(|given| Conditions::new(given, &mut wanted));
        let is_native = format.vocabulary == Vocabulary::Named;
        let mut field = |given: Option<&String>, native: &str| {
            let name = given.map(String::as_str).or(is_native.then_some(native));
            name.filter(|name| !name.is_empty()).map(|name| wanted.add(name))
        };
        Ok(Plan {
            id: field(layout.id_field.as_ref().or(layout.join.as_ref()), "id"),
            join: field(layout.join.as_ref(), ""),
            params: field(layout.params_field.as_ref(), "params"),
            rules: field(None, if layout.own_rules { "rules" } else { "" }),
            pattern_field: layout.pattern_field.as_ref().map(|name| wanted.add_payload(name)),
            patterns: layout.pattern.clone(),
            wanted,
            source,
            conditions,
            names,
        })
    }

    /// The exchange of a record in the log `origins[log]`, or the finding that the record comes to without a check.
    pub fn read(&self, record: &dyn Record, origin: &Origin, log: usize, line: u64) -> Result<Exchange, Box<Finding>> {
        let mut fields = Fields::new(&self.wanted);
        let message = self.message(record, &mut fields);
        // Even a torn record may have given its id.
        let id = fields.text(self.id).ok().flatten().map(str::to_owned);
        let id = id.or_else(|| message.as_ref().ok()?.as_ref()?.id.clone()).unwrap_or_else(|| match record.number() {
            Some(number) => format!("{}#{number}", origin.name),
            None => origin.place(line).to_string(),
        });
        let exchange =
            message.and_then(|message| message.map(|it| self.exchange(it, &fields, (log, line))).transpose());
        match exchange {
            Ok(Some(exchange)) => Ok(Exchange { id, ..exchange }),
            Ok(None) => Err(Box::new(Finding::Skipped)),
            Err(why) => Err(Box::new(Finding::error(id, Some(origin.place(line)), why))),
        }
    }

    /// `None` if the record is not meant to hold a pair, or any of one.
    fn message(&self, record: &dyn Record, fields: &mut Fields<'_>) -> Result<Option<Message>, Fault> {
        if matches!(self.source, Source::Wcf(_)) && !Wcf::may_hold_message(record.bytes()) {
            return Ok(None);
        }
        let text = fields.decode(record.bytes());
        record.read(&text, fields)?;
        if !self.patterns.is_empty() && !self.apply_patterns(&text, fields)? {
            return Ok(None);
        }
        let message = match &self.source {
            Source::Fields(named) => return named.read(&self.conditions, fields),
            Source::Wcf(wcf) => wcf.read(fields)?,
            Source::Products(products) => products.read(&text, fields)?,
        };
        // A product says which side a record is, so conditions only pick among its exchanges.
        let Some(mut message) = message else { return Ok(None) };
        for side in [INPUT, OUTPUT] {
            message.is_unwanted |= message.bodies[side].is_some() && !self.conditions[side].hold(fields)?;
        }
        Ok(Some(message))
    }

    fn apply_patterns(&self, record: &str, fields: &mut Fields<'_>) -> Result<bool, Fault> {
        let field =
            self.pattern_field.map(|field| fields.written(field).map(|it| it.map(str::to_owned))).transpose()?;
        let Some(text) = field.as_ref().map_or(Some(record), Option::as_deref) else { return Ok(false) };
        self.patterns.iter().try_fold(false, |is_found, pattern| Ok(is_found || pattern.apply(text, fields)?))
    }

    /// All but its id.
    fn exchange(&self, message: Message, fields: &Fields<'_>, (log, line): (usize, u64)) -> Result<Exchange, Fault> {
        let Message { key, mut bodies, mut is_unwanted, is_guessed, rival_key, view, .. } = message;
        let sides = [INPUT, OUTPUT]
            .map(|side| bodies[side].take().map(|body| Side::new(body, &self.names[side], fields.is_damaged())));
        if let (Source::Fields(named), [Some(input), Some(output)]) = (&self.source, &sides) {
            is_unwanted |= named.is_other_traffic(input, output);
        }
        let key = if self.join.is_some() {
            fields.text(self.join)?.map(str::to_owned)
        } else {
            key.filter(|key| !key.is_empty())
        };
        let is_lost = key.is_none() && sides.iter().any(Option::is_none);
        is_unwanted |= is_lost && !sides.iter().flatten().any(|side| side.is_xml || side.is_usable());
        if is_lost && !is_unwanted {
            let name = self.join.map_or("id".into(), |field| format!("`{}`", self.wanted.name(field)));
            return Err(bad_record(format!("the record has no {name} to join it by")));
        }
        let (params, rules) = match is_unwanted {
            true => (Vec::new(), None),
            false => (self.params(fields)?, fields.text(self.rules)?.map(str::to_owned)),
        };
        let (id, key) = (String::new(), key.unwrap_or_default());
        Ok(Exchange { log, line, id, key, sides, params, rules, is_unwanted, is_guessed, rival_key, view })
    }

    /// Numbers and booleans count as the text that they are written with.
    fn params(&self, fields: &Fields<'_>) -> Result<Vec<(String, String)>, Fault> {
        let (Some(field), Some(object)) = (self.params, fields.text(self.params)?) else { return Ok(Vec::new()) };
        let text = |raw: &str| match raw.as_bytes().first()? {
            b'"' => serde_json::from_str(raw).ok(),
            b'{' | b'[' | b'n' => None,
            _ => Some(raw.to_owned()),
        };
        let params = serde_json::from_str::<BTreeMap<String, &RawValue>>(object).ok();
        params.and_then(|it| it.into_iter().map(|(name, raw)| Some((name, text(raw.get())?))).collect()).ok_or_else(
            || {
                let why = bad_record(format!("`{}` is not a JSON object of strings", self.wanted.name(field)));
                with_help(why, "--params-field names another field, or with '' none")
            },
        )
    }
}

impl Source {
    fn new(format: Format, layout: &Layout, wanted: &mut Wanted) -> Result<Source, Fault> {
        let is_chosen = matches!(format.vocabulary, Vocabulary::Wcf | Vocabulary::Product(_));
        if is_chosen && (layout.input_field.is_some() || layout.output_field.is_some()) {
            let why =
                Diagnostic::new(Kind::Usage, "a product's format has payloads of its own, and no fields for them");
            return Err(with_help(why, "leave out --input-field and --output-field, or --log-format"));
        }
        Ok(match format.vocabulary.products() {
            Some(products) => Source::Products(products),
            None if format.vocabulary == Vocabulary::Wcf => Source::Wcf(Wcf::new(wanted)),
            None => Source::Fields(Named::new(format, layout, wanted)),
        })
    }
}
