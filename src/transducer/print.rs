//! Compiled rules in a readable form, close to the paper's notation.

use std::fmt::{Result, Write};

use super::{
    Binding, Call, Callee, Condition, Enclosure, Giving, NodeName, Op, Rhs, Selection, Source, State, Symbol,
    TemplateId, Transducer, Trees,
};
use crate::read::{Name, Names};
use crate::tree::with_stack;
use crate::xpath::{Expr, Printer};

pub struct RulePrinter<'a> {
    rules: &'a Transducer,
    names: &'a Names,
    /// The variables in scope, by slot.
    locals: Vec<String>,
    out: String,
}

impl<'a> RulePrinter<'a> {
    /// Each rule of a state, with its template.
    pub fn rules_of(rules: &'a Transducer, names: &'a Names, state: &State) -> Vec<(TemplateId, String)> {
        let symbols = state.symbols.iter().map(|(symbol, &template)| (template, symbol_text(*symbol, names)));
        let mut heads: Vec<(TemplateId, String)> =
            state.only.map(|only| (only, ".".to_owned())).into_iter().chain(symbols).collect();
        for rule in &state.rules {
            if heads.iter().all(|head| head.0 != rule.template) {
                heads.push((rule.template, rule.source.split_ascii_whitespace().collect::<Vec<_>>().join(" ")));
            }
        }
        let print = |(id, head): (TemplateId, String)| {
            let template = rules.template(id);
            let sigil = if rules.trees.is_some() { "" } else { "$" };
            let locals: Vec<String> =
                template.parameters.iter().map(|&name| format!("{sigil}{}", names.local(name))).collect();
            let parameters = if locals.is_empty() { String::new() } else { format!("({})", locals.join(", ")) };
            let mut printer =
                RulePrinter { rules, names, locals, out: format!("<{}, {head}>{parameters} -> ", state.name) };
            let _ = printer.rhs(&template.body);
            (id, printer.out)
        };
        heads.into_iter().map(print).collect()
    }

    /// A transition's head, followed by its conditions.
    pub fn with_conditions(rules: &'a Transducer, names: &'a Names, head: String, conditions: &[Condition]) -> String {
        let mut printer = RulePrinter {
            rules,
            names,
            locals: Vec::new(),
            out: head + if conditions.is_empty() { "" } else { " where " },
        };
        let _ = printer.list(conditions, ", ", Self::condition);
        printer.out
    }

    fn expr(&mut self, expr: &Expr) -> Result {
        let global = |index: u32| self.rules.globals[index as usize].binding.name;
        Printer { names: self.names, locals: &self.locals, global: &global, bound: 0 }.write(expr, &mut self.out)
    }

    fn braced(&mut self, word: &str, expr: &Expr) -> Result {
        write!(self.out, "{word}{{")?;
        self.expr(expr)?;
        self.out.write_char('}')
    }

    fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        separator: &str,
        mut write: impl FnMut(&mut Self, T) -> Result,
    ) -> Result {
        items.into_iter().enumerate().try_for_each(|(index, item)| {
            self.out.push_str(if index > 0 { separator } else { "" });
            write(self, item)
        })
    }

    /// `word(parts)`, with those that are empty left out.
    fn applied(&mut self, word: &str, parts: &[&Rhs]) -> Result {
        self.out.push_str(word);
        if parts.iter().all(|part| part.is_empty()) && self.rules.trees != Some(Trees::Binary) {
            return Ok(());
        }
        self.out.push('(');
        self.list(parts.iter().filter(|part| !part.is_empty()), ", ", |printer, part| printer.rhs(part))?;
        self.out.write_char(')')
    }

    fn name(&mut self, sigil: &str, name: &NodeName) -> Result {
        match name {
            NodeName::Fixed(name) => write!(self.out, "{sigil}{}", self.names.written(*name)),
            NodeName::Computed(computed) => self.braced(sigil, &computed.name),
        }
    }

    fn selection(&mut self, selection: &Selection) -> Result {
        self.expr(&selection.nodes)?;
        selection.sort.iter().try_for_each(|key| self.braced(" by ", &key.value))
    }

    fn source(&mut self, binding: &Binding) -> Result {
        match &binding.source {
            Source::Select(expr @ Expr::Local(_)) => self.expr(expr),
            Source::Select(expr) | Source::Text(expr) => self.braced("", expr),
            Source::Content(body) => self.rhs(body),
        }
    }

    fn call(&mut self, call: &Call) -> Result {
        let unnamed = match call.callee {
            Callee::Current(_) => "mode #current",
            Callee::Next => "next-match",
            _ => "imports",
        };
        write!(self.out, "<{}, ", call.state().map_or(unnamed, |state| &self.rules.state(state).name))?;
        match &call.callee {
            Callee::Each(_, selection) | Callee::Current(selection) => self.selection(selection)?,
            Callee::Child(_, index) => write!(self.out, "x{}", index + 1)?,
            Callee::Here(_) | Callee::Function(_) | Callee::Imports | Callee::Next => self.out.push('.'),
        }
        self.out.push_str(if call.arguments.is_empty() { ">" } else { ">(" });
        self.list(&call.arguments, ", ", |printer, argument| {
            if printer.rules.trees.is_none() {
                printer.out.push_str(if argument.is_tunnel { "tunnel " } else { "" });
                write!(printer.out, "{} = ", printer.names.local(argument.name))?;
            }
            printer.source(argument)
        })?;
        self.out.write_str(if call.arguments.is_empty() { "" } else { ")" })
    }

    fn bind(&mut self, slot: u32, name: Name) -> Result {
        let shown = if name == Name::NONE {
            format!("z{}", 1 + self.locals.iter().take(slot as usize).filter(|local| local.starts_with('z')).count())
        } else {
            format!("${}", self.names.local(name))
        };
        self.out.push_str(&shown);
        self.locals.resize(self.locals.len().max(slot as usize + 1), String::new());
        self.locals[slot as usize] = shown;
        Ok(())
    }

    fn condition(&mut self, condition: &Condition) -> Result {
        match *condition {
            Condition::In { child, state, wanted } => {
                write!(
                    self.out,
                    "x{} {}in {}",
                    child + 1,
                    if wanted { "" } else { "not " },
                    self.rules.lookahead.states[state as usize]
                )
            }
            Condition::Equal { left, right, wanted } => {
                write!(self.out, "x{} {} x{}", left + 1, if wanted { "=" } else { "!=" }, right + 1)
            }
        }
    }

    fn rhs(&mut self, rhs: &Rhs) -> Result {
        with_stack(|| match &rhs.op {
            Op::Empty => self.out.write_char('#'),
            Op::Sequence(items) => self.list(items, ", ", Self::rhs),
            Op::Text(text) => write!(self.out, "{text:?}"),
            Op::ValueOf(expr) => self.braced("", expr),
            Op::Unescaped(expr) => self.braced("unescaped", expr),
            Op::Number(_) => self.out.write_str("number"),
            Op::Element(element) => {
                self.name("", &element.name).and_then(|()| self.applied("", &[&element.attributes, &element.content]))
            }
            Op::Attribute(name, value) => self.name("@", name).and_then(|()| self.applied("", &[value])),
            Op::Comment(body) => self.applied("comment", &[body]),
            Op::Instruction(name, body) => self.braced("instruction", name).and_then(|()| self.applied("", &[body])),
            Op::Copy(parts, _) => self.applied("*", &[&parts[0], &parts[1]]),
            Op::CopyOf(expr @ Expr::Local(_)) => self.expr(expr),
            Op::CopyOf(expr) => self.braced("copy", expr),
            Op::Items(expr, Giving::Same) => self.braced("items", expr),
            Op::Items(expr, _) => self.braced("copy", expr),
            Op::Namespace(parts) => self.braced("namespace", &parts[0]).and_then(|()| self.braced("", &parts[1])),
            Op::Enclose(Enclosure::Document, body) => self.applied("root", &[body]),
            Op::Enclose(Enclosure::Disinherited, body) => self.applied("disinherit", &[body]),
            Op::Enclose(Enclosure::Text, body) => self.applied("text", &[body]),
            Op::Groups(grouping, body) => {
                self.out.push_str("each group {");
                self.selection(&grouping.population)?;
                self.applied("} ", &[body])
            }
            Op::Analyze(analysis, parts) => {
                self.braced("each match ", &analysis.regex).and_then(|()| self.braced(" in ", &analysis.text))?;
                self.applied(" ", &[&parts[0]]).and_then(|()| self.applied(" between ", &[&parts[1]]))
            }
            Op::Round(slot, parts) => {
                self.out.push_str("next ");
                self.bind(slot + 2, self.names.intern("", "position"))?;
                self.applied(" ", &[&parts[0]]).and_then(|()| self.applied(" at last ", &[&parts[1]]))
            }
            Op::One(body) => self.rhs(body),
            Op::If(branches, otherwise) => {
                self.list(branches, " else ", |printer, (test, body)| {
                    printer.braced("if ", &test.expr).and_then(|()| printer.applied(" then ", &[body]))
                })?;
                if otherwise.is_empty() { Ok(()) } else { self.applied(" else ", &[otherwise]) }
            }
            Op::Guard(conditions, body) => {
                self.rhs(body)?;
                self.out.push_str(" where ");
                self.list(conditions, ", ", Self::condition)
            }
            Op::ForEach(selection, body) => self
                .out
                .write_str("each {")
                .and_then(|()| self.selection(selection))
                .and_then(|()| self.applied("} ", &[body])),
            Op::Call(call) => self.call(call),
            Op::Let(bindings, body) => {
                for binding in bindings {
                    self.out.push_str(if binding.is_default { "default " } else { "let " });
                    self.bind(binding.slot, binding.name)?;
                    self.out.push_str(" = ");
                    self.source(binding)?;
                    self.out.push_str(" in ");
                }
                self.rhs(body)
            }
            Op::LetTuple(call, first, body) => {
                self.out.push_str("let (");
                let count = call.state().map_or(0, |state| self.rules.state(state).dimension as u32);
                self.list(*first..first + count, ", ", |printer, slot| printer.bind(slot, Name::NONE))?;
                self.out.push_str(") = ");
                self.call(call)?;
                self.out.push_str(" in ");
                self.rhs(body)
            }
            Op::Tuple(results) => self
                .out
                .write_char('(')
                .and_then(|()| self.list(results, if self.rules.trees.is_some() { ", " } else { "; " }, Self::rhs))
                .and_then(|()| self.out.write_char(')')),
            Op::Choice(options) if self.rules.trees.is_some() => self.list(options, " | ", Self::rhs),
            Op::Choice(options) => self
                .out
                .write_char('[')
                .and_then(|()| self.list(options, " | ", Self::rhs))
                .and_then(|()| self.out.write_char(']')),
            Op::Repeat { min, max, body } => {
                self.applied(&format!("repeat {min}..{}", max.map_or(String::new(), |max| max.to_string())), &[body])
            }
            Op::AnyOrder(body) => self.applied("any-order", &[body]),
            Op::AnyElement(test) => write!(self.out, "any[{}]", Printer::test(*test, self.names)),
            Op::AnyContent => self.out.write_str("any-content"),
            Op::AnyAttributes => self.out.write_str("any-attributes"),
            Op::Embedded(body) => self.applied("embedded", &[body]),
            Op::AnyText(rule) => write!(self.out, "text[{}]", rule.source),
            Op::Message { terminate, .. } => self.out.write_str(if *terminate { "fail" } else { "message" }),
            Op::Secondary(secondary) => self.applied("document", &[&secondary.body]),
            Op::Result(_) => self.out.write_str("result"),
            Op::Fault(_) => self.out.write_str("error"),
        })
    }
}

pub fn symbol_text(symbol: Symbol, names: &Names) -> String {
    let children = |rank: u32| (1..=rank).map(|index| format!("x{index}")).collect::<Vec<_>>().join(", ");
    match symbol {
        Symbol::Named(name, 0) => names.local(name).to_owned(),
        Symbol::Named(name, rank) => format!("{}({})", names.local(name), children(rank)),
        Symbol::End => "#".into(),
        Symbol::Other => "*(x1, x2)".into(),
    }
}
