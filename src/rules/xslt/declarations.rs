//! The top level of a stylesheet. Everything is declared in a first pass, so that the second can refer to it.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use super::Compiler;
use super::lexical::Lexical;
use super::modules::Declaration;
use super::rivals::Rivals;
use super::syntax::Element;
use crate::atomic::Collation;
use crate::hashing::HashMap;
use crate::processor::namespaces::FUNCTIONS;
use crate::read::{Atom, Name, uri};
use crate::rules::Compiled;
use crate::transducer::{Evaluation, Global, Key, Opaque, State, StateId, TextRule};
use crate::tree::{NodeKind, NodeTest, SpaceRule};
use crate::xpath::{Expr, RULES_NAMESPACE, XSLT_NAMESPACE};

/// For each name of a named template (`true`) or a global variable, the declaration that wins.
type Winners = HashMap<(bool, Name), usize>;

impl Compiler<'_> {
    pub(super) fn stylesheet(&mut self, root: Element<'_>, declarations: &[Declaration<'_>]) -> Compiled<()> {
        self.out.later.is_stated = root.states_later_version();
        let mut scopes: HashMap<u32, Rc<Lexical>> = HashMap::default();
        let roots = declarations.iter().map(|declaration| declaration.element.parent().unwrap_or(declaration.element));
        let mut modules = Vec::new();
        for root in roots.chain([root]) {
            if let Entry::Vacant(entry) = scopes.entry(root.file) {
                entry.insert(self.module_scope(root)?);
                modules.insert(0, root);
            }
        }
        self.declare_opaque_flags(&modules)?;
        self.lexical = scopes[&root.file].clone();
        self.out.output.is_later_version = self.means_later_version();
        let (mut winners, mut rivals) = (Winners::default(), Rivals::default());
        for (index, declaration) in declarations.iter().enumerate() {
            self.lexical = scopes[&declaration.element.file].clone();
            // The second pass meets the same attributes, and warns of them.
            let warnings = self.out.warnings.len();
            self.within(declaration.element, |compiler| {
                compiler.note_claims(declaration, &mut rivals)?;
                compiler.declare(declarations, index, &mut winners)
            })?;
            self.out.warnings.truncate(warnings);
        }
        rivals.check()?;
        // An `xsl:result-document` may come before the format that it names.
        for declaration in declarations.iter().filter(|declaration| declaration.element.is_xslt("output")) {
            self.lexical = scopes[&declaration.element.file].clone();
            let warnings = self.out.warnings.len();
            self.within(declaration.element, |compiler| compiler.output(declaration))?;
            self.out.warnings.truncate(warnings);
        }
        let mut globals: Vec<Option<Global>> = std::iter::repeat_with(|| None).take(self.globals.len()).collect();
        let mut space = Vec::new();
        for (index, declaration) in declarations.iter().enumerate() {
            let element = declaration.element;
            self.lexical = scopes[&element.file].clone();
            self.within(element, |compiler| match (element.namespace(), element.local()) {
                _ if element.parent().is_none() => compiler.simplified_stylesheet(declaration),
                (XSLT_NAMESPACE, "template") => {
                    let name = compiler.optional_name_in(element, "name")?;
                    compiler.template(declaration, name.filter(|&name| winners[&(true, name)] == index))
                }
                (XSLT_NAMESPACE, "variable" | "param") => {
                    let binding = compiler.binding(element)?;
                    if winners[&(false, binding.name)] == index {
                        let index = compiler.globals[&binding.name] as usize;
                        compiler.note_if_static(element, binding.name)?;
                        let wanted = compiler.wanted(element, "", |_| String::new())?.map(|wanted| wanted.to);
                        globals[index] = Some(Global { binding, is_parameter: element.local() == "param", wanted });
                    }
                    Ok(())
                }
                (XSLT_NAMESPACE, "strip-space" | "preserve-space") => compiler.space_rules(declaration, &mut space),
                (XSLT_NAMESPACE, "output") => Ok(()),
                (XSLT_NAMESPACE, "character-map") if compiler.means_later_version() => Ok(()),
                (XSLT_NAMESPACE, "decimal-format") => compiler.decimal_format(declaration),
                _ => compiler.define(element),
            })?;
        }
        self.out.globals = globals.into_iter().flatten().collect();
        space.reverse();
        space.sort_by_key(|&(rank, _)| std::cmp::Reverse(rank));
        if space.iter().any(|(_, rule)| rule.strip) {
            self.out.space = space.into_iter().map(|(_, rule)| rule).collect();
        }
        self.lexical = scopes[&root.file].clone();
        self.check_formats(root)?;
        let (start, separator) = (self.start(root)?, self.out.output.item_separator.as_deref());
        self.out.start = self.separated(root, start, separator.map(|text| Expr::Literal(text.into())))?;
        self.add_built_in_rules(root)?;
        self.check_attribute_sets()?;
        self.check_results()
    }

    fn note_if_static(&mut self, element: Element<'_>, name: Name) -> Compiled<()> {
        if self.out.is_3_0 && element.local() == "param" && self.yes_or_no(element, "static")? == Some(true) {
            let given = self.options.parameter(name, self.names).map(str::to_owned);
            self.out.later.static_parameters.push((name, given));
        }
        Ok(())
    }

    /// Checks a module's own element. The last one that states `v:evaluation`, in order of precedence, decides.
    fn module_scope(&mut self, root: Element<'_>) -> Compiled<Rc<Lexical>> {
        let scope = Lexical::of_root(root, self.out.is_3_0, self.names)?;
        self.lexical = scope.clone();
        self.check_attributes(root)?;
        if root.is_stylesheet() {
            root.required("version")?;
        }
        match root.node.attribute((RULES_NAMESPACE, "evaluation")) {
            None => {}
            Some("by-value") => self.out.evaluation = Evaluation::ByValue,
            Some("by-name") => self.out.evaluation = Evaluation::ByName,
            Some(other) => {
                return root.fault_in(
                    "evaluation",
                    0,
                    format!("v:evaluation must be `by-value` or `by-name`, not `{other}`"),
                );
            }
        }
        Ok(scope)
    }

    pub(super) fn add_state(&mut self, name: String, element: Element<'_>) -> StateId {
        let site = self.site(element);
        self.out.states.push(State::named(name, site));
        self.out.states.len() as StateId - 1
    }

    fn declare(&mut self, declarations: &[Declaration<'_>], index: usize, winners: &mut Winners) -> Compiled<()> {
        let (element, is_3_0) = (declarations[index].element, self.out.is_3_0);
        let mut claim = |is_template: bool, name: Name| match winners.insert((is_template, name), index) {
            Some(earlier) if !is_3_0 && declarations[earlier].precedence == declarations[index].precedence => element
                .fault_in(
                    "name",
                    0,
                    format!("`{}` is declared twice with the same import precedence", element.required("name")?),
                ),
            earlier => Ok(earlier.is_none()),
        };
        match (element.namespace(), element.local()) {
            (XSLT_NAMESPACE, "template") => {
                if let Some(name) = self.optional_name_in(element, "name")?
                    && claim(true, name)?
                {
                    let state = self.add_state(element.required("name")?.to_owned(), element);
                    self.named_templates.insert(name, state);
                }
                if let Some(name) = self.optional_name_in(element, "name")?.filter(|_| is_3_0) {
                    self.parameters.insert(self.named_templates[&name], self.plain_parameters(element));
                }
            }
            (XSLT_NAMESPACE, "variable" | "param") => {
                let name = self.name_in(element, "name")?;
                if claim(false, name)? {
                    self.globals.insert(name, self.globals.len() as u32);
                }
            }
            (XSLT_NAMESPACE, "attribute-set") => {
                let name = self.name_in(element, "name")?;
                if !self.attribute_sets.contains_key(&name) {
                    let state = self.add_state(format!("attribute-set {}", element.required("name")?), element);
                    self.attribute_sets.insert(name, state);
                }
            }
            (XSLT_NAMESPACE, "namespace-alias") => {
                let (from, to) = (self.aliased(element, "stylesheet-prefix")?, self.aliased(element, "result-prefix")?);
                self.aliases.insert(from.1, to);
                self.out.has_aliases = true;
            }
            (RULES_NAMESPACE, "opaque") => {
                let names = NodeTest::Named(NodeKind::Element, self.name_in(element, "function")?);
                self.out.opaque.push(Opaque { names, rule: TextRule::default() });
            }
            (FUNCTIONS, "function") => self.declare_function(element)?,
            (XSLT_NAMESPACE, "function") if self.out.is_3_0 => self.declare_stylesheet_function(element)?,
            (XSLT_NAMESPACE, "character-map") if self.means_later_version() => {
                self.character_map(&declarations[index])?
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn aliased(&self, element: Element<'_>, attribute: &str) -> Compiled<(Atom, Atom)> {
        let prefix =
            Some(element.required(attribute)?.trim_ascii()).filter(|&prefix| prefix != "#default").unwrap_or_default();
        match self.lexical.prefixes.uri(prefix) {
            None if !prefix.is_empty() => {
                element.fault_in(attribute, 0, format!("the prefix `{prefix}` is not declared"))
            }
            uri => Ok((self.names.atom(prefix), self.names.atom(uri.unwrap_or_default()))),
        }
    }

    fn define(&mut self, element: Element<'_>) -> Compiled<()> {
        match (element.namespace(), element.local()) {
            (XSLT_NAMESPACE, "attribute-set") => self.attribute_set(element),
            (XSLT_NAMESPACE, "namespace-alias") => Ok(()),
            (XSLT_NAMESPACE, "key") => self.key(element),
            (RULES_NAMESPACE, "opaque") => {
                let (name, rule) = (self.name_in(element, "function")?, self.text_rule(element)?);
                let names = NodeTest::Named(NodeKind::Element, name);
                if let Some(last) = self.out.opaque.iter_mut().rfind(|opaque| opaque.names == names) {
                    last.rule = rule;
                }
                Ok(())
            }
            (FUNCTIONS, "function") => self.define_function(element),
            (XSLT_NAMESPACE, "function") if self.out.is_3_0 => self.define_stylesheet_function(element),
            (XSLT_NAMESPACE, "accumulator") if self.out.is_3_0 => self.accumulator(element),
            (XSLT_NAMESPACE, "mode") if self.out.is_3_0 => self.declare_mode(element),
            (XSLT_NAMESPACE, "global-context-item") if self.out.is_3_0 => Ok(()),
            (XSLT_NAMESPACE, _) if self.lexical.forwards_compatible => Ok(()),
            (XSLT_NAMESPACE | RULES_NAMESPACE, _) => element.fault(self.misplaced(element)),
            ("", _) if self.out.is_3_0 || !self.lexical.forwards_compatible => element.fault(format!(
                "<{}> stands at the top level, where an element must have a namespace",
                element.written()
            )),
            // The stylesheet's own data, for document('').
            _ => Ok(()),
        }
    }

    fn key(&mut self, element: Element<'_>) -> Compiled<()> {
        element.required("match")?;
        let (name, patterns) = (self.name_in(element, "name")?, self.patterns(element, "match")?.unwrap_or_default());
        let (mut collation, mut is_composite) = (self.lexical.dialect.collation, false);
        if self.out.is_3_0 {
            is_composite = self.yes_or_no(element, "composite")?.unwrap_or(false);
            if let Some(written) = element.attribute("collation") {
                let named = Collation::named(&uri::join(&self.lexical.dialect.base_uri, written.trim_ascii()));
                collation =
                    named.or_else(|why| element.fault_in("collation", 0, format!("{} [XTSE1210]", why.message)))?;
            }
            let differs =
                |key: &Key| key.name == name && (key.collation, key.is_composite) != (collation, is_composite);
            if self.out.keys.iter().any(differs) {
                return element.fault("the keys of one name must agree in `collation` and `composite` [XTSE1220]");
            }
        }
        let has_content = self.out.is_3_0 && element.attribute("use").is_none();
        let value = if has_content { self.value_of_content(element)? } else { self.expression(element, "use")? };
        let site = self.site(element);
        let is_backwards = !self.lexical.is_later_version;
        self.out.keys.push(Key { name, patterns, value, collation, is_composite, is_backwards, site });
        Ok(())
    }

    fn space_rules(&mut self, declaration: &Declaration<'_>, out: &mut Vec<((u32, u8), SpaceRule)>) -> Compiled<()> {
        let element = declaration.element;
        for written in element.required("elements")?.split_ascii_whitespace() {
            let test = self.name_test(element, "elements", written, false)?;
            let priority = match test {
                NodeTest::Named(..) => 2,
                NodeTest::InNamespace(..) | NodeTest::Local(..) => 1,
                NodeTest::Any | NodeTest::Kind(_) => 0,
            };
            out.push(((declaration.precedence, priority), SpaceRule { test, strip: element.local() == "strip-space" }));
        }
        Ok(())
    }
}
