//! Functions that give a boolean, a number, or a value whose type depends on the call.

use super::{Function, XSLT_NAMESPACE};
use crate::read::Name;
use crate::tree::{Node, NodeKind};
use crate::xpath::ast::Call;
use crate::xpath::marks::{self, Mark};
use crate::xpath::{Eval, Focus, Host, Interrupt, Res, Unknown, Value, Version, round};

/// The system properties that change from release to release.
pub const VENDORS_PROPERTIES: [&str; 4] = ["vendor", "vendor-url", "product-name", "product-version"];

/// Those that later versions of XSLT add, as a basic processor of 3.0 has them.
pub const FIXED_PROPERTIES: [(&str, &str); 9] = [
    ("is-schema-aware", "no"),
    ("supports-serialization", "yes"),
    ("supports-backwards-compatibility", "yes"),
    ("supports-namespace-axis", "yes"),
    ("supports-streaming", "no"),
    ("supports-dynamic-evaluation", "yes"),
    ("supports-higher-order-functions", "yes"),
    ("xpath-version", "3.1"),
    ("xsd-version", "1.1"),
];

impl<H: Host> Eval<'_, H> {
    pub(in crate::xpath) fn call_boolean(&mut self, call: &Call, focus: &Focus) -> Res<bool> {
        let arguments = call.arguments.as_slice();
        self.require_function(call)?;
        match call.function {
            Function::True => Ok(true),
            Function::Library(declaration) => Ok(self.call_library(declaration, call, focus)? == Value::Boolean(true)),
            Function::ProcessorIsAmong(those) => Ok(self.world().processor.ask(|profile| those.contains(profile))),
            Function::Boolean => self.boolean(&arguments[0], focus),
            Function::Not => Ok(!self.boolean(&arguments[0], focus)?),
            Function::StartsWith | Function::Contains
                if let Some(vendor) = self.known_vendor(&arguments[0], focus)? =>
            {
                self.with_plain(&arguments[1], focus, |_, sought| {
                    Ok(vendor.find(sought).is_some_and(|at| at == 0 || call.function == Function::Contains))
                })
            }
            Function::StartsWith | Function::Contains => self.with_search(call, focus, |_, _, found| found.is_some()),
            Function::SameNode => Ok(self.first(&arguments[0], focus)? == self.first(&arguments[1], focus)?),
            Function::SameSubtree => match (self.first(&arguments[0], focus)?, self.first(&arguments[1], focus)?) {
                (Some(left), Some(right)) => self.same_subtree(left, right),
                _ => Ok(false),
            },
            Function::HasSameNode => self.with_two_sets(arguments, focus, |left, right| {
                left.iter().any(|node| right.binary_search(node).is_ok())
            }),
            Function::Lang => self.with_plain(&arguments[0], focus, |eval, wanted| {
                let Some(language) = eval.world().forest.inherited(focus.node, Name::XML_LANG) else {
                    return Ok(false);
                };
                let mut language = language.to_owned();
                eval.settle_all(&mut language)?;
                let parts = language.split_at_checked(wanted.len());
                Ok(parts.is_some_and(|(main, rest)| {
                    main.eq_ignore_ascii_case(wanted) && (rest.is_empty() || rest.starts_with('-'))
                }))
            }),
            Function::IsFunctionAvailable | Function::IsElementAvailable => self.is_available(call, focus),
            _ => Ok(false),
        }
    }

    fn same_subtree(&mut self, left: Node, right: Node) -> Res<bool> {
        for node in [left, right] {
            if self.world().forest.open_level(node).is_some() {
                return Interrupt::NeedsWhole.raise();
            }
            if !self.world().is_plain(node) {
                let mut text = self.world().forest.tree(node).all_text().to_owned();
                let first = marks::cells(&text).next();
                if let Some(cell) = first {
                    self.settle_cells(&mut text)?;
                    return Interrupt::Depends(Mark::Cell(cell)).raise();
                }
            }
        }
        let world = self.world_mut();
        let forest = &world.forest;
        let values = |node: Node| forest.tree(node).values(node.index);
        if [left, right].into_iter().any(|node| !world.is_plain(node) && values(node).any(marks::has_marks)) {
            world.guesses.take_to_differ(values(left).chain(values(right)));
        }
        Ok(match (forest.kind(left), forest.kind(right)) {
            (NodeKind::Namespace, NodeKind::Namespace) => forest.namespace_node(left) == forest.namespace_node(right),
            (one, other) => one == other && world.indexes.shape(forest, left) == world.indexes.shape(forest, right),
        })
    }

    pub(in crate::xpath) fn call_number(&mut self, call: &Call, focus: &Focus) -> Res<f64> {
        let arguments = call.arguments.as_slice();
        self.require_function(call)?;
        match call.function {
            Function::Library(declaration) => Ok(self
                .call_library(declaration, call, focus)?
                .atomics()
                .next()
                .map_or(f64::NAN, |value| value.number())),
            Function::Position | Function::Last if focus.node == Node::ABSENT => crate::xpath::focus::absent(),
            Function::Position => Ok(focus.position.into()),
            Function::Last if focus.size == 0 => Interrupt::NeedsWhole.raise(),
            Function::Last => Ok(focus.size.into()),
            Function::Count => self.with_nodes(&arguments[0], focus, |_, nodes| Ok(nodes.len() as f64)),
            Function::StringLength => self.with_plain(&arguments[0], focus, |_, text| Ok(text.chars().count() as f64)),
            Function::Sum if let Some(sum) = self.world_mut().sum_at_hand(&arguments[0], focus.node) => Ok(sum),
            Function::Sum => self.with_nodes(&arguments[0], focus, |eval, nodes| {
                nodes.iter().try_fold(0.0, |sum, &node| Ok(sum + eval.node_as_number(node)?))
            }),
            Function::Floor => self.number(&arguments[0], focus).map(f64::floor),
            Function::Ceiling => self.number(&arguments[0], focus).map(f64::ceil),
            Function::Round => self.number(&arguments[0], focus).map(round),
            Function::Math(function) => self.math(function, arguments, focus),
            _ => self.number(&arguments[0], focus),
        }
    }

    pub(in crate::xpath) fn call_value(&mut self, call: &Call, focus: &Focus) -> Res<Value> {
        self.require_function(call)?;
        match call.function {
            Function::Date(part) => self.date_part(part, call, focus),
            Function::Evaluate(scope) => self.evaluate(scope, call, focus),
            Function::Defined(state) => {
                let arguments = call.arguments.iter().map(|argument| self.value(argument, focus));
                let arguments = arguments.collect::<Res<Vec<Value>>>()?;
                self.host.call_function(state, arguments, focus)
            }
            Function::Stylesheet(state) => {
                let arguments = call.arguments.iter().map(|argument| self.operand_value(argument, focus));
                let arguments = arguments.collect::<Res<Vec<Value>>>()?;
                let occasion = if self.world().tells_calls_apart { self.occasion(focus) } else { Focus::ABSENT };
                self.host.call_stylesheet_function(state, arguments, call, &occasion)
            }
            Function::LineNumber => {
                match self.first(&call.arguments[0], focus)?.and_then(|node| self.host.line(node)) {
                    Some(line) => Ok(Value::Number(line.into())),
                    None => self.unknown_value(Unknown::Line, call, focus),
                }
            }
            Function::Missing => self.stand_in(call, focus),
            Function::SystemProperty => {
                let name = self.named_by(call, 0, focus)?;
                let names = &self.world().names;
                match (names.uri(name), names.local(name)) {
                    (XSLT_NAMESPACE, "version") if call.dialect.version != Version::One => Ok("3.0".into()),
                    (XSLT_NAMESPACE, local)
                        if call.dialect.version != Version::One
                            && let Some(property) = FIXED_PROPERTIES.iter().find(|property| property.0 == local) =>
                    {
                        Ok(property.1.into())
                    }
                    (XSLT_NAMESPACE, "version") => {
                        let version = self.world().processor.ask(|profile| profile.version);
                        Ok(version.map_or(Value::Number(1.0), |version| Value::String(version.into())))
                    }
                    (XSLT_NAMESPACE, local) if VENDORS_PROPERTIES.contains(&local) => {
                        self.unknown_value(Unknown::Property(name), call, focus)
                    }
                    _ => Ok(Value::String("".into())),
                }
            }
            _ => self.unknown_value(Unknown::Random, call, focus),
        }
    }

    pub(super) fn write_unknown(&mut self, source: Unknown, call: &Call, focus: &Focus, out: &mut String) -> Res<()> {
        self.world_mut().marked = true;
        let occasion = self.occasion(focus);
        self.host.unknown(source, call, &occasion).map(|cell| Mark::Cell(cell).write(out))
    }

    /// A focus that tells this evaluation of a call from the others that `for` or a function makes in the same focus.
    pub(in crate::xpath) fn occasion(&mut self, focus: &Focus) -> Focus {
        let bound: Vec<Value> = self.variables.bound.iter().flatten().cloned().collect();
        self.world_mut().occasion(focus, bound)
    }

    pub(in crate::xpath) fn unknown_value(&mut self, source: Unknown, call: &Call, focus: &Focus) -> Res<Value> {
        self.with_buffer(|eval, text| {
            eval.write_unknown(source, call, focus, text)?;
            let may_be_number = matches!(source, Unknown::Random | Unknown::Line | Unknown::StandIn);
            Ok(if may_be_number { Value::of_unknown_type(text) } else { Value::String(text.as_str().into()) })
        })
    }
}
