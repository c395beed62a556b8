//! Declarations of XSLT 3.0 that compete for one thing. Two of the same import precedence that disagree are an error,
//! unless one of a higher precedence settles the matter.

use indexmap::IndexMap;

use super::Compiler;
use super::modules::Declaration;
use crate::Diagnostic;
use crate::hashing::Keyed;
use crate::rules::Compiled;
use crate::tree::NodeTest;

/// The claim that wins so far.
struct Claim {
    precedence: u32,
    value: String,
    conflict: Option<Box<Diagnostic>>,
}

/// By what is claimed, in words.
#[derive(Default)]
pub struct Rivals(IndexMap<String, Claim, Keyed>);

impl Rivals {
    fn claim(&mut self, declaration: &Declaration<'_>, (matter, value): (String, String), code: &str) {
        let mut claim = Claim { precedence: declaration.precedence, value, conflict: None };
        if let Some(earlier) = self.0.get_mut(&matter).filter(|earlier| earlier.precedence == claim.precedence) {
            let fault = || {
                declaration
                    .element
                    .fault::<()>(format!("{matter} is declared twice with the same import precedence [{code}]"))
            };
            claim.conflict = earlier.conflict.take().or_else(|| (earlier.value != claim.value).then(fault)?.err());
        }
        self.0.insert(matter, claim);
    }

    pub fn check(self) -> Compiled<()> {
        self.0.into_values().find_map(|claim| claim.conflict).map_or(Ok(()), Err)
    }
}

impl Compiler<'_> {
    /// Declarations must come in order of precedence.
    pub(super) fn note_claims(&mut self, declaration: &Declaration<'_>, rivals: &mut Rivals) -> Compiled<()> {
        let element = declaration.element;
        if !self.out.is_3_0 || !element.is_in_xslt() {
            return Ok(());
        }
        let named = |name| match self.names.uri(name) {
            "" => format!("`{}`", self.names.local(name)),
            uri => format!("`Q{{{uri}}}{}`", self.names.local(name)),
        };
        let name = element.attribute("name").and_then(|written| self.expand(element, "name", written).ok()).map(named);
        // A module that is included twice is no rival to itself.
        let place = || format!("{:?} {}", element.module.file.path.file_name(), element.offset());
        let mut claim = |matter, value, code| rivals.claim(declaration, (matter, value), code);
        match (element.local(), name) {
            ("template", Some(name)) => claim(format!("the template {name}"), place(), "XTSE0660"),
            ("variable" | "param", Some(name)) => claim(format!("the variable {name}"), place(), "XTSE0630"),
            ("accumulator", Some(name)) => claim(format!("the accumulator {name}"), place(), "XTSE3350"),
            ("function", Some(name)) => {
                let arity = element.node.children().filter(|it| it.is_element() && it.local() == "param").count();
                claim(format!("the function {name} with {arity} parameters"), place(), "XTSE0770");
            }
            ("mode", name) => {
                for attribute in ["on-no-match", "on-multiple-match"] {
                    let matter = format!("`{attribute}` of the mode {}", name.as_deref().unwrap_or("without a name"));
                    element
                        .attribute(attribute)
                        .into_iter()
                        .for_each(|it| claim(matter.clone(), it.trim_ascii().into(), "XTSE0545"));
                }
            }
            ("namespace-alias", _) => {
                let [from, to] =
                    ["stylesheet-prefix", "result-prefix"].map(|attribute| self.aliased(element, attribute));
                claim(
                    format!("an alias for `{}`", self.names.text(from?.1)),
                    self.names.text(to?.1).into(),
                    "XTSE0810",
                );
            }
            ("strip-space" | "preserve-space", _) => {
                for written in element.required("elements")?.split_ascii_whitespace() {
                    if let NodeTest::Named(_, name) = self.name_test(element, "elements", written, false)? {
                        claim(format!("whether {} loses its blanks", named(name)), element.local().into(), "XTSE0270");
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }
}
