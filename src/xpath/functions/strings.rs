//! XPath's and XSLT's functions that give a string.

use std::sync::Arc;

use super::Function;
use crate::atomic::Picture;
use crate::read::chars::is_name_char;
use crate::tree::{Node, NodeKind, collapse};
use crate::xpath::ast::Call;
use crate::xpath::marks::{self, Mark};
use crate::xpath::{Eval, Expr, Focus, Host, Interrupt, Res, Unknown, round};

impl<H: Host> Eval<'_, H> {
    pub(in crate::xpath) fn call_string(&mut self, call: &Call, focus: &Focus, out: &mut String) -> Res<()> {
        let before = out.len();
        self.write_result(call, focus, out).or_else(|stop| {
            out.truncate(before);
            self.cut_view(stop, call, focus).map(|view| out.push_str(&view))
        })
    }

    #[inline(always)]
    fn write_result(&mut self, call: &Call, focus: &Focus, out: &mut String) -> Res<()> {
        let arguments = call.arguments.as_slice();
        self.require_function(call)?;
        match call.function {
            Function::String | Function::Concat => arguments.iter().try_for_each(|argument| {
                self.string(argument, focus, out)?;
                self.world().check_size(out.len())
            }),
            Function::LocalName | Function::NamespaceUri | Function::Name | Function::GenerateId => {
                if let Some(node) = self.first(&arguments[0], focus)? {
                    self.write_name(call.function, node, out);
                }
                Ok(())
            }
            Function::Library(_) if self.world_mut().write_plain_number(call, focus.node, out).is_some() => Ok(()),
            Function::Library(declaration) => {
                let value = self.call_library(declaration, call, focus)?;
                self.write_value(&value, out)
            }
            Function::SubstringBefore => {
                self.with_search(call, focus, |text, _, found| out.push_str(&text[..found.unwrap_or(0)]))
            }
            Function::SubstringAfter => self.with_search(call, focus, |text, wanted, found| {
                out.push_str(found.map_or("", |at| &text[at + wanted.len()..]));
            }),
            Function::Substring => self.substring(call, focus, out),
            Function::NormalizeSpace => self.with_string(&arguments[0], focus, |eval, text| {
                eval.settle_cells(text)?;
                collapse(text, out);
                eval.world_mut().visit(text.len())
            }),
            Function::Translate => self.translate(call, focus, out),
            Function::FormatNumber => self.format_number(call, focus, out),
            Function::UnparsedEntityUri => self.with_plain(&arguments[0], focus, |eval, name| {
                let forest = &eval.world().forest;
                out.push_str(
                    forest.tree(forest.root(focus.node)).unparsed_entity(name).map_or("", |entity| &entity.uri),
                );
                Ok(())
            }),
            Function::ObjectType => self.value(&arguments[0], focus).map(|value| out.push_str(value.type_name())),
            Function::Clock | Function::Instant => self.write_clock(call, focus, out),
            Function::SystemId => match self.host.location(focus.node.as_context()?) {
                Some(location) => {
                    out.push_str(&location);
                    Ok(())
                }
                None => self.write_unknown(Unknown::StandIn, call, focus, out),
            },
            Function::Opaque(index) => self.write_unknown(Unknown::Opaque(index), call, focus, out),
            _ => self.exslt_string(call, focus, out),
        }
    }

    fn write_name(&mut self, function: Function, node: Node, out: &mut String) {
        let world = self.world_mut();
        let (forest, names) = (&world.forest, &world.names);
        match function {
            Function::GenerateId => {
                let (tree, index) = forest.lasting_index(node);
                Mark::Id(tree + world.first_tree, index, node.namespace).write(out);
                world.marked = true;
            }
            Function::NamespaceUri => out.push_str(names.uri(forest.name(node))),
            _ if forest.kind(node) == NodeKind::Namespace => out.push_str(names.text(forest.namespace_node(node).0)),
            _ => {
                let prefix = if function == Function::Name {
                    names.text(forest.tree(node).qname(node.index).prefix)
                } else {
                    ""
                };
                out.extend([prefix, if prefix.is_empty() { "" } else { ":" }, names.local(forest.name(node))]);
            }
        }
    }

    /// Looks for the second argument in the first, and gives `work` both and the offset.
    pub(super) fn with_search<R>(
        &mut self,
        call: &Call,
        focus: &Focus,
        work: impl FnOnce(&str, &str, Option<usize>) -> R,
    ) -> Res<R> {
        self.with_string(&call.arguments[0], focus, |eval, text| {
            eval.with_string(&call.arguments[1], focus, |eval, wanted| {
                eval.settle_cells(text)?;
                eval.settle_cells(wanted)?;
                eval.world_mut().visit(text.len() / 4)?;
                let at_start = call.function == Function::StartsWith;
                let found = if at_start { text.starts_with(&**wanted).then_some(0) } else { text.find(&**wanted) };
                // Which occurrence comes first matters only where the text is cut there.
                let is_cut = matches!(call.function, Function::SubstringBefore | Function::SubstringAfter);
                let passed = &text[..found.map_or(text.len(), |at| if is_cut { at } else { 0 })];
                if (eval.has_marks(passed) || found.is_none() && eval.has_marks(wanted))
                    && could_hide_in(passed, wanted, at_start)
                {
                    let holds: fn(&str, &str) -> bool =
                        if at_start { |a, b| a.starts_with(b) } else { |a, b| a.contains(b) };
                    eval.world_mut().guesses.take_to_fail(holds, passed, wanted, !marks::has_marks(wanted));
                }
                Ok(work(text, wanted, found))
            })
        })
    }

    fn substring(&mut self, call: &Call, focus: &Focus, out: &mut String) -> Res<()> {
        let start = round(self.number(&call.arguments[1], focus)?);
        let end = match call.arguments.get(2) {
            Some(length) => start + round(self.number(length, focus)?),
            None => f64::INFINITY,
        };
        self.with_plain(&call.arguments[0], focus, |_, text| {
            if start < end {
                let offset =
                    |position: f64| text.char_indices().nth((position - 1.0) as usize).map_or(text.len(), |(at, _)| at);
                out.push_str(&text[offset(start)..if end == f64::INFINITY { text.len() } else { offset(end) }]);
            }
            Ok(())
        })
    }

    fn translate(&mut self, call: &Call, focus: &Focus, out: &mut String) -> Res<()> {
        self.with_plain(&call.arguments[1], focus, |eval, from| {
            eval.with_plain(&call.arguments[2], focus, |eval, to| {
                eval.with_string(&call.arguments[0], focus, |eval, text| {
                    // A generated id is a name, which is left as it is unless a name's character is to be replaced.
                    if from.contains(is_name_char) {
                        eval.settle_all(text)?
                    } else {
                        eval.settle_cells(text)?
                    }
                    eval.world_mut().visit(text.len() * (1 + from.len() / 16))?;
                    let (from_is_ascii, to_is_ascii) = (from.is_ascii(), to.is_ascii());
                    out.extend(text.chars().filter_map(|c| match from.find(c) {
                        None => Some(c),
                        Some(at) if from_is_ascii && to_is_ascii => to.as_bytes().get(at).map(|&byte| char::from(byte)),
                        Some(at) => to.chars().nth(from[..at].chars().count()),
                    }));
                    Ok(())
                })
            })
        })
    }

    fn format_number(&mut self, call: &Call, focus: &Focus, out: &mut String) -> Res<()> {
        let value = self.number(&call.arguments[0], focus)?;
        let format = if call.arguments.len() > 2 { Some(self.named_by(call, 2, focus)?) } else { None };
        if let (Expr::Literal(text), world) = (&call.arguments[1], self.world())
            && let Some(picture) = world.spares.pictures.get(text, format, false)
        {
            picture.write(value, &world.processor, out);
            return Ok(());
        }
        let picture = self.with_plain(&call.arguments[1], focus, |eval, text| {
            if let Some(kept) = eval.world().spares.pictures.get(text, format, false) {
                return Ok(kept.clone());
            }
            let Some(symbols) = eval.host.decimal_format(format) else {
                let name = format.map_or("", |name| eval.world().names.local(name));
                return Interrupt::fault(format!("there is no xsl:decimal-format named `{name}`"));
            };
            let picture = Arc::new(Picture::parse(text, symbols).or_else(Interrupt::fault)?);
            Ok(eval.world_mut().spares.pictures.keep(text, format, false, picture))
        })?;
        picture.write(value, &self.world().processor, out);
        Ok(())
    }
}

/// Whether `wanted`, not found in `text`, could be there for some choice of the generated ids in them.
fn could_hide_in(text: &str, wanted: &str, at_start: bool) -> bool {
    let is_separator = |c: char| !is_name_char(c) && (!c.is_control() || c.is_whitespace());
    let lacks_separator = wanted.chars().any(|c| is_separator(c) && !text.contains(c));
    let literal_start = |text: &str| text.bytes().take_while(|byte| !byte.is_ascii_control()).collect::<Vec<u8>>();
    let starts_differ = at_start && literal_start(text).iter().zip(literal_start(wanted)).any(|(a, b)| *a != b);
    !(text.is_empty() || lacks_separator || starts_differ || wanted.chars().all(is_separator))
}
