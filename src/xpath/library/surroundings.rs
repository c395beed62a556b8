//! Functions that ask about the run: the instructions around the call, the processor, and the machine.

use super::{Arguments, Context, Declaration, FUNCTIONS_NAMESPACE, compiled, declare};
use crate::atomic::{Atomic, AtomicType, QName, SCHEMA_NAMESPACE};
use crate::xpath::callees::Callee;
use crate::xpath::forms::{CastType, Operation};
use crate::xpath::functions::{FIXED_PROPERTIES, VENDORS_PROPERTIES};
use crate::xpath::{Ambient, DynamicError, Function, Interrupt, Res, Value, XSLT_NAMESPACE, having_element};

/// `function-available()` without an arity tries up to this one. No built-in function needs more.
const LONGEST_CALL: usize = 5;

/// The elements of XSLT 3.0 that are no instructions, and count as available all the same.
const OTHER_ELEMENTS: &str = "accept accumulator accumulator-rule attribute-set catch character-map context-item \
    decimal-format expose function global-context-item import include key matching-substring merge-action merge-key \
    merge-source mode namespace-alias non-matching-substring on-completion otherwise output output-character override \
    package param preserve-space sort strip-space stylesheet template transform use-package when with-param";

/// The functions that a static expression does not have.
const OF_A_RUN: &str = "accumulator-after accumulator-before copy-of current current-group current-grouping-key \
    current-output-uri document key regex-group snapshot unparsed-entity-public-id unparsed-entity-uri";

fn function_available(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let (name, host) = (cx.name_in(args, 0, FUNCTIONS_NAMESPACE, "XTDE1400")?, cx.eval.host());
    let (uri, local) = (cx.world().names.uri(name), cx.world().names.local(name));
    if host.is_static() && uri == FUNCTIONS_NAMESPACE && OF_A_RUN.split_ascii_whitespace().any(|own| own == local) {
        return Ok(false.into());
    }
    let has =
        |arity: usize| Callee::of_host(name, arity, host).is_some_and(|callee| callee.is_offered(name, cx.world()));
    Ok(Value::Boolean(match args.integer(1) {
        Some(arity) => usize::try_from(arity).is_ok_and(has),
        None => host.stylesheet_function(name, None).is_some() || (0..=LONGEST_CALL).any(has),
    }))
}

fn element_available(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let name = cx.name_in(args, 0, cx.call.prefixes.uri("").unwrap_or_default(), "XTDE1440")?;
    let (uri, local) = (cx.world().names.uri(name), cx.world().names.local(name));
    let having = having_element(uri, local);
    Ok(Value::Boolean(match uri {
        XSLT_NAMESPACE => !having.is_empty() || OTHER_ELEMENTS.split(' ').any(|other| other == local),
        _ => cx.world().processor.ask(|profile| having.contains(profile)),
    }))
}

fn type_available(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let name = cx.name_in(args, 0, &cx.call.dialect.element_namespace, "XTDE1428")?;
    let (uri, local) = (cx.world().names.uri(name), cx.world().names.local(name));
    let is_simple = AtomicType::named(local).is_some() || CastType::named(local).is_some();
    Ok((uri == SCHEMA_NAMESPACE && (is_simple || matches!(local, "anyType" | "anySimpleType" | "untyped"))).into())
}

fn accumulator(cx: &mut Context<'_>, args: &Arguments, is_after: bool) -> Res<Value> {
    let name = cx.name_in(args, 0, "", "XTDE3340")?;
    if cx.focus.node.is_handle() {
        return Interrupt::coded("XTTE3360", "an accumulator has values for nodes only, and the context item is none");
    }
    cx.eval.ambient(Ambient::Accumulator { name, node: cx.focus.node, is_after })
}

fn error(args: &Arguments) -> Res<Value> {
    let mut error = DynamicError::coded("FOER0000", args.optional_text(1).unwrap_or("the rules call error()"));
    if let Some(Atomic::QName(code)) = args.atomic(0) {
        error.code = Some(QName::clone(&code));
    }
    Interrupt::Fault(DynamicError { value: args.value(2), ..error }, None).raise()
}

fn unknowable(function: &str) -> Res<Value> {
    let own = if function == "environment-variable" { "it, or for " } else { "" };
    let advice = format!("with --opaque for {own}the function that calls it, that may give any text");
    Interrupt::Unknowable(format!("nobody knows what {function}() gave in that run; {advice}"), None).raise()
}

fn of_instructions() -> Vec<Declaration> {
    vec![
        declare("fn:current-group() as item()*", |cx, _| cx.eval.ambient(Ambient::Group)),
        declare("fn:current-grouping-key() as xs:anyAtomicType*", |cx, _| cx.eval.ambient(Ambient::GroupingKey)),
        declare("fn:current-output-uri() as xs:anyURI?", |cx, _| cx.eval.ambient(Ambient::OutputUri)),
        declare("fn:regex-group($group-number as xs:integer) as xs:string", |cx, args| {
            let Ok(number) = usize::try_from(args.integer(0).unwrap_or(-1)) else { return Ok("".into()) };
            let group = cx.eval.ambient(Ambient::RegexGroup(number))?;
            Ok(group.as_text().cloned().unwrap_or_default().into())
        }),
    ]
}

pub fn functions() -> Vec<Declaration> {
    let others = [
        declare("fn:accumulator-before($name as xs:string) as item()*", |cx, args| accumulator(cx, args, false))
            .reads_focus()
            .calls_functions(),
        declare("fn:accumulator-after($name as xs:string) as item()*", |cx, args| accumulator(cx, args, true))
            .reads_focus()
            .calls_functions(),
        declare("fn:serialize($arg as item()*, $params as item()? := ()) as xs:string", |cx, args| {
            Ok(cx.eval.host_mut().serialize(&args[0], args.item(1))?.into())
        }),
        compiled("fn:system-property($property-name as xs:string) as xs:string", |name, site| {
            Operation::Text.of([site.common(Function::SystemProperty, name)])
        }),
        declare("fn:available-system-properties() as xs:QName*", |_, _| {
            let all = ["version"].into_iter().chain(VENDORS_PROPERTIES).chain(FIXED_PROPERTIES.map(|property| property.0));
            Ok(all.map(|local| QName::new("xsl", XSLT_NAMESPACE, local)).collect())
        }),
        declare("fn:function-available($function-name as xs:string, $arity as xs:integer := ()) as xs:boolean", function_available),
        declare("fn:element-available($element-name as xs:string) as xs:boolean", element_available),
        declare("fn:type-available($type-name as xs:string) as xs:boolean", type_available),
        declare("fn:default-language() as xs:language", |_, _| Ok(Atomic::DerivedString(AtomicType::Language, "en".into()).into())),
        declare(
            "fn:error($code as xs:QName? := (), $description as xs:string := (), $error-object as item()* := ()) as item()*",
            |_, args| error(args),
        )
        .minds_marks(),
        declare("fn:environment-variable($name as xs:string) as xs:string?", |_, _| unknowable("environment-variable")),
        declare("fn:available-environment-variables() as xs:string*", |_, _| unknowable("available-environment-variables")),
        declare("fn:random-number-generator($seed as xs:anyAtomicType? := ()) as map(xs:string, item())", |_, _| {
            unknowable("random-number-generator")
        }),
        declare("fn:load-xquery-module($module-uri as xs:string, $options as map(*) := ()) as map(*)", |_, _| {
            Interrupt::coded("FOQM0006", "xvouch does not run XQuery")
        }),
    ];
    of_instructions().into_iter().map(Declaration::reads_ambient).chain(others).collect()
}
