//! EXSLT's math and strings modules.

use super::{Function, Math};
use crate::read::chars::{is_xml_char, push_percent_escaped};
use crate::read::{Atom, QName};
use crate::tree::{Node, TreeBuilder};
use crate::xpath::ast::{Call, Expr};
use crate::xpath::{Eval, Focus, Host, Interrupt, Res};

/// Each constant as EXSLT spells it, to more digits than a number holds.
const CONSTANTS: [(&str, &str); 7] = [
    ("PI", "3.14159265358979323846"),
    ("E", "2.71828182845904523536"),
    ("SQRRT2", "1.41421356237309504880"),
    ("LN2", "0.69314718055994530942"),
    ("LN10", "2.30258509299404568402"),
    ("LOG2E", "1.44269504088896340736"),
    ("SQRT1_2", "0.70710678118654752440"),
];

impl<H: Host> Eval<'_, H> {
    /// The largest or smallest number among the nodes; NaN if there is none, or any is NaN.
    pub(super) fn extreme(&mut self, nodes: &[Node], largest: bool) -> Res<f64> {
        let mut extreme = f64::NAN;
        for &node in nodes {
            let own = self.node_as_number(node)?;
            if own.is_nan() {
                return Ok(own);
            }
            extreme = if largest { own.max(extreme) } else { own.min(extreme) };
        }
        Ok(extreme)
    }

    pub(super) fn math(&mut self, function: Math, arguments: &[Expr], focus: &Focus) -> Res<f64> {
        let unary = match function {
            Math::Min | Math::Max => {
                return self.with_nodes(&arguments[0], focus, |eval, nodes| eval.extreme(nodes, function == Math::Max));
            }
            Math::Power => return Ok(self.number(&arguments[0], focus)?.powf(self.number(&arguments[1], focus)?)),
            Math::Atan2 => return Ok(self.number(&arguments[0], focus)?.atan2(self.number(&arguments[1], focus)?)),
            Math::Constant => {
                let length = self.number(&arguments[1], focus)? as usize;
                let name = self.text_argument(arguments, 0, "", focus)?;
                let digits = CONSTANTS.iter().find(|constant| constant.0 == name).map_or("", |constant| constant.1);
                return self.text_as_number(&mut digits[..length.min(digits.len())].to_owned());
            }
            Math::Abs => f64::abs,
            Math::Sqrt => f64::sqrt,
            Math::Log => f64::ln,
            Math::Exp => f64::exp,
            Math::Sin => f64::sin,
            Math::Cos => f64::cos,
            Math::Tan => f64::tan,
            Math::Asin => f64::asin,
            Math::Acos => f64::acos,
            Math::Atan => f64::atan,
        };
        self.number(&arguments[0], focus).map(unary)
    }

    pub(super) fn text_argument(
        &mut self,
        arguments: &[Expr],
        index: usize,
        default: &str,
        focus: &Focus,
    ) -> Res<String> {
        match arguments.get(index) {
            Some(argument) => self.with_plain(argument, focus, |_, text| Ok(text.to_owned())),
            None => Ok(default.to_owned()),
        }
    }

    pub(super) fn texts(&mut self, expr: &Expr, focus: &Focus) -> Res<Vec<String>> {
        let mut texts = Vec::new();
        self.each_text(expr, focus, |_, text, _| {
            texts.push(text.clone());
            Ok(())
        })?;
        Ok(texts)
    }

    /// `str:tokenize` and `str:split`.
    pub(super) fn tokens(&mut self, call: &Call, focus: &Focus, out: &mut Vec<Node>) -> Res<()> {
        let by_characters = call.function == Function::Tokenize;
        let text = self.text_argument(&call.arguments, 0, "", focus)?;
        let separator = self.text_argument(&call.arguments, 1, if by_characters { "\t\r\n " } else { " " }, focus)?;
        let tokens: Vec<&str> = if by_characters && !separator.is_empty() {
            text.split(|c| separator.contains(c)).collect()
        } else {
            text.split(&separator).collect()
        };
        // What follows the last separator is no token if it is empty, whoever splits.
        let has_gap =
            !by_characters && !separator.is_empty() && tokens.iter().rev().skip(1).any(|token| token.is_empty());
        let keeps_empty = has_gap && self.world().processor.ask(|profile| profile.keeps_empty_tokens);
        let name = QName { name: self.world().names.intern("", "token"), prefix: Atom::EMPTY };
        let mut builder = TreeBuilder::default();
        for (index, token) in tokens.iter().enumerate() {
            if !token.is_empty() || keeps_empty && index + 1 < tokens.len() {
                builder.start_element(name);
                builder.append_text(token);
                builder.end_element();
            }
        }
        self.add_children(builder, out)
    }

    pub(super) fn exslt_string(&mut self, call: &Call, focus: &Focus, out: &mut String) -> Res<()> {
        let arguments = call.arguments.as_slice();
        match call.function {
            Function::ConcatNodes => out.extend(self.texts(&arguments[0], focus)?),
            Function::Padding => {
                let length = self.number(&arguments[0], focus)? as usize;
                self.world().check_size(length)?;
                out.extend(self.text_argument(arguments, 1, " ", focus)?.chars().cycle().take(length));
            }
            Function::Align => {
                let text = self.text_argument(arguments, 0, "", focus)?;
                let padding = self.text_argument(arguments, 1, "", focus)?;
                let (width, length) = (padding.chars().count(), text.chars().count());
                let before = match self.text_argument(arguments, 2, "", focus)?.as_str() {
                    "right" => width.saturating_sub(length),
                    "center" => width.saturating_sub(length) / 2,
                    _ => 0,
                };
                out.extend(
                    padding
                        .chars()
                        .take(before)
                        .chain(text.chars())
                        .chain(padding.chars().skip(before + length))
                        .take(width),
                );
            }
            Function::DateMath(math) => out.push_str(&self.date_math(math, call, focus)?),
            Function::EncodeUri => {
                let text = self.uri_argument(arguments, 2, focus)?;
                let kept = if self.boolean(&arguments[1], focus)? { "-_.!~*'()" } else { "-_.!~*'();/?:@&=+$,[]" };
                let also_kept = self.world().processor.ask(|profile| {
                    Some(profile.unescaped_in_uris)
                        .filter(|also| text.contains(|c| also.contains(c)))
                        .unwrap_or_default()
                });
                push_percent_escaped(out, &text, &format!("{kept}{also_kept}"));
            }
            _ => {
                let text = self.uri_argument(arguments, 1, focus)?;
                let decoded = percent_encoding::percent_decode_str(&text).decode_utf8().unwrap_or_default();
                if !decoded.chars().all(is_xml_char) {
                    return Interrupt::fault("str:decode-uri() gives a character that XML does not allow");
                }
                out.push_str(&decoded);
            }
        }
        self.world_mut().visit(out.len())
    }

    /// EXSLT gives the empty string for an encoding that is not supported.
    fn uri_argument(&mut self, arguments: &[Expr], encoding: usize, focus: &Focus) -> Res<String> {
        let is_utf8 = self.text_argument(arguments, encoding, "UTF-8", focus)?.eq_ignore_ascii_case("UTF-8");
        if is_utf8 { self.text_argument(arguments, 0, "", focus) } else { Ok(String::new()) }
    }
}
