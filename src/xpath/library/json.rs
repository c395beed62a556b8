//! Reading JSON: into maps and arrays, or into XML.

use super::elements::Elements;
use super::options::{flag, word};
use super::{Arguments, Context, Declaration, declare};
use crate::atomic::json::{self, Event};
use crate::atomic::{Atomic, AtomicType, parse_double, quoted};
use crate::hashing::HashSet;
use crate::xpath::types::ItemType;
use crate::xpath::{Interrupt, Item, Map, Res, Resource, SequenceType, Signature, Value};

pub fn functions() -> Vec<Declaration> {
    vec![
        declare("fn:parse-json($text as xs:string?, $options as map(*) := ()) as item()?", |cx, args| {
            args.optional_text(0).map_or(Ok(Value::Empty), |text| parse_json(cx, text, None, &args.map(1)))
        })
        .calls_functions(),
        declare("fn:json-doc($href as xs:string?, $options as map(*) := ()) as item()?", |cx, args| {
            let text = cx.fetched(args, Resource::Text(None))?;
            text.as_text().map_or(Ok(Value::Empty), |text| parse_json(cx, text, args.optional_text(0), &args.map(1)))
        })
        .calls_functions(),
        declare("fn:json-to-xml($text as xs:string?, $options as map(*) := ()) as document-node()?", json_to_xml)
            .calls_functions()
            .makes_nodes(),
    ]
}

/// What the options say of strings.
struct Strings {
    keeps_escapes: bool,
    /// Gives the text for a character that XML does not have.
    fallback: Option<Item>,
}

impl Strings {
    fn of(cx: &mut Context<'_>, options: &Map) -> Res<Strings> {
        // Only strict JSON is read, which is allowed also where this is set.
        flag(cx, options, "liberal")?;
        let string = || SequenceType::one(ItemType::Atomic(AtomicType::String));
        let signature = Signature { parameters: vec![string()], result: string() };
        let wanted = SequenceType::one(ItemType::Function(Some(signature.into())));
        let fallback = match options.get(&"fallback".into()) {
            Some(given) => {
                cx.eval.convert(given.clone(), &wanted, "XPTY0004", &|| "the option `fallback`".into())?.item(0)
            }
            None => None,
        };
        match (flag(cx, options, "escape")?, fallback) {
            (true, Some(_)) => Interrupt::coded("FOJS0005", "the options `escape` and `fallback` exclude each other"),
            (keeps_escapes, fallback) => Ok(Strings { keeps_escapes, fallback }),
        }
    }

    fn read(&self, cx: &mut Context<'_>, written: &str) -> Res<String> {
        let mut text = String::with_capacity(written.len());
        for (point, spelling) in json::code_points(written).flatten() {
            match (json::xml_char(point), &self.fallback) {
                _ if self.keeps_escapes => json::write_escaped(point, "", &mut text),
                (None, Some(fallback)) => {
                    let escape =
                        if spelling.starts_with("\\u") { spelling.to_owned() } else { format!("\\u{point:04X}") };
                    let given = cx.eval.apply(fallback, vec![escape.into()])?;
                    text.extend(cx.eval.settled_value(given)?.as_text().map(|given| &**given));
                    cx.world().check_size(text.len())?;
                }
                (c, _) => text.push(c.unwrap_or(char::REPLACEMENT_CHARACTER)),
            }
        }
        Ok(text)
    }
}

fn events<'t>(cx: &mut Context<'_>, text: &'t str, file: Option<&str>) -> Res<Vec<Event<'t>>> {
    let events = json::parse(text, file)?;
    cx.world_mut().make_room(events.len())?;
    Ok(events)
}

fn repeated<T>(key: &str) -> Res<T> {
    Interrupt::coded("FOJS0003", format!("a JSON object has the key {} twice", quoted(key)))
}

enum Open {
    /// With the key whose value is being read.
    Object(Map, Atomic),
    Array(Vec<Value>),
}

pub(super) fn parse_json(cx: &mut Context<'_>, text: &str, file: Option<&str>, options: &Map) -> Res<Value> {
    let duplicates = word(cx, options, "duplicates", &["use-first", "use-last", "reject"], "FOJS0005")?;
    let (strings, mut open) = (Strings::of(cx, options)?, Vec::new());
    for event in events(cx, text, file)? {
        let value: Value = match event {
            Event::OpenObject | Event::OpenArray => {
                open.push(if event == Event::OpenArray {
                    Open::Array(Vec::new())
                } else {
                    Open::Object(Map::default(), "".into())
                });
                continue;
            }
            Event::Key(written) => {
                if let Some(Open::Object(_, key)) = open.last_mut() {
                    *key = strings.read(cx, written)?.into();
                }
                continue;
            }
            Event::Close => match open.pop() {
                Some(Open::Object(map, _)) => map.into(),
                Some(Open::Array(members)) => Item::array(members).into(),
                None => Value::Empty,
            },
            Event::String(written) => strings.read(cx, written)?.into(),
            Event::Number(written) => parse_double(written).into(),
            Event::Boolean(value) => value.into(),
            Event::Null => Value::Empty,
        };
        match open.last_mut() {
            None => return Ok(value),
            Some(Open::Array(members)) => members.push(value),
            Some(Open::Object(map, key)) => match &*duplicates {
                "reject" if map.get(key).is_some() => return repeated(&key.string()),
                "use-first" if map.get(key).is_some() => {}
                _ => map.insert(key.clone(), value),
            },
        }
    }
    Ok(Value::Empty)
}

/// Takes one whole value off the events.
fn skip_value<'t>(events: &mut impl Iterator<Item = Event<'t>>) {
    let mut depth = 0;
    events.find(|event| {
        depth += i64::from(matches!(event, Event::OpenObject | Event::OpenArray)) - i64::from(*event == Event::Close);
        depth == 0
    });
}

fn json_to_xml(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let (Some(text), options) = (args.optional_text(0), args.map(1)) else { return Ok(Value::Empty) };
    let duplicates = word(cx, &options, "duplicates", &["retain", "use-first", "reject"], "FOJS0005")?;
    if flag(cx, &options, "validate")? {
        return Interrupt::coded("FOJS0004", "the option `validate` needs schema awareness, which is not supported");
    }
    let (strings, mut out, mut events) =
        (Strings::of(cx, &options)?, Elements::new(cx), events(cx, text, None)?.into_iter());
    // Each key with the element of its object.
    let (mut seen, mut key) = (HashSet::default(), None);
    while let Some(event) = events.next() {
        let (name, content) = match event {
            Event::Close => {
                out.close_with("");
                continue;
            }
            Event::Key(written) => {
                let own = strings.read(cx, written)?;
                match &*duplicates {
                    _ if &*duplicates == "retain" || seen.insert((out.builder.current(), own.clone())) => {
                        key = Some(own)
                    }
                    "reject" => return repeated(&own),
                    _ => skip_value(&mut events),
                }
                continue;
            }
            Event::OpenObject => ("map", None),
            Event::OpenArray => ("array", None),
            Event::String(written) => ("string", Some(strings.read(cx, written)?)),
            Event::Number(written) => ("number", Some(written.to_owned())),
            Event::Boolean(value) => ("boolean", Some(value.to_string())),
            Event::Null => ("null", Some(String::new())),
        };
        out.open(name);
        let key = key.take();
        key.iter().for_each(|key| out.attribute("key", key));
        for (attribute, text) in [("escaped-key", &key), ("escaped", &content)] {
            if strings.keeps_escapes && text.as_ref().is_some_and(|text| text.contains('\\')) {
                out.attribute(attribute, "true");
            }
        }
        content.iter().for_each(|text| out.close_with(text));
    }
    cx.add_tree(out.builder.finish().with_base(&cx.call.dialect.base_uri)).map(Value::from)
}
