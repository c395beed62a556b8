//! Random stylesheets that make sequences, and their text.

use std::fmt;

use crate::random::Random;

pub type Body = Vec<Step>;

/// What XPath does with a sequence.
#[derive(Clone, Copy)]
pub enum View {
    Whole,
    Count,
    Reversed,
    First,
    Joined,
    Twice,
}

#[derive(Clone)]
pub enum Source {
    Number(u8),
    Variable(usize),
    Tunnel,
    Call(usize, Box<Source>),
}

#[derive(Clone)]
pub enum Step {
    Text(&'static str),
    Items(View, Source),
    Element(Body),
    /// `xsl:value-of` with a separator.
    Joined(Body),
    Either(Body, Body),
    Repeat(Body),
    Terminate,
    /// A typed variable, and its scope. Variables are numbered by their depth.
    Let(usize, Body, Body),
    If(Source, Body),
    /// Runs the body for each group of equal neighbours, which is the variable of this number.
    Groups(usize, Source, Body),
    /// Two rounds, of which the first may be the last. The variable starts empty, and then holds what the second body gave.
    Iterate(usize, Body, Body),
    /// Calls the named template with this in the tunnel.
    Tunnel(Body),
    OnEmpty(Body, Body),
}

pub struct Program {
    /// Each has one parameter, the variable 0, and calls only those before it.
    pub functions: Vec<Body>,
    pub template: Body,
    pub main: Body,
    pub choices: usize,
}

struct Generator<'a> {
    random: &'a mut Random,
    functions: usize,
    is_in_template: bool,
    choices: usize,
}

impl Generator<'_> {
    fn source(&mut self, variables: usize) -> Source {
        match self.random.below(10) {
            0..=4 if variables > 0 => Source::Variable(self.random.below(variables)),
            5 | 6 if self.is_in_template => Source::Tunnel,
            5..=8 if self.functions > 0 => {
                let argument =
                    if variables > 0 { Source::Variable(self.random.below(variables)) } else { Source::Number(1) };
                Source::Call(self.random.below(self.functions), Box::new(argument))
            }
            _ => Source::Number(self.random.pick(&[1, 2])),
        }
    }

    fn body(&mut self, depth: usize, variables: usize) -> Body {
        (0..self.random.pick(&[0, 1, 1, 1, 2, 2, 2, 3])).map(|_| self.step(depth, variables)).collect()
    }

    fn step(&mut self, depth: usize, variables: usize) -> Step {
        use View::{Count, First, Joined, Reversed, Twice, Whole};
        let (inner, form) = (depth.saturating_sub(1), self.random.below(if depth == 0 { 8 } else { 26 }));
        self.choices += usize::from(matches!(form, 11..=15 | 22));
        match form {
            0 | 1 => Step::Text(self.random.pick(&["x", "x", ""])),
            2..=7 => Step::Items(
                self.random.pick(&[Whole, Whole, Whole, Count, Reversed, First, Joined, Twice]),
                self.source(variables),
            ),
            8 | 9 => Step::Element(self.body(inner, variables)),
            10 => Step::Joined(self.body(inner, variables)),
            11..=13 => Step::Either(self.body(inner, variables), self.body(inner, variables)),
            14 => Step::Repeat(self.body(inner, variables)),
            15 => Step::Either(self.body(inner, variables), vec![Step::Terminate]),
            16..=19 => Step::Let(variables, self.body(inner, variables), self.body(inner, variables + 1)),
            20 => Step::If(self.source(variables), self.body(inner, variables)),
            21 => Step::Groups(variables, self.source(variables), self.body(inner, variables + 1)),
            22 => Step::Iterate(variables, self.body(inner, variables + 1), self.body(0, variables + 1)),
            23 | 24 if !self.is_in_template => Step::Tunnel(self.body(inner, variables)),
            _ => Step::OnEmpty(self.body(inner, variables), self.body(0, variables)),
        }
    }
}

impl Program {
    pub fn new(random: &mut Random) -> Program {
        let mut generator = Generator { random, functions: 0, is_in_template: true, choices: 0 };
        let template = generator.body(1, 0);
        generator.is_in_template = false;
        let mut functions = Vec::new();
        for _ in 0..generator.random.below(3) {
            functions.push(vec![generator.step(1, 1), generator.step(1, 1)]);
            generator.functions += 1;
        }
        let main = vec![generator.step(3, 0), generator.step(2, 0)];
        Program { functions, template, main, choices: generator.choices }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Source::Number(number) => write!(f, "{number}"),
            Source::Variable(number) => write!(f, "$v{number}"),
            Source::Tunnel => f.write_str("$t"),
            Source::Call(number, argument) => write!(f, "f:f{number}({argument})"),
        }
    }
}

fn text(body: &[Step]) -> String {
    body.iter().map(Step::to_string).collect()
}

fn typed(instruction: &str, name: &str, body: &[Step]) -> String {
    format!(r#"<xsl:{instruction} name="{name}" as="item()*">{}</xsl:{instruction}>"#, text(body))
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let either =
            |a: &str, b: &str| format!("<v:either><v:option>{a}</v:option><v:option>{b}</v:option></v:either>");
        f.write_str(&match self {
            Step::Text(literal) => format!("<xsl:text>{literal}</xsl:text>"),
            Step::Items(view, source) => {
                let select = match view {
                    View::Whole => source.to_string(),
                    View::Count => format!("count({source})"),
                    View::Reversed => format!("reverse({source})"),
                    View::First => format!("head({source})"),
                    View::Joined => format!("string-join({source}, 'x')"),
                    View::Twice => format!("{source}, {source}"),
                };
                format!(r#"<xsl:sequence select="{select}"/>"#)
            }
            Step::Element(body) => format!("<e>{}</e>", text(body)),
            Step::Joined(body) => format!(r#"<xsl:value-of separator="x">{}</xsl:value-of>"#, text(body)),
            Step::Either(first, second) => either(&text(first), &text(second)),
            Step::Repeat(body) => format!(r#"<v:repeat max="2">{}</v:repeat>"#, text(body)),
            Step::Terminate => r#"<xsl:message terminate="yes"/>"#.into(),
            Step::Let(number, value, scope) => {
                format!("<xsl:sequence>{}{}</xsl:sequence>", typed("variable", &format!("v{number}"), value), text(scope))
            }
            Step::If(source, body) => format!(r#"<xsl:if test="count({source}) = 1">{}</xsl:if>"#, text(body)),
            Step::Groups(number, source, body) => format!(
                r#"<xsl:for-each-group select="{source}" group-adjacent="string()"><xsl:variable name="v{number}" select="current-group()"/>{}</xsl:for-each-group>"#,
                text(body)
            ),
            Step::Iterate(number, body, next) => {
                let next = format!("<xsl:next-iteration>{}</xsl:next-iteration>", typed("with-param", &format!("v{number}"), next));
                let parameter = format!(r#"<xsl:param name="v{number}" select="()"/>"#);
                format!(r#"<xsl:iterate select="1 to 2">{parameter}{}{}</xsl:iterate>"#, text(body), either("<xsl:break/>", &next))
            }
            Step::Tunnel(value) => {
                let argument = typed("with-param", "t", value).replacen(" as=", r#" tunnel="yes" as="#, 1);
                format!(r#"<xsl:call-template name="outer">{argument}</xsl:call-template>"#)
            }
            Step::OnEmpty(body, instead) => {
                format!("<xsl:sequence>{}<xsl:on-empty>{}</xsl:on-empty></xsl:sequence>", text(body), text(instead))
            }
        })
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let namespaces =
            r#"xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules" xmlns:f="urn:f""#;
        writeln!(f, r#"<xsl:stylesheet version="3.0" {namespaces} exclude-result-prefixes="f">"#)?;
        for (number, body) in self.functions.iter().enumerate() {
            writeln!(f, r#"<xsl:function name="f:f{number}"><xsl:param name="v0"/>{}</xsl:function>"#, text(body))?;
        }
        writeln!(f, r#"<xsl:template name="outer"><xsl:call-template name="inner"/></xsl:template>"#)?;
        let parameter = r#"<xsl:param name="t" tunnel="yes"/>"#;
        writeln!(f, r#"<xsl:template name="inner">{parameter}{}</xsl:template>"#, text(&self.template))?;
        write!(f, r#"<xsl:template match="/"><r>{}</r></xsl:template></xsl:stylesheet>"#, text(&self.main))
    }
}
