//! Where the rules start: in the default mode, or as `--initial-template` or `--initial-mode` says.

use super::Compiler;
use super::built_in::apply;
use super::syntax::Element;
use crate::read::Name;
use crate::rules::{Compiled, suggestion};
use crate::transducer::{Call, Callee, Op, Rhs};
use crate::xpath::{Expr, XSLT_NAMESPACE};
use crate::{Diagnostic, Kind};

impl Compiler<'_> {
    /// `root` is the principal module's element, whose scope must be the one at hand.
    pub(super) fn start(&mut self, root: Element<'_>) -> Compiled<Rhs> {
        let site = self.site(root);
        let mode = match (self.options.initial_template.as_deref(), self.options.initial_mode.as_deref()) {
            (Some(_), Some(_)) => {
                return Err(Diagnostic::new(Kind::Usage, "the rules cannot start both with a template and in a mode"));
            }
            (Some(written), None) => {
                let Some(&state) = self.named_templates.get(&self.initial_name(written)?) else {
                    let advice = suggestion(written, self.named_templates.keys().map(|&name| self.names.local(name)));
                    let message = format!("there is no template named `{written}` to start with{advice} [XTDE0040]");
                    return Err(Diagnostic::new(Kind::Usage, message));
                };
                return Ok(Rhs::new(
                    Op::Call(Box::new(Call { callee: Callee::Here(state), arguments: Vec::new() })),
                    site,
                ));
            }
            (None, None | Some("#default")) => self.lexical.default_mode,
            (None, Some("#unnamed")) => None,
            (None, Some(written)) => {
                let mode = Some(self.initial_name(written)?);
                if !self.modes.contains_key(&mode) && mode != self.lexical.default_mode {
                    let advice = suggestion(written, self.modes.keys().flatten().map(|&name| self.names.local(name)));
                    let message = format!("there is no mode `{written}` to start in{advice} [XTDE0045]");
                    return Err(Diagnostic::new(Kind::Usage, message));
                }
                mode
            }
        };
        let first = if self.is_invoked { Expr::context_item().any_items() } else { Expr::context_node() };
        Ok(apply(self.mode_named(mode, root), first, site))
    }

    fn initial_name(&self, written: &str) -> Compiled<Name> {
        let braced = written.starts_with('{').then(|| format!("Q{written}"));
        match self.lexical.prefixes.expand(braced.as_deref().unwrap_or(written)) {
            Ok((uri, local)) => Ok(self.names.intern(uri, local)),
            Err(_) if let Some(local) = written.strip_prefix("xsl:") => Ok(self.names.intern(XSLT_NAMESPACE, local)),
            Err(why) => Err(Diagnostic::new(Kind::Usage, format!("the rules cannot start at `{written}`: {why}"))),
        }
    }
}
