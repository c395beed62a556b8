//! A rule file spelt with the instructions of XSLT 3.0, in a way that keeps its meaning.

use super::syntax::{Instruction, Kind};
use crate::random::Random;

pub struct Respelling {
    random: Random,
    has_tunnels: bool,
    /// Something with endlessly many choices may be built as a sequence, which can leave a pair undecided.
    pub builds_open_content: bool,
}

/// Whether it may give one of endlessly many things.
fn may_be_open(kind: &Kind) -> bool {
    use Kind::{Any, AnyAttributes, AnyContent, Apply, Call, CopyOf, OpenText, Repeat, ValueOf};
    matches!(kind, Any(_) | AnyContent | AnyAttributes | OpenText(_) | Repeat { max: None, .. })
        || matches!(kind, Call { .. } | Apply { .. } | CopyOf(_) | ValueOf(_))
        || matches!(kind, Kind::Element { attributes, .. } if !attributes.is_empty())
}

impl Respelling {
    pub fn new(seed: u64) -> Respelling {
        let mut random = Random::new(seed);
        Respelling { has_tunnels: random.percent(40), random, builds_open_content: false }
    }

    fn is_built(&mut self, it: &Instruction, percent: usize) -> bool {
        let is_open = it.contains(may_be_open);
        let is_built = !it.contains(|kind| matches!(kind, Kind::Result))
            && self.random.percent(if is_open { percent / 4 } else { percent });
        self.builds_open_content |= is_built && is_open;
        is_built
    }

    pub fn spell(&mut self, it: &Instruction) -> String {
        let body: String = it.body.iter().map(|child| self.spell(child)).collect();
        let mut tag = it.tag().replace("generate-id(/in/a)", "generate-id(/in/a[1])");
        let mut content = it.kind.preamble() + &body;
        match &it.kind {
            Kind::Stylesheet { .. } => tag = tag.replace(r#"version="1.0""#, r#"version="3.0""#),
            Kind::Parameter(_) | Kind::Argument(_) if self.has_tunnels => tag += r#" tunnel="yes""#,
            Kind::Variable(binding) if binding.select.is_none() && self.is_built(it, 40) => {
                tag += r#" as="document-node()""#;
                content = format!("<xsl:document>{content}</xsl:document>");
            }
            Kind::ForEach(select) if self.random.percent(40) => {
                tag = format!(r#"xsl:for-each-group select="{select}" group-adjacent="position()""#)
            }
            Kind::ForEach(select) if self.random.percent(60) => tag = format!(r#"xsl:iterate select="{select}""#),
            Kind::Attribute(_) | Kind::Comment => {
                // In a comment, a space would part a copy from the next item.
                if matches!(it.kind, Kind::Comment) {
                    content = format!("<xsl:value-of>{content}</xsl:value-of>");
                }
                let may_give_nodes =
                    |kind: &Kind| matches!(kind, Kind::Call { .. } | Kind::Apply { .. } | Kind::CopyOf(_));
                self.builds_open_content |= it.contains(may_give_nodes) || body.contains("$built");
            }
            _ => {}
        }
        let spelt = format!("<{tag}>{content}</{}>", tag.split(' ').next().unwrap());
        match it.kind {
            // The variable may hold a string, which must not be parted from the next by a space.
            Kind::CopyOf(_) => spelt + "<xsl:text/>",
            Kind::Either | Kind::Optional | Kind::Repeat { .. } | Kind::Element { .. } | Kind::OpenText(_)
                if self.is_built(it, 25) =>
            {
                // The copy of a variable may be a string.
                let may_copy = |kind: &Kind| matches!(kind, Kind::CopyOf(_) | Kind::Call { .. } | Kind::Apply { .. });
                let item = if it.contains(may_copy) { "item" } else { "node" };
                format!(
                    r#"<xsl:sequence><xsl:variable name="built" as="{item}()*">{spelt}</xsl:variable><xsl:sequence select="$built"/></xsl:sequence>"#
                )
            }
            _ => spelt,
        }
    }

    /// A tunnel carries a parameter on into a call that leaves it out, and that would change the meaning.
    pub fn for_rules(mut self, rules: &Instruction) -> Respelling {
        let parameters = |number: usize| {
            let template = rules.body.iter().find(|top| matches!(top.kind, Kind::Template(own) if own == number));
            template.map_or(0, |it| it.body.iter().filter(|part| matches!(part.kind, Kind::Parameter(_))).count())
        };
        self.has_tunnels &= !rules.any(&|it| match it.kind {
            Kind::Call { template, .. } | Kind::Apply { template, .. } => it.body.len() < parameters(template),
            _ => false,
        });
        self
    }
}
