//! The XSLT text of a rule file.

use std::fmt;

use super::syntax::{Binding, Constraint, Counter, Expression, Instruction, Kind, Select, Test};

const NAMESPACES: &str = r#"xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules""#;

impl Kind {
    /// The element's name and attributes.
    fn tag(&self) -> String {
        match self {
            Kind::Stylesheet { by_name } => {
                let evaluation = if *by_name { r#" v:evaluation="by-name""# } else { "" };
                format!(r#"xsl:stylesheet version="1.0" {NAMESPACES}{evaluation}"#)
            }
            Kind::Main => r#"xsl:template match="/""#.into(),
            Kind::Template(number) => format!(r#"xsl:template name="t{number}""#),
            Kind::Variable(binding) => format!("xsl:variable {binding}"),
            Kind::Parameter(binding) => format!("xsl:param {binding}"),
            Kind::Argument(binding) => format!("xsl:with-param {binding}"),
            Kind::Call { template, into, .. } if into.is_empty() => format!(r#"xsl:call-template name="t{template}""#),
            Kind::Call { template, into, .. } => {
                let names: Vec<String> = into.iter().map(|name| format!("v{name}")).collect();
                format!(r#"v:call name="t{template}" into="{}""#, names.join(" "))
            }
            Kind::Apply { template, select } => format!(r#"xsl:apply-templates select="{select}" mode="t{template}""#),
            Kind::Result => "v:result".into(),
            Kind::Element { name, attributes } => {
                let attribute = |(name, value): &(&str, Expression)| format!(r#" {name}="{}""#, value.as_template());
                attributes.iter().map(attribute).fold(name.to_string(), |tag, attribute| tag + &attribute)
            }
            Kind::Attribute(name) => format!(r#"xsl:attribute name="{name}""#),
            Kind::Comment => "xsl:comment".into(),
            Kind::Text(_) => "xsl:text".into(),
            Kind::ValueOf(expression) => format!(r#"xsl:value-of select="{expression}""#),
            Kind::CopyOf(name) => format!(r#"xsl:copy-of select="$v{name}""#),
            Kind::CopyInput(select) => format!(r#"xsl:copy-of select="{select}""#),
            Kind::ForEach(select) => format!(r#"xsl:for-each select="{select}""#),
            Kind::If(test) => format!(r#"xsl:if test="{test}""#),
            Kind::Choose => "xsl:choose".into(),
            Kind::When(test) => format!(r#"xsl:when test="{test}""#),
            Kind::Otherwise => "xsl:otherwise".into(),
            Kind::Terminate => r#"xsl:message terminate="yes""#.into(),
            Kind::Either => "v:either".into(),
            Kind::Option => "v:option".into(),
            Kind::Optional => "v:optional".into(),
            Kind::Repeat { min, max } => {
                let min = if *min > 0 { format!(r#" min="{min}""#) } else { String::new() };
                format!("v:repeat{min}{}", max.map_or(String::new(), |max| format!(r#" max="{max}""#)))
            }
            Kind::AnyOrder => "v:any-order".into(),
            Kind::Any(None) => "v:any".into(),
            Kind::Any(Some(name)) => format!(r#"v:any name="{name}""#),
            Kind::AnyContent => "v:any-content".into(),
            Kind::AnyAttributes => "v:any-attributes".into(),
            Kind::OpenText(Constraint::Fixed(attributes, _)) => format!("v:text {attributes}").trim_end().into(),
            Kind::OpenText(Constraint::EqualTo(value)) => format!(r#"v:text test="$value = {value}""#),
        }
    }

    /// What stands before the body.
    pub fn preamble(&self) -> String {
        let counter = |value: &str| format!(r#"<xsl:with-param name="n" select="{value}"/>"#);
        match self {
            Kind::Text(text) => text.to_string(),
            Kind::Template(_) => r#"<xsl:param name="n" select="0"/>"#.into(),
            Kind::Call { counter: Counter::Start(start @ 1..), .. } => counter(&start.to_string()),
            Kind::Call { counter: Counter::Decrement, .. } => counter("$n - 1"),
            _ => String::new(),
        }
    }
}

impl Instruction {
    pub fn tag(&self) -> String {
        match self.kind {
            Kind::Template(number) if !self.contains(|kind| matches!(kind, Kind::Result)) => {
                format!(r#"{} match="a" mode="t{number}""#, self.kind.tag())
            }
            _ => self.kind.tag(),
        }
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (tag, preamble) = (self.tag(), self.kind.preamble());
        if preamble.is_empty() && self.body.is_empty() {
            return write!(f, "<{tag}/>");
        }
        let separator = if matches!(self.kind, Kind::Stylesheet { .. }) { "\n" } else { "" };
        write!(f, "<{tag}>{preamble}{separator}")?;
        self.body.iter().try_for_each(|child| write!(f, "{child}{separator}"))?;
        write!(f, "</{}>", tag.split(' ').next().unwrap())
    }
}

impl fmt::Display for Binding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, r#"name="v{}""#, self.name)?;
        self.select.iter().try_for_each(|select| write!(f, r#" select="{select}""#))
    }
}

impl fmt::Display for Select {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Select::Current => "self::a",
            Select::All => "/in/a",
            Select::KeyedOne => "/in/a[@k = '1']",
            Select::Following => "following-sibling::a",
            Select::Next => "following-sibling::a[1]",
        })
    }
}

impl Expression {
    fn as_template(&self) -> String {
        match self {
            Expression::Literal(text) => text.to_string(),
            // Longer ones stay calls of `concat`, so that both spellings occur.
            Expression::Concat(parts) if parts.len() == 2 => parts.iter().map(Expression::as_template).collect(),
            _ => format!("{{{self}}}"),
        }
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Expression::Literal(text) => write!(f, "'{text}'"),
            Expression::Variable(name) => write!(f, "$v{name}"),
            Expression::ItemText => f.write_str("string(self::a)"),
            Expression::ItemKey => f.write_str("string(@k)"),
            Expression::Position => f.write_str("substring('1x1', position(), 1)"),
            Expression::CurrentId => f.write_str("generate-id()"),
            Expression::FirstItemId => f.write_str("generate-id(/in/a)"),
            Expression::Concat(parts) => {
                write!(f, "concat({})", parts.iter().map(Expression::to_string).collect::<Vec<_>>().join(", "))
            }
        }
    }
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Test::Equal(left, right) => write!(f, "{left} = {right}"),
            Test::Contains(whole, part) => write!(f, "contains({whole}, '{part}')"),
            Test::LongerThanOne(text) => write!(f, "string-length({text}) > 1"),
            Test::Not(test) => write!(f, "not({test})"),
            Test::CounterIsPositive => f.write_str("$n > 0"),
        }
    }
}
