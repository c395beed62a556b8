//! The modes of XSLT 3.0: a template may be in several or in all, and `xsl:mode` chooses the built-in rules.

use crate::hashing::HashMap;
use crate::rules::Compiled;
use crate::rules::xslt::Compiler;
use crate::rules::xslt::built_in::apply;
use crate::rules::xslt::syntax::Element;
use crate::transducer::{Callee, Giving, Op, Rhs, Rule, Selection, StateId, Template};
use crate::tree::NodeTest;
use crate::xpath::{Axis, Expr};

const ON_NO_MATCH: [&str; 6] = ["text-only-copy", "shallow-copy", "deep-copy", "shallow-skip", "deep-skip", "fail"];

#[derive(Default)]
pub struct Modes {
    /// The rules so far that are in every mode, also in those that have not been named yet.
    pub in_all: Vec<Rule>,
    /// The one mode in which the template being compiled can be entered, if there is only one.
    pub only: Option<StateId>,
    on_no_match: HashMap<StateId, &'static str>,
}

impl Compiler<'_> {
    fn mode_written(&mut self, element: Element<'_>, attribute: &str, written: &str) -> Compiled<StateId> {
        let name = match written {
            "#default" => self.lexical.default_mode,
            "#unnamed" => None,
            _ => Some(self.expand(element, attribute, written)?),
        };
        Ok(self.mode_named(name, element))
    }

    /// Those of an `xsl:template`; `None` for all.
    pub(in crate::rules::xslt) fn modes_of(&mut self, template: Element<'_>) -> Compiled<Option<Vec<StateId>>> {
        if !self.out.is_3_0 {
            return self.mode(template).map(|mode| Some(vec![mode]));
        }
        match template.attribute("mode").unwrap_or("#default").trim_ascii() {
            "#all" => Ok(None),
            list => list.split_ascii_whitespace().map(|it| self.mode_written(template, "mode", it).map(Some)).collect(),
        }
    }

    /// What an `xsl:apply-templates` calls.
    pub(in crate::rules::xslt) fn applied(&mut self, element: Element<'_>, selection: Selection) -> Compiled<Callee> {
        let mode = match element.attribute("mode").unwrap_or("#default").trim_ascii() {
            _ if !self.out.is_3_0 => self.mode(element)?,
            "#current" if let Some(only) = self.later_modes.only => only,
            "#current" => return Ok(Callee::Current(selection)),
            written => self.mode_written(element, "mode", written)?,
        };
        Ok(Callee::Each(mode, selection))
    }

    /// Declarations come in order of precedence, so each overrides those before.
    pub(in crate::rules::xslt) fn declare_mode(&mut self, element: Element<'_>) -> Compiled<()> {
        let mode = self.mode_written(element, "name", element.attribute("name").unwrap_or("#unnamed").trim_ascii())?;
        if let Some(written) = element.attribute("on-no-match") {
            let Some(&known) = ON_NO_MATCH.iter().find(|&&known| known == written.trim_ascii()) else {
                let message = format!("`on-no-match` must be one of `{}` [XTSE0020]", ON_NO_MATCH.join("`, `"));
                return element.fault_in("on-no-match", 0, message);
            };
            self.later_modes.on_no_match.insert(mode, known);
        }
        if let Some(written) = element.attribute("on-multiple-match") {
            self.out.states[mode as usize].fails_on_ties = written.trim_ascii() == "fail";
        }
        Ok(())
    }

    /// Adds a mode's built-in rules. Tells whether those of XSLT 1.0 are still needed for its nodes.
    pub(in crate::rules::xslt) fn add_later_built_in_rules(
        &mut self,
        mode: StateId,
        root: Element<'_>,
    ) -> Compiled<bool> {
        let (way, site) = (self.later_modes.on_no_match.get(&mode).copied().unwrap_or(ON_NO_MATCH[0]), self.site(root));
        let down = |axis| apply(mode, Expr::step(axis, NodeTest::Any), site);
        let inside = || Rhs::sequence(vec![down(Axis::Attribute), down(Axis::Child)], site);
        let mut own = |text| self.with_focus(false, |compiler| compiler.own_expression(root, text));
        let members = apply(mode, own(".[. instance of array(*)]?*")?.any_items(), site);
        let itself = |giving| Rhs::new(Op::Items(Expr::context_item(), giving), site);
        let rules = match way {
            "text-only-copy" => {
                let atomic =
                    Selection { nodes: own(".[. instance of xs:anyAtomicType]")?.any_items(), sort: Vec::new() };
                let text =
                    Rhs::new(Op::ForEach(atomic, Box::new(Rhs::new(Op::ValueOf(own("string(.)")?), site))), site);
                vec![
                    ("comment() | processing-instruction()", Rhs::default()),
                    (".", Rhs::sequence(vec![text, members], site)),
                ]
            }
            "shallow-copy" => {
                let copy = Rhs::new(Op::Copy(Box::new([Rhs::default(), inside()]), true), site);
                vec![("/ | node() | @*", copy), (".", itself(Giving::Copies))]
            }
            "deep-copy" => vec![(".", itself(Giving::Copies))],
            "shallow-skip" => vec![("/ | *", inside()), ("text() | @*", Rhs::default()), (".", members)],
            "deep-skip" => vec![("/", down(Axis::Child))],
            _ => {
                let error = "error(QName('http://www.w3.org/2005/xqt-errors', 'err:XTDE0555'), 'no template matches in this mode')";
                vec![(".", Rhs::new(Op::Items(own(error)?, Giving::Same), site))]
            }
        };
        for (pattern, body) in rules {
            let copies_in = matches!(body.op, Op::Copy(..)).then_some(mode);
            let template =
                self.add_template(Template { body, site, is_built_in: true, copies_in, ..Template::default() });
            self.add_rules(mode, pattern, 0, template);
        }
        Ok(way == ON_NO_MATCH[0])
    }
}
