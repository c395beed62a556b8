//! Which processors have a function or an instruction, and what a call comes to under one that lacks it.

use super::{Function, RULES_NAMESPACE, XSLT_NAMESPACE};
use crate::processor::{Profile, Profiles};
use crate::read::{Name, Names};
use crate::xpath::ast::Call;
use crate::xpath::forms::Operation;
use crate::xpath::{Eval, Expr, Focus, Host, Interrupt, Res, Unknown, Value, later_versions};

const INSTRUCTIONS: &str = "apply-imports apply-templates attribute call-template choose comment copy copy-of element \
    fallback for-each if message number processing-instruction text value-of variable";
const LATER_INSTRUCTIONS: &str = "analyze-string assert break document evaluate for-each-group fork iterate map \
    map-entry merge namespace next-iteration next-match on-empty on-non-empty perform-sort result-document sequence \
    source-document try where-populated";
const CHOICE_INSTRUCTIONS: &str = "either optional repeat any-order any any-content any-attributes text embedded call";

/// The processors for which `element-available()` is true.
pub fn having_element(uri: &str, local: &str) -> Profiles {
    let is_among = |list: &str| list.split(' ').any(|name| name == local);
    Profiles::such_that(|profile| match uri {
        RULES_NAMESPACE => is_among(CHOICE_INSTRUCTIONS),
        XSLT_NAMESPACE if is_among(INSTRUCTIONS) => true,
        XSLT_NAMESPACE if profile.knows_later_versions => is_among(LATER_INSTRUCTIONS),
        _ => profile.has_element(uri, local),
    })
}

/// The processors that pass `test` for an extension function, or that have any other. `declared` is what the
/// stylesheet itself makes of the name.
fn having(
    uri: &str,
    local: &str,
    declared: Option<Function>,
    test: fn(&Profile, &str, &str, bool) -> bool,
) -> Profiles {
    let implemented = Function::named(uri, local).map(|entry| entry.0);
    let is_later = later_versions::function(uri, local).is_some();
    Profiles::such_that(|profile| match declared {
        Some(Function::Defined(_)) => profile.extensions.defines_functions,
        Some(_) => true,
        None if is_later => profile.knows_later_versions,
        None if uri.is_empty() || uri == RULES_NAMESPACE => implemented.is_some(),
        None => test(profile, uri, local, implemented.is_some()),
    })
}

/// The processors for which `function-available()` is true.
pub fn offering_function(uri: &str, local: &str, declared: Option<Function>) -> Profiles {
    having(uri, local, declared, Profile::offers_function)
}

/// The processors that can call the function.
pub fn running_function(uri: &str, local: &str, declared: Option<Function>) -> Profiles {
    having(uri, local, declared, Profile::runs_function)
}

/// Why a function cannot be called, and what to do about it.
pub fn no_such_function(uri: &str, local: &str, written: &str) -> String {
    later_versions::function(uri, local).unwrap_or_else(|| match uri {
        "" => format!("there is no function `{written}()`"),
        _ => format!(
            "`{written}()` is an unknown function; with --opaque {written}, or <v:opaque function=\"{written}\"/> in \
             the rules, it may give any text"
        ),
    })
}

impl Call {
    /// The function's name as the rule file spells it.
    fn written(&self, names: &Names) -> String {
        let (uri, local) = (names.uri(self.name), names.local(self.name));
        let binding = self.prefixes.0.iter().find(|binding| binding.1 == uri && !binding.0.is_empty());
        binding.map_or_else(|| local.to_owned(), |(prefix, _)| format!("{prefix}:{local}"))
    }
}

impl<H: Host> Eval<'_, H> {
    /// An error unless the processor under judgement has the function.
    #[inline]
    pub(super) fn require_function(&self, call: &Call) -> Res<()> {
        let processor = &self.world().processor;
        if call.name == Name::NONE || call.runs_on.contains(processor.profile()) {
            return Ok(());
        }
        self.lacks_function(call)
    }

    #[cold]
    fn lacks_function(&self, call: &Call) -> Res<()> {
        let (names, processor) = (&self.world().names, &self.world().processor);
        processor.ask(|profile| call.runs_on.contains(profile));
        let written = call.written(names);
        Interrupt::fault(if call.function != Function::Missing && call.runs_on.contains(Profile::standard()) {
            processor.rule_out();
            format!("the processor {} has no function `{written}()`", processor.profile().processor.id())
        } else {
            no_such_function(names.uri(call.name), names.local(call.name), &written)
        })
    }

    /// The processor has this function and xvouch does not. Any text stands in, so that a fault elsewhere in the
    /// output is still found; but the run can no longer accept.
    pub(super) fn stand_in(&mut self, call: &Call, focus: &Focus) -> Res<Value> {
        let world = self.world_mut();
        let (names, name) = (&world.names, call.name);
        world
            .stand_in
            .get_or_insert_with(|| no_such_function(names.uri(name), names.local(name), &call.written(names)));
        self.unknown_value(Unknown::StandIn, call, focus)
    }

    /// The vendor of the processor under judgement, if that is what `expr` asks for. Stylesheets search in it to tell
    /// processors apart. Where it is shown it may be any text, since it changes between releases.
    #[inline]
    pub(super) fn known_vendor(&mut self, expr: &Expr, focus: &Focus) -> Res<Option<&'static str>> {
        match expr {
            Expr::Call(call) if call.function == Function::SystemProperty => {
                let (name, world) = (self.named_by(call, 0, focus)?, self.world());
                let is_vendor = (world.names.uri(name), world.names.local(name)) == (XSLT_NAMESPACE, "vendor");
                Ok(world.processor.profile().vendor.filter(|_| is_vendor))
            }
            Expr::Form(form) if matches!(form.operation, Operation::Text) => {
                self.known_vendor(&form.operands[0], focus)
            }
            _ => Ok(None),
        }
    }

    /// `function-available()` or `element-available()` of a name that is computed.
    pub(super) fn is_available(&mut self, call: &Call, focus: &Focus) -> Res<bool> {
        let name = self.named_by(call, 0, focus)?;
        let (uri, local) = (self.world().names.uri(name), self.world().names.local(name));
        let having = match call.function {
            Function::IsFunctionAvailable => offering_function(uri, local, self.host.declared_function(name)),
            _ if uri.is_empty() => having_element(call.prefixes.uri("").unwrap_or_default(), local),
            _ => having_element(uri, local),
        };
        Ok(self.world().processor.ask(|profile| having.contains(profile)))
    }
}
