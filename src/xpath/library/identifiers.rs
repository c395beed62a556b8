//! Functions on qualified names and URIs that need no node.

use super::{Arguments, Context, Declaration, declare};
use crate::atomic::{Atomic, AtomicType, QName, quoted};
use crate::read::chars::push_percent_escaped;
use crate::read::uri;
use crate::xpath::{Interrupt, Res, Value};

pub fn functions() -> Vec<Declaration> {
    vec![
        declare("fn:QName($uri as xs:string?, $name as xs:string) as xs:QName", |_, args| {
            match QName::split(args.text(1)) {
                Some((prefix, local)) if prefix.is_empty() || !args.text(0).is_empty() => {
                    Ok(QName::new(prefix, args.text(0), local).into())
                }
                Some(_) => {
                    Interrupt::coded("FOCA0002", format!("{} has a prefix, but no namespace", quoted(args.text(1))))
                }
                None => Interrupt::coded("FOCA0002", format!("{} is not a qualified name", quoted(args.text(1)))),
            }
        }),
        declare("fn:prefix-from-QName($arg as xs:QName?) as xs:NCName?", |_, args| {
            of_name(args, |name| {
                (!name.prefix.is_empty()).then(|| Atomic::DerivedString(AtomicType::NcName, name.prefix.clone()))
            })
        }),
        declare("fn:local-name-from-QName($arg as xs:QName?) as xs:NCName?", |_, args| {
            of_name(args, |name| Some(Atomic::DerivedString(AtomicType::NcName, name.local.clone())))
        }),
        declare("fn:namespace-uri-from-QName($arg as xs:QName?) as xs:anyURI?", |_, args| {
            of_name(args, |name| Some(Atomic::AnyUri(name.namespace.clone())))
        }),
        declare("fn:encode-for-uri($part as xs:string?) as xs:string", |_, args| escaped(args, "-_.~")),
        declare("fn:iri-to-uri($iri as xs:string?) as xs:string", |_, args| escaped(args, "!#$%&'()*+,-./:;=?@[]_~")),
        declare("fn:escape-html-uri($uri as xs:string?) as xs:string", |_, args| {
            Ok(percent_encoding::utf8_percent_encode(args.text(0), percent_encoding::CONTROLS).to_string().into())
        }),
        declare("fn:resolve-uri($relative as xs:string?, $base as xs:string := ()) as xs:anyURI?", resolve_uri),
    ]
}

fn of_name(args: &Arguments, part: fn(&QName) -> Option<Atomic>) -> Res<Value> {
    Ok(if let Some(Atomic::QName(name)) = args.atomic(0) { part(&name).into() } else { Value::Empty })
}

fn escaped(args: &Arguments, kept: &str) -> Res<Value> {
    let mut out = String::new();
    push_percent_escaped(&mut out, args.text(0), kept);
    Ok(out.into())
}

/// Characters that only want escaping are let through, as processors do.
fn is_reference(text: &str) -> bool {
    let is_escape =
        |rest: &str| rest.as_bytes().get(..2).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit));
    let first_segment = text.split(['/', '?', '#']).next().unwrap_or_default();
    text.split('%').skip(1).all(is_escape)
        && text.matches('#').count() <= 1
        && (!first_segment.contains(':') || text.starts_with(|c: char| c.is_ascii_alphabetic()))
}

fn resolve_uri(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let Some(relative) = args.optional_text(0) else { return Ok(Value::Empty) };
    let base = args.optional_text(1).unwrap_or(&cx.call.dialect.base_uri);
    let is_hierarchic = uri::scheme(base).is_some_and(|scheme| base[scheme.len()..].contains('/'));
    if !is_reference(relative) {
        return Interrupt::coded("FORG0002", format!("{} is not a URI", quoted(relative)));
    }
    if uri::scheme(relative).is_none() && (!is_hierarchic || !is_reference(base) || base.contains('#')) {
        return Interrupt::coded("FORG0002", format!("{} cannot be the base of a URI", quoted(base)));
    }
    Ok(Atomic::AnyUri(uri::join(base, relative).into()).into())
}
