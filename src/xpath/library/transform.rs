//! `fn:transform`: reads its options into a [`Transformation`], which the host runs, and puts the results together.

use super::options::{option, word};
use super::{Arguments, Context, Declaration, declare};
use crate::atomic::{Atomic, AtomicType, QName};
use crate::read::{Name, uri};
use crate::xpath::{Interrupt, Item, Map, Res, Value, World};

/// Where a stylesheet comes from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Stylesheet {
    /// Relative to the rule file that calls it.
    Location(String),
    Text {
        text: String,
        base_uri: String,
    },
}

/// All that goes into compiling a stylesheet. Names are written `Q{uri}local`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Compilation {
    pub stylesheet: Stylesheet,
    pub initial_template: Option<String>,
    pub initial_mode: Option<String>,
    pub static_parameters: Vec<(String, String)>,
}

pub struct Transformation {
    pub compilation: Compilation,
    pub parameters: Vec<(Name, Value)>,
    /// What global variables are evaluated on.
    pub context: Option<Item>,
    /// What the rules start on.
    pub selection: Value,
    /// The principal result is wanted as the items that the rules give, and not as a document.
    pub is_raw: bool,
}

/// One result: its reference, which is empty for the principal one, and how it would be written.
pub type Delivered = (String, Value, Serializer);

/// Writes a value that holds no marks. The parameters override the settings that it has.
pub type Serializer = Box<dyn Fn(&mut World, &Value, Option<Item>) -> Res<String>>;

const UNSUPPORTED: [&str; 7] = [
    "initial-function",
    "template-params",
    "tunnel-params",
    "package-name",
    "package-location",
    "package-node",
    "package-text",
];

fn expanded(name: &QName) -> String {
    format!("Q{{{}}}{}", name.namespace, name.local)
}

fn text_in(cx: &mut Context<'_>, options: &Map, name: &str) -> Res<Option<String>> {
    let text = option(cx, options, name, AtomicType::String)?;
    text.map(|text| Ok(cx.eval.settled(text, true)?.string().to_string())).transpose()
}

fn name_in(cx: &mut Context<'_>, options: &Map, name: &str) -> Res<Option<String>> {
    Ok(option(cx, options, name, AtomicType::QName)?.and_then(|name| match name {
        Atomic::QName(name) => Some(expanded(&name)),
        _ => None,
    }))
}

fn parameters_in(options: &Map, name: &str) -> Res<Vec<(QName, Value)>> {
    let wrong = || Interrupt::coded("XPTY0004", format!("the option `{name}` must be a map whose keys are QNames"));
    match options.get(&name.into()).and_then(|value| value.item(0)) {
        None => Ok(Vec::new()),
        Some(Item::Map(map)) if map.entries().all(|entry| entry.0.kind() == AtomicType::QName) => Ok(map
            .entries()
            .filter_map(
                |(key, value)| {
                    if let Atomic::QName(key) = key { Some((QName::clone(key), value.clone())) } else { None }
                },
            )
            .collect()),
        Some(_) => wrong(),
    }
}

fn stylesheet(cx: &mut Context<'_>, options: &Map) -> Res<Stylesheet> {
    let (location, text) = (text_in(cx, options, "stylesheet-location")?, text_in(cx, options, "stylesheet-text")?);
    let node = options.get(&"stylesheet-node".into()).and_then(|value| value.item(0)?.as_node());
    let (text, own_base) = match (location, text, node) {
        (Some(location), None, None) => return Ok(Stylesheet::Location(location)),
        (None, Some(text), None) => (text, None),
        (None, None, Some(node)) => {
            let settled = cx.eval.settled_value(node.into())?;
            (cx.eval.host_mut().serialize(&settled, None)?, cx.outer_base_uri(node)?)
        }
        _ => {
            let message =
                "transform() needs just one of `stylesheet-location`, `stylesheet-node` and `stylesheet-text`";
            return Interrupt::coded("FOXT0002", message);
        }
    };
    let stated = text_in(cx, options, "stylesheet-base-uri")?.or(own_base).unwrap_or_default();
    Ok(Stylesheet::Text { text, base_uri: uri::join(&cx.call.dialect.base_uri, &stated) })
}

fn compilation(cx: &mut Context<'_>, options: &Map) -> Res<Compilation> {
    let mut static_parameters = Vec::new();
    for (name, value) in parameters_in(options, "static-params")? {
        let Some(Item::Atomic(only)) = cx.eval.settled_value(value.clone())?.item(0).filter(|_| value.len() == 1)
        else {
            return Interrupt::coded(
                "FOXT0001",
                format!("xvouch takes only one atomic value for the static parameter `{name}`"),
            );
        };
        static_parameters.push((expanded(&name), only.string().to_string()));
    }
    Ok(Compilation {
        stylesheet: stylesheet(cx, options)?,
        initial_template: name_in(cx, options, "initial-template")?,
        initial_mode: name_in(cx, options, "initial-mode")?,
        static_parameters,
    })
}

fn transformation(cx: &mut Context<'_>, options: &Map, is_raw: bool) -> Res<Transformation> {
    if let Some(name) = UNSUPPORTED.into_iter().find(|&name| options.get(&name.into()).is_some()) {
        return Interrupt::coded("FOXT0001", format!("xvouch does not support the option `{name}` of transform()"));
    }
    let (mut compilation, given) = (compilation(cx, options)?, |name: &str| options.get(&name.into()));
    let source = given("source-node").and_then(|value| value.item(0)?.as_node());
    let selection = given("initial-match-selection").cloned().or(source.map(Value::from));
    if selection.is_none() {
        let default = || expanded(&QName::new("", crate::xpath::XSLT_NAMESPACE, "initial-template"));
        compilation.initial_template.get_or_insert_with(default);
    }
    let root = source.map(|node| Item::Node(cx.world().forest.root(node)));
    let context = given("global-context-item").and_then(|value| value.item(0)).or(root);
    let parameters = [parameters_in(options, "static-params")?, parameters_in(options, "stylesheet-params")?].concat();
    let interned = |(name, value): (QName, Value)| (cx.world().names.intern(&name.namespace, &name.local), value);
    Ok(Transformation {
        selection: selection.filter(|_| compilation.initial_template.is_none()).unwrap_or(Value::Empty),
        compilation,
        parameters: parameters.into_iter().map(interned).collect(),
        context,
        is_raw,
    })
}

fn transform(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let (options, mut results) = (args.map(0), Map::default());
    let delivery = word(cx, &options, "delivery-format", &["document", "raw", "serialized"], "FOXT0002")?;
    let (wanted, base) =
        (transformation(cx, &options, &*delivery == "raw")?, text_in(cx, &options, "base-output-uri")?);
    for (href, mut value, serialize) in cx.eval.host_mut().transform(wanted, cx.call.file)? {
        let key = match &base {
            None if href.is_empty() => "output".into(),
            base => uri::join(&uri::join(&cx.call.dialect.base_uri, base.as_deref().unwrap_or_default()), &href),
        };
        if &*delivery == "serialized" {
            let stated = options.get(&"serialization-params".into()).filter(|_| href.is_empty());
            let stated = cx.eval.settled_value(stated.cloned().unwrap_or(Value::Empty))?;
            let settled = cx.eval.settled_value(value)?;
            value = serialize(cx.world_mut(), &settled, stated.item(0))?.into();
        }
        if let Some(function) = options.get(&"post-process".into()).and_then(|value| value.item(0)) {
            value = cx.eval.apply(&function, vec![key.as_str().into(), value])?;
        }
        results.insert(key.as_str().into(), value);
    }
    Ok(results.into())
}

pub fn functions() -> Vec<Declaration> {
    // The host sees to it that the other stylesheet gets only marks which mean the same there.
    vec![
        declare("fn:transform($options as map(*)) as map(*)", transform)
            .minds_marks()
            .calls_functions()
            .makes_nodes()
            .reads_bases()
            .unknown(),
    ]
}
